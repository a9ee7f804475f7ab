"""The clover: the mean of the four plaquettes about a site, from which the field strength is made."""

import numpy as np

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.lattice.sites import Position, Sites, get
from hpclat.simd.cache import inline
from hpclat.simd.formula import formula
from hpclat.simd.vectors import zeros


def corners(links: GroupField) -> Sites:
    """A view of the links for `clover`, in which get(view, slot, x, μ, ν) is the link at x − e_μ − e_ν."""
    layout = links.layout
    near = np.zeros_like(links.sites.near)
    steps = np.eye(layout.dimensions, dtype=np.int64)[..., None]
    for mu, nu in np.argwhere(1 - steps[..., 0]):
        near[layout.strips, mu + 1, nu + 1] = layout.offset(
            layout.first_sites - steps[mu] - steps[nu], links.components
        )
    return links.sites._replace(near=near)


@formula
def add_loop(group: Group, total: Numbers, a: Numbers, b: Numbers, c: Numbers, d: Numbers) -> Numbers:
    """total + a b c d. Taken from the left, the inner products need only two rows of an SU(3) matrix."""
    return group.add_composed(total, group.compose(group.compose(a, b), c), d)


@formula
def quarter(total: Numbers) -> Numbers:
    return tuple(0.25 * part for part in total)


@inline
def clover(group: Group, u: Sites, corner: Sites, mu: int, nu: int, x: Position) -> Numbers:
    """C_μν(x), the mean of the four plaquettes that start at x and turn from μ to ν. `corner` is `corners(links)`."""
    # fmt: off
    total = add_loop(group, zeros(u.components),
        get(u, mu, x), get(u, nu, x, plus=mu),
        group.dagger(get(u, mu, x, plus=nu)), group.dagger(get(u, nu, x)))
    total = add_loop(group, total,
        get(u, nu, x), group.dagger(get(u, mu, x, plus=nu, minus=mu)),
        group.dagger(get(u, nu, x, minus=mu)), get(u, mu, x, minus=mu))
    total = add_loop(group, total,
        group.dagger(get(u, mu, x, minus=mu)), group.dagger(get(corner, nu, x, mu, nu)),
        get(corner, mu, x, mu, nu), get(u, nu, x, minus=nu))
    total = add_loop(group, total,
        group.dagger(get(u, nu, x, minus=nu)), get(u, mu, x, minus=nu),
        get(u, nu, x, plus=mu, minus=nu), group.dagger(get(u, mu, x)))
    # fmt: on
    return quarter(total)
