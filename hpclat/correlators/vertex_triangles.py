"""The ghost-gluon vertex on every triangle of momenta within a ball, from point sources, along its tree level t.

A class is the triangles with the same k² of the gluon, and the same p² and q² of the ghosts in either order. Its
`value` is the mean of Im(t·Γ) p̂² q̂² k̂², and its `weight` the mean of t·T(k)·t, with T the transverse projector.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Momenta
from hpclat.correlators.derived import Derived, Stored
from hpclat.correlators.in_a_ball import (
    BINNED,
    InABall,
    TriangleClasses,
    ball_warnings,
    by_radius,
    checked_ball,
    classes_of,
    shell_means,
    shell_z,
    tally,
)
from hpclat.correlators.keys import Sources
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.correlators.vertex import H
from hpclat.modes.ball import Ball
from hpclat.modes.plane_waves import Waves
from hpclat.settings import Settings
from hpclat.stages.ghost import GhostSolves
from hpclat.stages.landau import GluonModes
from hpclat.stages.stage import Stage
from hpclat.symmetry.momenta import angles, hatted
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.correlators.triangle_bins import Bins, Classes
    from hpclat.statistics.curve import Curve

GLUONS_AT_ONCE = 32


def dressing(bins: Bins) -> Curve:
    """h = value / (weight J J z), with z = p̂²D."""
    return bins.vertex() / bins.legs()


def analysis(stored: Stored) -> Classes:
    from hpclat.correlators.triangle_bins import Classes  # which needs pyerrors, as a run does not

    return Classes(by_radius(stored)[0], dressing, legs=("shell_j", "shell_j", "shell_z"))


class VertexTriangles(InABall, Sources):
    name = "vertex_triangles"
    derived = Derived(
        "Ghost-gluon vertex on all triangles",
        (H._replace(formula=dressing, needs="", definition=f"{H.definition} {BINNED}"),),
        dressing="h",
        analysis=analysis,
        warnings=ball_warnings,
    )

    source: Literal["point"] = "point"

    def ghost_pairs(self, shape: Shape) -> Waves:
        return np.zeros((0, 2), np.intp)

    def classes(self, shape: Shape) -> TriangleClasses:
        return classes(shape, self.p2_max)

    def asks_for(self) -> tuple[type[Stage], ...]:
        return GluonModes, GhostSolves

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        rows = super().rows(theory, settings)
        return rows | {"shell_j": rows["shell_z"]}

    def own_seconds(self, theory: Theory) -> float:
        pairs = len(self.classes(theory.shape).ball.momenta) ** 2 / 2
        return self.sources * pairs * (8e-9 + 0.25e-9 * theory.dimensions * theory.group.generators)

    def measure(self, modes: Modes, tasks: Momenta) -> Values:
        ball, shells, count, _ = self.classes(modes.shape)
        gluon, size = modes.look_up(GluonModes, "local", ball.momenta), len(ball.p2)
        sites, sums = modes.stage(GhostSolves).sites[self.name], np.zeros(len(shells))
        for y in sites:
            ghost = modes.look_up(GhostSolves, "point_vertex", ball.momenta, y)
            at_p, at_k = factors(ball, ghost, gluon * np.exp(-1j * angles(ball.momenta, modes.shape) @ y))
            for shell in np.unique(ball.shells[tasks]):
                members = np.flatnonzero(shells[:, 2] == shell)
                ordered = ordered_sums(ball, at_p, at_k, tasks[ball.shells[tasks] == shell]).reshape(size, size)
                # The order with the source on the softer ghost has less noise. Both have the same expectation.
                soft, hard = shells[members, :2].T
                share = ball.p2[hard] / (ball.p2[soft] + ball.p2[hard])
                mean = share * ordered[hard, soft] + (1 - share) * ordered[soft, hard]
                sums[members] += np.where(soft == hard, 1, 2) * mean

        # The factor 2 is for the other sign of k.
        value = 2 * sums / (count * len(sites) * modes.group.colours * modes.group.generators)
        ghosts = modes.look_up(GhostSolves, "point_ghost", ball.momenta[tasks], self.name)
        return {
            "value": value,
            "shell_z": shell_z(modes, ball, gluon, tasks),
            "shell_j": shell_means(ball, ghosts, tasks),
        }


def factors(ball: Ball, ghost: NDArray[np.complex128], gluon: NDArray[np.complex128]) -> list[NDArray[np.float64]]:
    """Vectors for each p and each k, whose scalar product is Im Σ t_μ ghost^c(p) gluon^c_μ(k) p̂² k̂².

    They exist because t_μ = −2 [sin p_μ cos(k_μ/2) + cos p_μ sin(k_μ/2)].
    """
    p = angles(ball.momenta, ball.shape).T
    at_p = -2 * np.stack([np.sin(p), np.cos(p)])[:, None] * ghost[:, None] * ball.hat2
    at_k = np.stack([np.cos(p / 2), np.sin(p / 2)])[:, None] * gluon * ball.hat2
    parts = [at_p.real, at_p.imag], [at_k.imag, at_k.real]
    return [np.reshape(each, (-1, len(ball.momenta))) for each in parts]


def ordered_sums(ball: Ball, at_p: NDArray[np.float64], at_k: NDArray[np.float64], gluons: Momenta) -> NDArray:
    """Σ Im(t·Γ) p̂² q̂² k̂² over the gluons and all p, by the shell of p and then that of q."""
    size, hat2 = len(ball.p2), np.append(ball.hat2, 0.0)  # a q outside the ball has the last place, and adds nothing
    shells, sums = np.append(ball.shells, 0), np.zeros(size * size)
    for first in range(0, len(gluons), GLUONS_AT_ONCE):
        some = gluons[first : first + GLUONS_AT_ONCE]
        q = ball.third_sides(some)
        terms = at_k[:, some].T @ at_p * hat2[q]
        sums += np.bincount((ball.shells * size + shells[q]).ravel(), terms.ravel(), len(sums))
    return sums


@lru_cache(maxsize=1)
def classes(shape: Shape, p2_max: float) -> TriangleClasses:
    """Found from one k of each orbit."""
    ball, found = checked_ball(VertexTriangles.name, shape, p2_max, orderings=2), []
    n = ball.momenta
    for k, copies in ball.orbits():
        (q,) = ball.third_sides(np.array([k]))
        p = np.flatnonzero((q >= 0) & (ball.shells[q] > 0) & (ball.shells > 0))
        soft, hard = np.sort([ball.shells[p], ball.shells[q[p]]], axis=0)
        t, along = hatted(n[q[p]] - n[p], shape), hatted(n[k], shape) / np.sqrt(ball.hat2[k])
        transverse = ((t - np.outer(t @ along, along)) ** 2).sum(axis=1)
        found.append(tally(ball, [soft, hard, ball.shells[k]], np.full(len(p), copies), transverse))
    return classes_of(VertexTriangles.name, p2_max, ball, found)
