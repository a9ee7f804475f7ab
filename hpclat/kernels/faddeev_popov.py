"""The Faddeev-Popov operator, on as many right-hand sides as the field has slots."""

from hpclat.kernels.cache import kernel
from hpclat.kernels.formula import formula
from hpclat.kernels.sites import Indices, Sites, cells, colour, dimensions, element, put
from hpclat.kernels.su2 import Colour, Quaternion, dagger
from hpclat.kernels.vectors import spread


@formula
def add_link(total: Colour, u: Quaternion, here: Colour, there: Colour) -> Colour:
    """total + u0 [ω(here) − ω(there)] + A × ω(there), for the link u that leads from here to there."""
    cyclic = (0, 1, 2), (1, 2, 0), (2, 0, 1)
    return tuple(
        total[a] + u[0] * (here[a] - there[a]) + u[b + 1] * there[c] - u[c + 1] * there[b] for a, b, c in cyclic
    )


@kernel
def apply(u: Sites, omega: Sites, lines: Indices, result: Sites) -> None:
    for line in lines:
        for slot in range(omega.slots):  # the line's links stay in the nearest cache meanwhile
            for cell in cells(u, line):
                x = line, cell
                here, total = colour(omega, slot, x), spread((0.0, 0.0, 0.0))
                for mu in range(dimensions(u)):
                    total = add_link(total, element(u, mu, x), here, colour(omega, slot, x, plus=mu))
                    total = add_link(total, dagger(element(u, mu, x, minus=mu)), here, colour(omega, slot, x, minus=mu))
                put(result, slot, x, total)
