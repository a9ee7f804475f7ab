"""Monte Carlo sweeps for the Wilson action. A task (μ, line) updates the links U_μ of one line."""

from typing import Any

from hpclat.kernels.cache import inline, kernel
from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes, sqrt, where
from hpclat.kernels.philox import HEAT_BATH, draw
from hpclat.kernels.sampling import SMALL_ALPHA, creutz, haar, kennedy_pendleton
from hpclat.kernels.sites import Indices, Position, Sites, cells, dimensions, element, global_site, owned, put, wrap
from hpclat.kernels.su2 import ALMOST_ZERO, Quaternion, add_product, dagger, dot, scaled, times
from hpclat.kernels.vectors import any_lane, choose, spread

# A link whose candidates all fail, which happens less than once in 10³³ times, keeps its value.
ATTEMPTS = 64


@inline
def staples(u: Sites, mu: int, x: Position) -> Quaternion:
    """S such that the action is −β ½ tr(U_μ(x) S†) plus terms without that link."""
    s = spread(ALMOST_ZERO)
    for nu in range(dimensions(u)):
        if nu != mu:
            above = times(element(u, nu, x), element(u, mu, x, plus=nu))
            s = add_product(s, above, dagger(element(u, nu, x, plus=mu)))
            below = times(dagger(element(u, nu, x, minus=nu)), element(u, mu, x, minus=nu))
            s = add_product(s, below, element(u, nu, x, plus=mu, minus=nu))
    return s


@formula
def reflected(link: Quaternion, s: Quaternion) -> Quaternion:
    """Ŝ U† Ŝ: the mirror image of U about S, which has the same action."""
    factor = 2.0 * dot(link, s) / dot(s, s)
    return tuple(factor * s_c - link_c for s_c, link_c in zip(s, link, strict=True))


@kernel
def overrelax(u: Sites, tasks: Indices) -> None:
    for task in range(len(tasks)):
        mu, line = tasks[task, 0], tasks[task, 1]
        for cell in cells(u, line):
            x = line, cell
            put(u, mu, x, reflected(element(u, mu, x), staples(u, mu, x)))
        wrap(u, mu, line, 4)


@formula
def polar(s: Quaternion, beta: Lanes) -> tuple[Lanes, Quaternion]:
    """α = β|S| and Ŝ = S/|S|."""
    length = sqrt(dot(s, s))
    return beta * length, scaled(1.0 / length, s)


@formula
def is_small(alpha: Lanes, waiting: Lanes) -> Lanes:
    return waiting & (alpha < SMALL_ALPHA)


@formula
def settle(waiting: Lanes, accepted: Lanes) -> tuple[Lanes, Lanes]:
    """The lanes that take their candidate now, and those that go on waiting."""
    return waiting & accepted, waiting & ~accepted


@formula
def either(condition: Lanes, first: Any, second: Any) -> tuple[Quaternion, Lanes]:
    return choose(condition, first[0], second[0]), where(condition, first[1], second[1])


@kernel
def heat_bath(u: Sites, tasks: Indices, beta: float, key: tuple[int, int], update: int) -> None:
    """U = X Ŝ, with X drawn from exp(α x0) dX. The new link owes nothing to the old, so rounding never builds up."""
    for task in range(len(tasks)):
        mu, line = tasks[task, 0], tasks[task, 1]
        for cell in cells(u, line):
            x = line, cell
            alpha, direction = polar(staples(u, mu, x), beta)
            link, waiting = element(u, mu, x), owned(u, x)
            for attempt in range(ATTEMPTS):
                words = draw(key, global_site(u, x), HEAT_BATH, update, mu, attempt)
                proposal = kennedy_pendleton(alpha, words)
                small = is_small(alpha, waiting)
                if any_lane(small):
                    proposal = either(small, creutz(alpha, words), proposal)
                taken, waiting = settle(waiting, proposal[1])
                link = choose(taken, times(proposal[0], direction), link)
                if not any_lane(waiting):
                    break
            put(u, mu, x, link)
        wrap(u, mu, line, 4)


@kernel
def randomise(field: Sites, lines: Indices, slot: int, key: tuple[int, int], occasion: tuple[int, int, int]) -> None:
    """Fill a slot from the Haar measure. The occasion is the purpose, time and slot of `draw`."""
    for line in lines:
        for cell in cells(field, line):
            x = line, cell
            put(field, slot, x, haar(draw(key, global_site(field, x), occasion[0], occasion[1], occasion[2], 0)))
