"""g3 from all triangles: its fall, its dependence on their shape, and its errors beside those of the usual lines."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from hpclat.analysis import Curve, Ensemble
from hpclat.correlators.triangle_bins import Planarity
from tools.studies.sheet import Sheet, title
from tools.studies.su3.averages import in_bins, orbit_sizes, orbits_within
from tools.studies.su3.dressings import S, renormalised

EDGES = np.array([1.5, 4.5, 7.5, 10.5, 13.5, 16.5])  # of s², in units of (2π/L)²; each bin has a symmetric point
SHAPE_BINS = 6


@cache
def estimates(ensemble: Ensemble) -> dict[str, Curve]:
    """The bare g3 in the same bins, from every triangle and from those that are usually measured."""
    bins = EDGES * (2 * np.pi / ensemble.shape[0]) ** 2
    n = orbits_within(int(EDGES[-1]), ensemble.shape)
    n = n[(2 * n < ensemble.shape).all(axis=1)]  # at π, −n is stored as n, and the third gluon is not soft
    soft = ensemble.line("three_gluon", n.tolist(), (-n).tolist())
    g3 = Curve(soft.x_hat / ensemble.spacing.value, list(soft.dressing()))
    weights = orbit_sizes(soft.momenta, ensemble.shape) / soft.p2  # at tree level, those with the least variance
    return {
        "all triangles": ensemble.curve("g3", units="GeV", bins=bins),
        "symmetric": ensemble.curve("g3", units="GeV", bins=bins, symmetric=True),
        "soft gluon": in_bins(g3, soft.p2, bins.tolist(), weights),
    }


@cache
def planarity(ensemble: Ensemble) -> Planarity:
    return ensemble.planarity_test(units="GeV", bins=SHAPE_BINS)


def kinematics(large: Ensemble, fine: Ensemble) -> Sheet:
    sheet = Sheet(4, "The bare three-gluon dressing")
    for each in large, fine:
        halves = {"more equilateral": planarity(each).equilateral, "more elongated": planarity(each).elongated}
        sheet.panel(title(each), halves, S, "$g_3$")
    for each in large, fine:
        sheet.panel(title(each), estimates(each), S, "$g_3$")
    return sheet


def listed(curve: Curve) -> str:
    return ", ".join(f"{point} at {x:.2f}" for x, point in zip(curve.x, curve, strict=True))


def of_the_vertex(ensemble: Ensemble, mu: float) -> Iterator[str]:
    g3, test = renormalised(ensemble, "g3", mu), planarity(ensemble)
    yield f"{g3.table().triangles.sum()} ordered pairs; g3 renormalised: {listed(g3)} GeV"
    yield f"τ_int of g3: at most {g3.table().tau_int.max():.2f}"
    yield f"equilateral over elongated: {listed(test.equilateral / test.elongated)} GeV"
    yield f"their differences: χ² = {test.chi2:.1f} for {test.dof} bins, p = {test.p_value:.2g} {test.note}".strip()
    every, *usual = estimates(ensemble).items()
    for name, curve in every, *usual:
        yield f"bare, {name}: {listed(curve)} GeV"
    for name, curve in usual:
        if len(curve) == len(every[1]):
            ratios = ", ".join(f"{ratio:.1f}" for ratio in curve.errors / every[1].errors)
            yield f"errors, {name} over {every[0]}: {ratios}"
