"""The mean plaquette, summed in a form that does not depend on the order of its terms."""

import math

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.lattice.sites import Indices, Sites, cells, dimensions, get, owned, prefetch_next_row
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes, where
from hpclat.simd.vectors import spread, sum_lanes


def plaquette(links: GroupField) -> float:
    """The mean of Re tr U_P / N, the same to the last bit on any decomposition."""
    layout = links.layout
    coarse, fine = layout.world.sum(plaquette_sums(links.group, links.sites, layout.strips))
    return float(coarse + fine) / (layout.decomposition.volume * math.comb(layout.dimensions, 2))


@kernel
def plaquette_sums(group: Group, u: Sites, strips: Indices) -> tuple[float, float]:
    """Two numbers that add up to Σ Re tr U_P / N."""
    totals = spread((0.0, 0.0))
    for strip in strips:
        for cell in cells(u, strip):
            x = strip, cell
            for mu in range(dimensions(u)):
                prefetch_next_row(u, mu, x)
                for nu in range(mu):
                    one_way = group.compose(get(u, mu, x), get(u, nu, x, plus=mu))
                    other_way = group.compose(get(u, nu, x), get(u, mu, x, plus=nu))
                    totals = add_exactly(totals, group.overlap(one_way, other_way), owned(u, x))
    return sum_lanes(totals[0]), sum_lanes(totals[1])


@formula
def add_exactly(totals: tuple[Lanes, Lanes], term: Lanes, counted: Lanes) -> tuple[Lanes, Lanes]:
    """Split the term into multiples of 2⁻²² and of 2⁻⁴⁶, whose sums over 2³⁰ terms have no rounding error."""
    term = where(counted, term, 0.0)
    coarse = rounded(term, 2.0**-22)
    return totals[0] + coarse, totals[1] + rounded(term - coarse, 2.0**-46)


def rounded(x: Lanes, spacing: float) -> Lanes:
    shift = 1.5 * 2.0**52 * spacing
    return (x + shift) - shift
