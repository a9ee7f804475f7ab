"""Landau gauge. The links stay as they are, and the transformation g climbs Σ ½ tr g(x) U_μ(x) g†(x+μ)."""

from hpclat.kernels.cache import inline, kernel
from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes
from hpclat.kernels.sites import Indices, Position, Sites, cells, colour, dimensions, element, owned, put, wrap
from hpclat.kernels.su2 import ALMOST_ZERO, Colour, Quaternion, add_product, dagger, dot, normalised, plus, times
from hpclat.kernels.vectors import add_where, spread, sum_lanes


@inline
def pull(u: Sites, g: Sites, x: Position) -> Quaternion:
    """W such that the terms of the functional with g(x) are ½ tr g(x) W†."""
    ahead = behind = spread(ALMOST_ZERO)  # two sums, so that neither waits for the other
    for mu in range(dimensions(u)):
        ahead = add_product(ahead, element(g, 0, x, plus=mu), dagger(element(u, mu, x)))
        behind = add_product(behind, element(g, 0, x, minus=mu), element(u, mu, x, minus=mu))
    return plus(ahead, behind)


@formula
def overshot(g: Quaternion, w: Quaternion, omega: Lanes) -> Quaternion:
    """Turn g towards the local maximum W/|W|, by ω times the tangent of their angle. For ω < 2 it ends nearer."""
    behind = (omega - 1.0) * dot(g, w)
    return normalised(tuple(omega * w_c - behind * g_c for g_c, w_c in zip(g, w, strict=True)))


@kernel
def relax(g: Sites, tasks: Indices, u: Sites, omega: float) -> None:
    for task in range(len(tasks)):
        line = tasks[task, 1]
        for cell in cells(g, line):
            x = line, cell
            put(g, 0, x, overshot(element(g, 0, x), pull(u, g, x), omega))
        wrap(g, 0, line, 4)


@kernel
def divergence(u: Sites, g: Sites, lines: Indices, delta: Sites) -> tuple[float, float]:
    """Δ(x) = Σ_μ A_μ(x) − A_μ(x−μ) of the transformed links. Returns 2 Σ u0 and Σ Δ²."""
    traces, squares = spread((0.0, 0.0))
    for line in lines:
        for cell in cells(g, line):
            x = line, cell
            star = times(element(g, 0, x), dagger(pull(u, g, x)))
            put(delta, 0, x, star[1:])
            traces = add_where(owned(g, x), traces, star[0])
            squares = add_where(owned(g, x), squares, dot(star[1:], star[1:]))
    return sum_lanes(traces), sum_lanes(squares)


@formula
def turned(g: Quaternion, step: Lanes, direction: Colour) -> Quaternion:
    return normalised(times((step.like(1.0), *(step * d for d in direction)), g))


@kernel
def turn(g: Sites, step: float, direction: Sites, lines: Indices, result: Sites) -> None:
    """result = exp(i step direction·σ) g, to second order in the step and exactly in the group."""
    for line in lines:
        for cell in cells(g, line):
            x = line, cell
            put(result, 0, x, turned(element(g, 0, x), step, colour(direction, 0, x)))


@kernel
def transform(u: Sites, g: Sites, lines: Indices, result: Sites) -> None:
    """result_μ(x) = g(x) U_μ(x) g†(x+μ)"""
    for line in lines:
        for cell in cells(g, line):
            x = line, cell
            for mu in range(dimensions(u)):
                moved = times(element(g, 0, x), element(u, mu, x))
                put(result, mu, x, times(moved, dagger(element(g, 0, x, plus=mu))))
