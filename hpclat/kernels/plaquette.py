"""The sum of plaquettes, in a form that does not depend on the order of its terms."""

from hpclat.kernels.cache import kernel
from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes, where
from hpclat.kernels.sites import Indices, Sites, cells, dimensions, element, owned
from hpclat.kernels.su2 import dot, times
from hpclat.kernels.vectors import spread, sum_lanes


def rounded(x: Lanes, spacing: float) -> Lanes:
    shift = 1.5 * 2.0**52 * spacing
    return (x + shift) - shift


@formula
def add_exactly(totals: tuple[Lanes, Lanes], term: Lanes, counted: Lanes) -> tuple[Lanes, Lanes]:
    """Split the term into multiples of 2⁻²² and of 2⁻⁴⁶, whose sums over 2³⁰ terms have no rounding error."""
    term = where(counted, term, 0.0)
    coarse = rounded(term, 2.0**-22)
    return totals[0] + coarse, totals[1] + rounded(term - coarse, 2.0**-46)


@kernel
def plaquette_sums(u: Sites, lines: Indices) -> tuple[float, float]:
    """Two numbers that add up to Σ ½ tr U_P."""
    totals = spread((0.0, 0.0))
    for line in lines:
        for cell in cells(u, line):
            x = line, cell
            for mu in range(dimensions(u)):
                for nu in range(mu):
                    one_way = times(element(u, mu, x), element(u, nu, x, plus=mu))
                    other_way = times(element(u, nu, x), element(u, mu, x, plus=nu))
                    totals = add_exactly(totals, dot(one_way, other_way), owned(u, x))
    return sum_lanes(totals[0]), sum_lanes(totals[1])
