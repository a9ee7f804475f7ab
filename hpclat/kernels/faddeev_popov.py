"""The Faddeev-Popov operator, on as many right-hand sides as the field has slots, which is a multiple of three."""

from hpclat.kernels.cache import inline, kernel
from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes
from hpclat.kernels.sites import HERE, Indices, Position, Sites, cells, colour, dimensions, element, put
from hpclat.kernels.su2 import Colour, Quaternion, dagger
from hpclat.kernels.vectors import spread

Triple = tuple[Colour, ...]  # three right-hand sides: as many as the registers hold beside two links
ZEROS = ((0.0, 0.0, 0.0),) * 3


@inline
def triple(omega: Sites, first: int, x: Position, plus: int = HERE, minus: int = HERE) -> Triple:
    return (
        colour(omega, first, x, plus, minus),
        colour(omega, first + 1, x, plus, minus),
        colour(omega, first + 2, x, plus, minus),
    )


@formula
def add_hop(totals: Triple, u: Quaternion, there: Triple) -> Triple:
    """total − u0 ω + A × ω, with ω at the far end of the link u."""
    cyclic = (0, 1, 2), (1, 2, 0), (2, 0, 1)
    return tuple(
        tuple(total[a] - u[0] * omega[a] + u[b + 1] * omega[c] - u[c + 1] * omega[b] for a, b, c in cyclic)
        for total, omega in zip(totals, there, strict=True)
    )


@formula
def add_traces(total: Lanes, ahead: Quaternion, behind: Quaternion) -> Lanes:
    return total + ahead[0] + behind[0]


@formula
def add_multiple(total: Colour, factor: Lanes, omega: Colour) -> Colour:
    return tuple(t + factor * w for t, w in zip(total, omega, strict=True))


@kernel
def apply(u: Sites, omega: Sites, lines: Indices, result: Sites) -> None:
    """(Mω)(x) = Σ u0 [ω(x) − ω(y)] + A × ω(y), over the links that lead from x to a neighbour y."""
    for line in lines:
        for first in range(0, omega.slots, 3):  # the line's links stay in the nearest cache meanwhile
            for cell in cells(u, line):
                x = line, cell
                hops, diagonal = spread(ZEROS), spread(0.0)
                for mu in range(dimensions(u)):
                    ahead, behind = element(u, mu, x), dagger(element(u, mu, x, minus=mu))
                    hops = add_hop(hops, ahead, triple(omega, first, x, plus=mu))
                    hops = add_hop(hops, behind, triple(omega, first, x, minus=mu))
                    diagonal = add_traces(diagonal, ahead, behind)
                for k in range(3):
                    put(result, first + k, x, add_multiple(hops[k], diagonal, colour(omega, first + k, x)))
