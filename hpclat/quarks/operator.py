"""The Wilson-clover operator D = A + H, with the clover mean C_μν and F_μν = (C_μν − C_μν†)/2:

    A(x) = 1/2κ − (c_sw/2) Σ_{μ<ν} γ_μγ_ν F_μν(x)
    (Hψ)(x) = −½ Σ_μ [(1 − γ_μ) U_μ(x) ψ(x+μ) + (1 + γ_μ) U_μ†(x−μ) ψ(x−μ)]

A keeps to a site and to a half of the spinor, and H joins sites of unlike parity.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.clover import clover, corners
from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.lattice import sites as strips
from hpclat.lattice.field import Field
from hpclat.lattice.layout import Coordinates
from hpclat.quarks.checkerboard import EVEN, ODD, STEPS, Checkerboard
from hpclat.quarks.spinors import GAMMAS, E, Position, Spinor, SpinorField, Spinors, as_reals, foresee, get, put
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.pairs import PAIR, load_numbers, load_pairs, times_columns, times_numbers, times_units
from hpclat.simd.vectors import prefetch

PLANES = tuple(combinations(range(4), 2))
SITES_IN_CACHE = 512
FAR_STEPS = 5  # the first of the STEPS, whose spinors have often left the cache
LINE = 16  # singles in a cache line


class Stencil(NamedTuple):
    """What acts on the sites of one parity, as kernels see it."""

    neighbours: NDArray[np.int32]
    links: NDArray[np.floating]
    local: NDArray[np.floating]
    entries: tuple[tuple[()], ...]  # one for each real number of a colour matrix


class WilsonClover:
    """By parity, `exact` has H and A in double precision, and `rough` has H and A⁻¹ in single."""

    def __init__(self, board: Checkerboard, links: GroupField, kappa: float, csw: float) -> None:
        self.board, self.kappa, self.csw, self.colours = board, kappa, csw, links.group.colours
        n = self.colours
        # The links, with their −½, are [site, step, row, column]. Each site has all eight, to be read in order.
        self._links = [np.empty((size, len(STEPS), n, n), complex) for size in board.sizes]
        self._rough_links = [np.empty(each.shape, np.complex64) for each in self._links]
        # A is [site, half, row's colour, column's colour and spin, row's spin], as `times_columns` takes it.
        local = [np.empty((size, 2, n, 2 * n, 2), complex) for size in board.sizes]
        inverse = [np.empty(each.shape, np.complex64) for each in local]
        clovers = clovers_of(links)
        for parity, sites, x in self._pieces():
            self._links[parity][sites] = -0.5 * links_around(links, x)
            a = local_term(matrices_at(clovers, links.group, x), kappa, csw)
            for stored, matrices in (local, a), (inverse, np.linalg.inv(a)):
                stored[parity][sites] = matrices.reshape(-1, 2, n, 2, 2 * n).swapaxes(-1, -2)
        self.exact, self.rough = self._stencils(self._links, local), self._stencils(self._rough_links, inverse)
        self._momentum = np.zeros(4)

    def twist(self, n: NDArray[np.float64]) -> None:
        """From now on H has exp(i p_μ) U_μ for U_μ, with p = 2πn/N, so that D stands for e^{−ip·x} D e^{ip·x}."""
        p = 2 * np.pi * n / self.board.layout.decomposition.shape
        phases = np.exp([1j * sign * (p - self._momentum)[mu] for mu, sign in STEPS]).repeat(self.colours**2)
        for exact, rough in zip(self._links, self._rough_links, strict=True):
            exact *= phases.reshape(exact.shape[1:])
            rough[:] = exact
        self._momentum = p

    def apply_k(self, psi: SpinorField, image: SpinorField) -> None:
        """image = Kψ in single precision, where K = A⁻¹H."""
        psi.refresh_halo()
        apply_k(self.rough[image.parity], psi.spinors, image.spinors)

    def _pieces(self) -> Iterator[tuple[int, slice, Coordinates]]:
        for parity in EVEN, ODD:
            for first in range(0, self.board.sizes[parity], SITES_IN_CACHE):
                sites = slice(first, first + SITES_IN_CACHE)
                yield parity, sites, self.board.coordinates(parity, sites)

    def _stencils(self, links: list[NDArray[Any]], local: list[NDArray[Any]]) -> list[Stencil]:
        parts = zip(self.board.neighbours, map(as_reals, links), map(as_reals, local), strict=True)
        return [Stencil(*part, ((),) * (2 * self.colours**2)) for part in parts]


def matrices_at(field: Field, group: Group, x: Coordinates, slots: Any = slice(None)) -> NDArray[np.complex128]:
    """As [site, slot, row, column]. The sites may lie in the halo."""
    within = np.array(list(field)) @ (field.sites.slot_stride, field.sites.component_stride)
    starts = field.layout.offset(x, field.components)
    return group.matrices(field.data.take(starts[:, None, None] + within.reshape(field.slots, -1)[slots]))


def links_around(links: GroupField, x: Coordinates) -> NDArray[np.complex128]:
    """Those that lead from x along each of the STEPS."""
    behind = [matrices_at(links, links.group, x - step[:, None], [mu]) for mu, step in enumerate(np.eye(4, dtype=int))]
    both = np.stack([matrices_at(links, links.group, x), np.hstack(behind).conj().swapaxes(-1, -2)], axis=2)
    return both.reshape(len(both), len(STEPS), *both.shape[-2:])


def local_term(clovers: NDArray[np.complex128], kappa: float, csw: float) -> NDArray[np.complex128]:
    """A as [site, half, row, column], by colour and then by spin, from C as [site, plane, row, column]."""
    size = 2 * clovers.shape[-1]
    products = np.array([GAMMAS[mu] @ GAMMAS[nu] for mu, nu in PLANES])
    halves = np.stack([products[:, :2, :2], products[:, 2:, 2:]], axis=1)
    terms = np.tensordot(clovers - clovers.conj().swapaxes(-1, -2), -csw / 4 * halves, (1, 0))
    return np.eye(size) / (2 * kappa) + terms.transpose(0, 3, 1, 4, 2, 5).reshape(-1, 2, size, size)


def clovers_of(links: GroupField) -> Field:
    """With a slot for each of the PLANES."""
    clovers = Field(links.layout, len(PLANES), links.components)
    fill_clovers(links.group, links.sites, corners(links), links.layout.strips, clovers.sites)
    return clovers


@kernel
def fill_clovers(group: Group, u: strips.Sites, corner: strips.Sites, own: strips.Indices, out: strips.Sites) -> None:
    for strip in own:
        for cell in strips.cells(u, strip):
            for plane in range(len(PLANES)):
                mu, nu = PLANES[plane]
                strips.put(out, plane, (strip, cell), clover(group, u, corner, mu, nu, (strip, cell)))


@formula
def hopping(links: tuple[tuple[Lanes, ...], ...], neighbours: tuple[Spinor, ...]) -> Spinor:
    """Σ (1 ∓ γ_μ) link ψ over the STEPS. Each projector has rank 2, so the link acts on one half alone."""
    n = len(neighbours[0][0])
    upper: Any = [0] * n
    lower: Any = [0] * n
    for (mu, sign), link, psi in zip(STEPS, links, neighbours, strict=True):
        e = -sign * E[mu]
        half = [above + times_units(e, below) for above, below in zip(*psi, strict=True)]
        for row in range(n):
            moved = times_numbers(link[2 * n * row : 2 * n * (row + 1)], half)
            upper[row] += moved
            lower[row] += times_units(e.conj().T, moved)
    return tuple(upper), tuple(lower)


@formula
def on_half(matrix: tuple[Lanes, ...], half: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    n = len(half)
    return tuple(times_columns(matrix[2 * n * row : 2 * n * (row + 1)], half) for row in range(n))


@inline
def link(stencil: Stencil, site: int, step: int) -> tuple[Lanes, ...]:
    return load_numbers(stencil.links, (len(STEPS) * site + step) * len(stencil.entries), 1, stencil.entries)


@inline
def hop(stencil: Stencil, psi: Spinors, x: Position) -> Spinor:
    """(Hψ)(x)"""
    site, bundle = x
    near = stencil.neighbours[site]
    # fmt: off
    links = (
        link(stencil, site, 0), link(stencil, site, 1), link(stencil, site, 2), link(stencil, site, 3),
        link(stencil, site, 4), link(stencil, site, 5), link(stencil, site, 6), link(stencil, site, 7))
    neighbours = (
        get(psi, (near[0], bundle)), get(psi, (near[1], bundle)), get(psi, (near[2], bundle)),
        get(psi, (near[3], bundle)), get(psi, (near[4], bundle)), get(psi, (near[5], bundle)),
        get(psi, (near[6], bundle)), get(psi, (near[7], bundle)))
    # fmt: on
    return hopping(links, neighbours)


@inline
def local(stencil: Stencil, site: int, spinor: Spinor) -> Spinor:
    """A or A⁻¹ at a site, whichever the stencil has, times a spinor."""
    size = PAIR * len(stencil.entries)
    return (
        on_half(load_pairs(stencil.local, 2 * site * size, PAIR, stencil.entries), spinor[0]),
        on_half(load_pairs(stencil.local, (2 * site + 1) * size, PAIR, stencil.entries), spinor[1]),
    )


@inline
def k_times(rough: Stencil, psi: Spinors, x: Position) -> Spinor:
    """(Kψ)(x). The loop is too long for the CPU to look ahead by itself, so it is told what a later site will read."""
    site, bundle = x
    later = min(site + (4 if psi.bundles < 3 else 2), len(rough.neighbours) - 1)
    for step in range(FAR_STEPS):
        foresee(psi, (rough.neighbours[later, step], bundle))
    numbers = len(STEPS) * len(rough.entries)  # at a site, of the links and of A⁻¹ alike
    if bundle == 0:
        for at in range(0, numbers, LINE):
            prefetch(rough.links, later * numbers + at, 0, ((),))
            prefetch(rough.local, later * numbers + at, 0, ((),))
    return local(rough, site, hop(rough, psi, x))


@kernel
def apply_k(rough: Stencil, psi: Spinors, image: Spinors) -> None:
    for site in range(image.sites):
        for bundle in range(image.bundles):
            x = site, bundle
            put(image, x, k_times(rough, psi, x))
