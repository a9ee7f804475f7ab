"""The three-gluon vertex on every triangle of momenta within a ball, projected on the tree level V.

A class is the triangles with the same sorted (p², q², k²). Its `value` is the mean of Re(i V·Γ) p̂² q̂² k̂², and its
`weight` the mean of V·(T ⊗ T ⊗ T)·V, with T the transverse projector.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator

from hpclat.correlators.correlator import Momenta
from hpclat.correlators.derived import Derived, Quantity, Stored
from hpclat.correlators.exhibits import Exhibit, Mark, Plot, Remark, Series, Table
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.correlators.three_gluon import G3, other_action, tree_level
from hpclat.errors import InputError
from hpclat.modes.ball import Ball, radii
from hpclat.settings import Settings
from hpclat.settings.values import Number
from hpclat.stages.landau import GluonModes
from hpclat.stages.stage import Stage
from hpclat.symmetry.group import elements
from hpclat.symmetry.momenta import hatted, representative_of
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.correlators.triangle_bins import Bins, Classes
    from hpclat.statistics.curve import Curve

MOST_IN_THE_BOX, MOST_CLASSES = 2 * 10**6, 3 * 10**7
NO_WEIGHT = 1e-24  # what rounding leaves of a vertex with no transverse part
BINNED = "All their triangles are binned in s² = (p² + q² + k²)/2, and ŝ is s with p̂ for p."
ONE_SHAPE = "no s² has triangles of two shapes"
HALVED = (
    "At each s², the triangles are halved into the more equilateral and the more elongated ones. If the bare vertex "
    "depends on s² alone (planar degeneracy), the two halves agree."
)


class TriangleClasses(NamedTuple):
    ball: Ball
    shells: NDArray[np.intp]  # [class, side], ascending
    count_: NDArray[np.int64]
    weight: NDArray[np.float64]


def dressing(bins: Bins) -> Curve:
    """g3 = 2 (β/N)² value / (weight Z Z Z), with Z = (2β/N) z."""
    return bins.vertex() / (2 * bins.normalisation() * bins.legs())


def coupling(bins: Bins) -> Curve:
    """(g²/4π) g3² Z³, from which β cancels."""
    return bins.vertex().squared() / (4 * np.pi * bins.legs())


def analysis(stored: Stored) -> Classes:
    from hpclat.correlators.triangle_bins import Classes  # which needs pyerrors, as a run does not

    return Classes(by_radius(stored)[0], dressing)


def by_radius(stored: Stored) -> Sequence[Stored]:
    """The files that have the same classes: first those with the most configurations, and then the most classes."""
    return stored.split(lambda file: (file.row_shape("value"), file.row_shape("shell_z")))


def warnings(stored: Stored) -> Iterator[str]:
    yield from other_action(stored)
    if stored.theory.is_thermal:
        yield f"{stored.paths[0]}: the triangles mix the Matsubara frequencies of its finite temperature"
    used, *others = by_radius(stored)
    for path in (path for each in others for path in each.paths):
        yield f"{path}: its triangles are left out, since {used.paths[0]} has another p2_max. Load it apart"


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


class Triangles(Observable):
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

    p2_max: Annotated[Number, Field(gt=0)]

    @field_validator("p2_max")
    @classmethod
    def _fits(cls, p2_max: float, info: ValidationInfo) -> float:
        if p2_max >= math.pi**2:
            raise ValueError("must be below π² = 9.87, in lattice units")
        if info.context and (box := math.prod(2 * r + 1 for r in radii(info.context, p2_max))) > MOST_IN_THE_BOX:
            raise ValueError(f"spans a box of {box} momenta on this lattice, and the limit is {MOST_IN_THE_BOX}")
        return p2_max

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (GluonModes,)

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        found = classes(theory.shape, self.p2_max)
        return {"value": Row(found.weight.shape, float), "shell_z": Row(found.ball.p2[1:].shape, float)}

    def constants(self, theory: Theory, settings: Settings) -> Values:
        ball, shells, count, weight = classes(theory.shape, self.p2_max)
        sizes = np.bincount(ball.shells)
        on_shells = {"p2": ball.p2, "hat_p2": np.bincount(ball.shells, ball.hat2) / sizes, "count": sizes}
        on_classes = {"p2": ball.p2[shells], "shells": shells - 1, "count": count, "weight": weight}
        return on_classes | {f"shell_{name}": values[1:] for name, values in on_shells.items()}

    def attributes(self) -> dict[str, Any]:
        return self.model_dump()

    def memory(self, theory: Theory) -> int:
        ball, shells, *_ = classes(theory.shape, self.p2_max)
        return 80 * theory.group.generators * ball.momenta.size + 8 * len(ball.p2) ** 2 + 160 * len(shells)

    def seconds(self, theory: Theory) -> float:
        triangles = float(classes(theory.shape, self.p2_max).count_.sum())
        return 0.1e-9 * triangles * theory.dimensions * theory.group.generators**2

    def tasks(self, shape: Shape) -> Momenta:
        """The third side, one of ±k, as its place in the ball. They are shuffled, since long ones cost less."""
        return np.random.default_rng(0).permutation(len(classes(shape, self.p2_max).ball.momenta) // 2)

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
        traces = (np.abs(kernel.field[..., tasks]) ** 2).sum(axis=(0, 1)) / (group.generators * modes.volume)
        z = np.bincount(ball.shells[tasks], ball.hat2[tasks] * traces / (len(modes.shape) - 1), minlength=len(sums))
        return {"value": value, "shell_z": (2 * z / np.bincount(ball.shells))[1:]}


@lru_cache(maxsize=1)
def classes(shape: Shape, p2_max: float) -> TriangleClasses:
    """Found from the triangles with p² ≤ q² ≤ k², and one k of each orbit."""
    ball = Ball(shape, p2_max)
    n, size = ball.momenta, len(ball.p2)
    if (most := min(size**3 // 6, len(n) ** 2 // (6 * len(elements(shape))))) > MOST_CLASSES:
        raise InputError(f"triangles.p2_max = {p2_max} makes up to {most} classes, and the limit is {MOST_CLASSES}")
    by_length = n[np.argsort(ball.shells, kind="stable")]
    p_shells, found = np.sort(ball.shells), [np.zeros((3, 0))]
    orbits = np.unique(representative_of(n[ball.shells > 0], shape), axis=0, return_counts=True)
    for k, copies in zip(*orbits, strict=True):
        k_shell = np.searchsorted(ball.shell_squares, ball.squares(k))
        shorter = slice(1, np.searchsorted(p_shells, k_shell, side="right"))
        q_shell = np.searchsorted(ball.shell_squares, ball.squares(-k - by_length[shorter]))
        in_order = (p_shells[shorter] <= q_shell) & (q_shell <= k_shell)
        p, p_shell, q_shell = by_length[shorter][in_order], p_shells[shorter][in_order], q_shell[in_order]
        pairs = copies * np.array([1, 3, 6])[(p_shell < q_shell).astype(int) + (q_shell < k_shell)]
        keys = (p_shell * size + q_shell) * size + k_shell
        found.append(summed_by_key(keys, pairs, pairs * transverse_square(p, -k - p, shape)))
    keys, count, weights = summed_by_key(*np.concatenate(found, axis=1))
    if not len(keys):
        raise InputError(f"triangles.p2_max = {p2_max} leaves no triangle on the lattice {list(shape)}: raise it")
    shells = np.stack(np.unravel_index(keys.astype(np.intp), (size,) * 3), axis=-1)
    return TriangleClasses(
        ball, shells, count.astype(np.int64), np.where(weights > NO_WEIGHT * count, weights / count, 0.0)
    )


def transverse_square(p: Momenta, q: Momenta, shape: Shape) -> NDArray[np.float64]:
    vertex = tree_level(p, q, shape)
    for n in p, q, -p - q:  # each turn brings the next leg's index to the front
        along = hatted(n, shape) / np.linalg.norm(hatted(n, shape), axis=-1, keepdims=True)
        vertex = np.moveaxis(vertex - along[..., None, None] * np.einsum("tm,tmnr->tnr", along, vertex)[:, None], 1, -1)
    return np.einsum("tmnr,tmnr->t", vertex, vertex)


def summed_by_key(keys: NDArray[Any], *values: NDArray[Any]) -> NDArray[np.float64]:
    distinct, which = np.unique(keys, return_inverse=True)
    return np.array([distinct, *(np.bincount(which, each) for each in values)], float)
