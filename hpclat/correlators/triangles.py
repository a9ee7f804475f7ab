"""The three-gluon vertex on every triangle of momenta within a ball, projected on the tree level V.

A class is the triangles with the same sorted (p², q², k²). Its `value` is the mean of Re(i V·Γ) p̂² q̂² k̂², and its
`weight` the mean of V·(T ⊗ T ⊗ T)·V, with T the transverse projector.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Momenta
from hpclat.correlators.derived import Derived, Quantity, Stored
from hpclat.correlators.exhibits import Exhibit, Mark, Plot, Remark, Series, Table
from hpclat.correlators.in_a_ball import (
    BINNED,
    InABall,
    TriangleClasses,
    ball_warnings,
    by_radius,
    checked_ball,
    classes_of,
    shell_z,
    tally,
)
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Shape, Values
from hpclat.correlators.three_gluon import G3, other_action, tree_level
from hpclat.errors import InputError
from hpclat.stages.landau import GluonModes
from hpclat.stages.stage import Stage
from hpclat.symmetry.momenta import hatted
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.correlators.triangle_bins import Bins, Classes
    from hpclat.statistics.curve import Curve

ONE_SHAPE = "no s² has triangles of two shapes"
HALVED = (
    "At each s², the triangles are halved into the more equilateral and the more elongated ones. If the bare vertex "
    "depends on s² alone (planar degeneracy), the two halves agree."
)


def dressing(bins: Bins) -> Curve:
    """g3 = 2 (β/N)² value / (weight Z Z Z), with Z = (2β/N) z."""
    return bins.vertex() / (2 * bins.normalisation() * bins.legs())


def coupling(bins: Bins) -> Curve:
    """(g²/4π) g3² Z³, from which β cancels."""
    return bins.vertex().squared() / (4 * np.pi * bins.legs())


def analysis(stored: Stored) -> Classes:
    from hpclat.correlators.triangle_bins import Classes  # which needs pyerrors, as a run does not

    return Classes(by_radius(stored)[0], dressing)


def warnings(stored: Stored) -> Iterator[str]:
    yield from other_action(stored)
    yield from ball_warnings(stored)


def planarity(ensemble: Any) -> Iterator[Exhibit]:
    """The report's test of whether g3 depends on s² alone."""
    from hpclat.statistics.outliers import FALSE_ALARM  # which needs pyerrors, as a run does not

    a = ensemble.spacing.value
    try:
        found = ensemble.planarity_test(units="GeV" if a > 0 else "lattice")
    except InputError:
        yield Table("planarity", [{"chi2": math.nan, "dof": 0, "p_value": math.nan, "note": ONE_SHAPE}])
        yield Remark(f"Whether g_3 depends on s² alone could not be tested: {ONE_SHAPE}.")
        return
    halves = {"equilateral": found.equilateral, "elongated": found.elongated}
    yield Table("planarity", [{name: each for name, each in found._asdict().items() if name not in halves}])
    for name, curve in halves.items():
        rows, x_hat = curve.table().drop(columns="x"), curve.x * (a if a > 0 else 1)
        yield Table(
            "triangles", rows.assign(quantity=f"g3_{name}", x_hat=x_hat, x_hat_GeV=x_hat / a, s2_GeV2=rows.s2 / a**2)
        )

    test = f"the p-value {found.p_value:.2g} in Hotelling's test on {found.dof} correlated differences"
    verdict = f"They {'agree' if found.p_value > FALSE_ALARM else 'differ'}, with {test}"
    finding = "; ".join(filter(None, [verdict if found.p_value >= 0 else "This could not be tested", found.note])) + "."
    series = [Series(curve, f"more {name}") for name, curve in halves.items()]
    x_label = r"$\hat s$ [GeV]" if a > 0 else r"$a\hat s$"
    yield Plot(
        "planarity",
        "Does g_3 depend on s² alone?",
        x_label,
        "$g_3$",
        series,
        HALVED,
        finding,
        [Mark(y=1)],
        together=True,
    )


class Triangles(InABall):
    name = "triangles"
    derived = Derived(
        "Three-gluon vertex on all triangles",
        (
            G3._replace(formula=dressing, needs="", definition=f"{G3.definition} {BINNED}"),
            Quantity(
                "alpha_3g",
                r"\alpha_{3g}",
                "three-gluon coupling",
                coupling,
                "α_3g = (g²/4π) g_3² Z³, of the bare three-gluon and gluon dressings. "
                "It is from the nearly equilateral triangles, against the p̂ of their sides.",
                is_coupling=True,
                dimensions=(4,),
            ),
        ),
        dressing="g3",
        analysis=analysis,
        exhibits=planarity,
        warnings=warnings,
    )

    def classes(self, shape: Shape) -> TriangleClasses:
        return classes(shape, self.p2_max)

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (GluonModes,)

    def own_seconds(self, theory: Theory) -> float:
        triangles = float(classes(theory.shape, self.p2_max).count_.sum())
        return 0.1e-9 * triangles * theory.dimensions * theory.group.generators**2

    def measure(self, modes: Modes, tasks: Momenta) -> Values:
        from hpclat.modes.triangle_sums import TriangleSums  # correlators load without numba

        ball, shells, count, _ = classes(modes.shape, self.p2_max)
        group = modes.group
        kernel = TriangleSums(group, ball, modes.look_up(GluonModes, "local", ball.momenta))
        totals, sums = np.zeros(len(shells)), np.zeros((len(ball.p2),) * 2)
        having = np.split(np.argsort(shells, axis=None) // 3, np.bincount(shells.ravel(), minlength=len(sums)).cumsum())
        for shell in np.unique(ball.shells[tasks]):
            for k in tasks[ball.shells[tasks] == shell]:
                kernel.add(k, sums)
            members = np.unique(having[shell])
            short, middle, long = shells[members].T
            others = np.where(short == shell, middle, short), np.where(long == shell, middle, long)
            totals[members] += sums[others]
            sums[others] = 0

        # Three terms of the vertex, both signs of k, and Re(i z) = −Im z.
        value = -3 * 2 * totals / (count * group.colours * group.generators * modes.volume)
        return {"value": value, "shell_z": shell_z(modes, ball, kernel.field, tasks)}


@lru_cache(maxsize=1)
def classes(shape: Shape, p2_max: float) -> TriangleClasses:
    """Found from the triangles with p² ≤ q² ≤ k², and one k of each orbit."""
    ball = checked_ball(Triangles.name, shape, p2_max, orderings=6)
    n = ball.momenta
    by_length = n[np.argsort(ball.shells, kind="stable")]
    p_shells, found = np.sort(ball.shells), []
    for place, copies in ball.orbits():
        k, k_shell = n[place], ball.shells[place]
        shorter = slice(1, np.searchsorted(p_shells, k_shell, side="right"))
        q_shell = np.searchsorted(ball.shell_squares, ball.squares(-k - by_length[shorter]))
        in_order = (p_shells[shorter] <= q_shell) & (q_shell <= k_shell)
        p, p_shell, q_shell = by_length[shorter][in_order], p_shells[shorter][in_order], q_shell[in_order]
        pairs = copies * np.array([1, 3, 6])[(p_shell < q_shell).astype(int) + (q_shell < k_shell)]
        found.append(tally(ball, [p_shell, q_shell, k_shell], pairs, transverse_square(p, -k - p, shape)))
    return classes_of(Triangles.name, p2_max, ball, found)


def transverse_square(p: Momenta, q: Momenta, shape: Shape) -> NDArray[np.float64]:
    vertex = tree_level(p, q, shape)
    for n in p, q, -p - q:  # each turn brings the next leg's index to the front
        along = hatted(n, shape) / np.linalg.norm(hatted(n, shape), axis=-1, keepdims=True)
        vertex = np.moveaxis(vertex - along[..., None, None] * np.einsum("tm,tmnr->tnr", along, vertex)[:, None], 1, -1)
    return np.einsum("tmnr,tmnr->t", vertex, vertex)
