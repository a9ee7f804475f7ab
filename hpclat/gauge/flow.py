"""The Wilson flow dU/dt = −[Ω] U, by Lüscher's third-order step (arXiv:1006.4518).

[M] is the traceless antihermitian part of M, and Ω_μ(x) is the sum of the plaquettes that start with U_μ(x). Three of
the clover's leaves at x give [Ω] for all links that start there, so E and Q cost only the fourth leaf.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.clover import corners, mean_of_four, north_east, north_west, south_east, south_west
from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.lattice.field import Field
from hpclat.lattice.layout import Layout
from hpclat.lattice.sites import HERE, Indices, Position, Sites, cells, dimensions, get, index, owned, put, wrap
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import add_where, dot, prefetch, spread, sum_lanes, zeros

# A step of size ε has three parts (a, b). Each sets U ← exp(−ε a F) U, and then F ← b F + [Ω].
PARTS = (1 / 4, -17 / 32), (8 / 9, -32 / 27), (3 / 4, 0.0)
# Each row is a plane (μ, ν), and the sign with which its field strength meets that of the row before it in Q.
PLANES = np.array([(1, 0, 0), (3, 2, +1), (2, 0, 0), (3, 1, -1), (3, 0, 0), (2, 1, +1)], np.int32)
FORCE = -1  # the task (FORCE, strip) adds [Ω] to F there, and the task (μ, strip) moves the links U_μ
SLAB = 4  # sites along the second axis that are swept together, so that three layers of them stay in the cache


class Reading(NamedTuple):
    """E from plaquettes and from clovers, as means over the sites, and Q, which is 0 below four dimensions."""

    plaquette: float
    clover: float
    charge: float


class Flow:
    """Flows a copy of some links. After `restart` and each `step`, `links` and `reading` are those of that time."""

    def __init__(self, original: GroupField) -> None:
        layout, group = original.layout, original.group
        self.original, self.links = original, original.zeros_like()
        self._force = Field(layout, layout.dimensions, group.generators, interleaved=True)
        self._fields = group, self.links.sites, corners(self.links), self._force.sites
        self._planes = PLANES[PLANES[:, 0] < layout.dimensions]
        self._faces, self._rest = order_of_work(layout)

    def restart(self) -> None:
        """Go to t = 0, with whatever the original links hold now."""
        self.links.assign(self.original)
        self._force.clear()
        self._read(self._sweep(self._rest[self._rest[:, 0] == FORCE], 0.0, 0.0))

    def step(self, size: float) -> None:
        for a, b in PARTS:
            self._sweep(self._faces, -size * a, b)
            self.links.exchange()
            sums = self._sweep(self._rest, -size * a, b)
        self._read(sums)

    def _sweep(self, tasks: Indices, advance: float, keep: float) -> tuple[float, float, float]:
        return sweep(*self._fields, self._planes, advance, keep, tasks)

    def _read(self, sums: tuple[float, float, float]) -> None:
        layout = self.links.layout
        plaquettes, squares, products = layout.world.sum(sums).tolist()
        per_site = 2 / layout.decomposition.volume
        charge = products / (2 * math.pi**2) if layout.dimensions == 4 else 0.0
        self.reading = Reading(per_site * self.links.group.colours * plaquettes, per_site * squares, charge)


def order_of_work(layout: Layout) -> list[Indices]:
    """The tasks that come before the halo exchange, which move the links that other ranks need, and all the others.

    Links move just before the first force that reads them, so the field passes through the cache once. They move a
    whole sheet of the last two axes at a time, in the order of memory, which the CPU then foresees.
    """
    x, rows, strips = layout.first_sites[:-1], layout.shape[:-1], layout.strips
    slab = x[1] // SLAB if len(rows) > 2 else 0
    turn = slab * math.prod(rows) + np.ravel_multi_index(tuple(x), rows)  # of the force on each strip
    needed = turn[::2].reshape(rows)
    for axis in range(len(rows)):
        needed = np.minimum.reduce([np.roll(needed, step, axis) for step in (-1, 0, 1)])
    needed = needed.min(axis=-1)[tuple(x[:-1])] if len(rows) > 1 else needed[x[0]]

    on_face = np.full(len(strips), layout.divided[-1])
    for axis in np.flatnonzero(layout.divided[:-1]).tolist():
        on_face |= (x[axis] == 0) | (x[axis] == rows[axis] - 1)
    parts = [(np.where(on_face, -1, 2 * needed), mu) for mu in range(layout.dimensions)] + [(2 * turn + 1, FORCE)]
    table = np.concatenate([np.column_stack(np.broadcast_arrays(time, task, strips)) for time, task in parts])
    tasks = table[np.lexsort(table.T[::-1]), 1:].astype(np.int32, order="C")
    return np.split(tasks, [layout.dimensions * on_face.sum()])


@kernel
def sweep(
    group: Group,
    u: Sites,
    corner: Sites,
    force: Sites,
    planes: NDArray[np.int32],
    advance: float,
    keep: float,
    tasks: Indices,
) -> tuple[float, float, float]:
    """One part of a step. The last part keeps nothing of F, and gives the sums for a `Reading`.

    They are Σ (1 − Re tr U_P / N), Σ g·g and Σ ± g·g′ over sites and planes, where G_μν = i g·λ.
    """
    plaquettes = squares = products = spread(0.0)
    for task in range(len(tasks)):
        kind, strip = tasks[task, 0], tasks[task, 1]
        if kind != FORCE:
            move(group, u, force, kind, strip, advance, keep)
            continue
        for cell in cells(u, strip):
            x = strip, cell
            g = zeros(force.components)
            for plane in range(len(planes)):
                mu, nu, sign = planes[plane, 0], planes[plane, 1], planes[plane, 2]
                prefetch_for_plane(u, force, plane, mu, nu, x)
                plaquette = north_east(group, u, mu, nu, x)
                plaquettes = add_where(owned(u, x), plaquettes, deficit(group, plaquette))
                ne = group.gauge_field(plaquette)
                nw = group.gauge_field(north_west(group, u, mu, nu, x))
                put(force, nu, x, add_difference(get(force, nu, x), nw, ne))
                se = group.gauge_field(south_east(group, u, mu, nu, x))
                put(force, mu, x, add_difference(get(force, mu, x), ne, se))
                if keep == 0.0:
                    sw = group.gauge_field(south_west(group, u, corner, mu, nu, x))
                    before, g = g, mean_of_four(ne, nw, sw, se)
                    squares = add_where(owned(u, x), squares, dot(g, g))
                    products = add_where(owned(u, x), products, dot(multiple(float(sign), before), g))
    return sum_lanes(plaquettes), sum_lanes(squares), sum_lanes(products)


@inline
def move(group: Group, u: Sites, force: Sites, mu: int, strip: int, advance: float, keep: float) -> None:
    for cell in cells(u, strip):
        x = strip, cell
        prefetch_strip_ahead(u, mu, x)
        prefetch_strip_ahead(force, mu, x)
        f = get(force, mu, x)
        put(force, mu, x, multiple(keep, f))
        put(u, mu, x, group.compose(group.exponential(multiple(advance, f)), get(u, mu, x)))
    wrap(u, mu, strip)


@inline
def prefetch_for_plane(u: Sites, force: Sites, plane: int, mu: int, nu: int, x: Position) -> None:
    """A plane's share of what the next row needs and this one has not read. All at once would stall the CPU."""
    if plane < dimensions(u):
        prefetch_strip_ahead(u, plane, x)
        prefetch_strip_ahead(u, plane, x, minus=plane)
        prefetch_strip_ahead(force, plane, x)
    if nu < dimensions(u) - 2:
        prefetch_strip_ahead(u, mu, x, plus=nu)
        prefetch_strip_ahead(u, mu, x, minus=nu)
    elif dimensions(u) == 4:  # the plane (3, 2) has nothing far to read, so it helps the plane (1, 0)
        prefetch_strip_ahead(u, 0, x, plus=1)
        prefetch_strip_ahead(u, 0, x, minus=1)
        prefetch_strip_ahead(u, 0, x, plus=1, minus=0)
        prefetch_strip_ahead(u, 1, x, plus=0, minus=1)


@inline
def prefetch_strip_ahead(field: Sites, slot: int, x: Position, plus: int = HERE, minus: int = HERE) -> None:
    """This vector's share of the strip that follows in memory, in whole cache lines and with its ghost cells."""
    numbers = len(field.components) * 5 // 4
    start = index(field, slot, (x[0] + 1, x[1] * numbers), plus, minus)
    for line in range(0, numbers * WIDTH, 8):
        prefetch(field.data, start + line, 0, ((),))


@formula
def deficit(group: Group, plaquette: Numbers) -> Lanes:
    return 1.0 - group.trace(plaquette)


@formula
def multiple(factor: Lanes, a: Numbers) -> Numbers:
    return tuple(factor * part for part in a)


@formula
def add_difference(total: Numbers, a: Numbers, b: Numbers) -> Numbers:
    return tuple(t + (x - y) for t, x, y in zip(total, a, b, strict=True))
