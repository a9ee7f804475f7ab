"""The clover: the four plaquettes about a site, from which the field strength is made.

Each of its leaves starts at x and turns from μ to ν. A leaf is named after the quarter of the plane in which it lies,
with μ pointing east and ν north.
"""

import numpy as np

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.lattice.sites import Position, Sites, get
from hpclat.simd.cache import inline
from hpclat.simd.formula import formula


def corners(links: GroupField) -> Sites:
    """A view of the links for `south_west`, in which get(view, slot, x, μ, ν) is the link at x − e_μ − e_ν."""
    layout = links.layout
    near = np.zeros_like(links.sites.near)
    steps = np.eye(layout.dimensions, dtype=np.int64)[..., None]
    for mu, nu in np.argwhere(1 - steps[..., 0]):
        behind = layout.first_sites - steps[mu] - steps[nu]
        near[layout.strips, mu + 1, nu + 1] = layout.offset(behind, links.components)
    return links.sites._replace(near=near)


@formula
def loop(group: Group, a: Numbers, b: Numbers, c: Numbers, d: Numbers) -> Numbers:
    """a b c d. Taken from the left, the inner products need only two rows of an SU(3) matrix."""
    return group.compose(group.compose(group.compose(a, b), c), d)


@inline
def north_east(group: Group, u: Sites, mu: int, nu: int, x: Position) -> Numbers:
    a, b, c, d = get(u, mu, x), get(u, nu, x, plus=mu), get(u, mu, x, plus=nu), get(u, nu, x)
    return loop(group, a, b, group.dagger(c), group.dagger(d))


@inline
def north_west(group: Group, u: Sites, mu: int, nu: int, x: Position) -> Numbers:
    a, b, c, d = get(u, nu, x), get(u, mu, x, plus=nu, minus=mu), get(u, nu, x, minus=mu), get(u, mu, x, minus=mu)
    return loop(group, a, group.dagger(b), group.dagger(c), d)


@inline
def south_west(group: Group, u: Sites, corner: Sites, mu: int, nu: int, x: Position) -> Numbers:
    a, b, c, d = (
        get(u, mu, x, minus=mu),
        get(corner, nu, x, mu, nu),
        get(corner, mu, x, mu, nu),
        get(u, nu, x, minus=nu),
    )
    return loop(group, group.dagger(a), group.dagger(b), c, d)


@inline
def south_east(group: Group, u: Sites, mu: int, nu: int, x: Position) -> Numbers:
    a, b, c, d = get(u, nu, x, minus=nu), get(u, mu, x, minus=nu), get(u, nu, x, plus=mu, minus=nu), get(u, mu, x)
    return loop(group, group.dagger(a), b, c, group.dagger(d))


@formula
def mean_of_four(*leaves: Numbers) -> Numbers:
    return tuple(0.25 * (a + b + c + d) for a, b, c, d in zip(*leaves, strict=True))


@inline
def clover(group: Group, u: Sites, corner: Sites, mu: int, nu: int, x: Position) -> Numbers:
    """C_μν(x), the mean of the four leaves. `corner` is `corners(links)`."""
    return mean_of_four(
        north_east(group, u, mu, nu, x),
        north_west(group, u, mu, nu, x),
        south_west(group, u, corner, mu, nu, x),
        south_east(group, u, mu, nu, x),
    )
