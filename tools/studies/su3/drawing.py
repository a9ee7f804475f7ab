"""The study's own figures, of what its analysis file gives. The report has the rest."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np

from hpclat.analysis import Analysis, Curve, Ensemble, read_analysis, write_report
from hpclat.analysis.report.drawing import STYLE
from tools.studies import publishing
from tools.studies.paper.gluon import f_over_g
from tools.studies.sheet import Sheet, title
from tools.studies.su3 import findings
from tools.studies.su3.ensembles import FINE, LARGE

P, S = r"$|\hat p|$ [GeV]", r"$\hat s$ [GeV]"
LABELS = {"Z": "$Z$", "D": "$D$ [GeV$^{-2}$]", "J": "$J$", "alpha_T": r"$\alpha_T$", "g3": "$g_3$"}
OVERVIEW = "Z", "J", "g3"
EDGES = np.array([1.5, 4.5, 7.5, 10.5, 13.5, 16.5])  # of s², in units of (2π/L)²; each bin has a symmetric point
SHAPE_BINS = 6
DIAGONAL = [[m, 0, 0, m] for m in (1, 2, 3)]


def draw_one(results: Path, stem: Path, mu: float) -> None:
    matplotlib.style.use(STYLE)
    overlaid(read_analysis({"mu": mu, "ensembles": {"one": {"files": [results]}}}), OVERVIEW).save(stem)


def draw_all(folder: Path, keys: dict[str, Any], with_report: bool) -> None:
    analysis = read_analysis(keys)
    if with_report:
        print(f"The report is {write_report(analysis, folder / 'report')}")
    out = publishing.begin(folder, analysis.ensembles)
    overlaid(analysis, OVERVIEW).save(out / "overview")
    overlaid(analysis, ["Z", "D", "J", "alpha_T"]).save(out / "propagators")
    kinematics([analysis[LARGE], analysis[FINE]]).save(out / "three-gluon")
    breaking(analysis).save(out / "breaking")
    vertices = {
        f"The three-gluon vertex on {each.name}": findings.of_the_vertex(planarity(each), estimates(each))
        for each in analysis.ensembles
    }
    diagonals = (f"{each.name}: {findings.listed(diagonal(each))}" for each in analysis.ensembles)
    publishing.end(out, findings.of_the_analysis(analysis) | vertices | {"F/G at (m, 0, 0, m)": diagonals})


def overlaid(analysis: Analysis, symbols: Sequence[str]) -> Sheet:
    ensembles = analysis.ensembles
    sheet = Sheet(len(symbols), f"{ensembles[0].group} in Landau gauge, renormalised at {analysis.mu:g} GeV")
    highest = min(analysis.curve("Z", each.name).x[-1] for each in ensembles)  # where the coarsest lattice ends
    for symbol in symbols:
        curves = {title(each): analysis.curve(symbol, each.name) for each in ensembles}
        shown = {name: curve[curve.x <= highest] for name, curve in curves.items()}
        sheet.panel("", shown, S if symbol == "g3" else P, LABELS[symbol]).set_xlim(-0.02 * highest, 1.02 * highest)
    return sheet


@cache
def estimates(ensemble: Ensemble) -> dict[str, Curve]:
    """The bare g3 from every triangle, and from those that are usually measured."""
    bins = EDGES * (2 * np.pi / ensemble.shape[0]) ** 2
    every = ensemble.curve("g3", units="GeV", bins=bins)
    soft = ensemble.line("three_gluon", [0, 1, 1, "m"], [0, -1, -1, "-m"]).curve("g3", units="GeV")
    return {
        "all triangles": every,
        "symmetric": ensemble.curve("g3", units="GeV", bins=bins, symmetric=True),
        "soft gluon, on one line": soft[soft.x < 1.2 * every.x.max()],
    }


@cache
def planarity(ensemble: Ensemble) -> Any:
    return ensemble.planarity_test(units="GeV", bins=SHAPE_BINS)


def kinematics(ensembles: Sequence[Ensemble]) -> Sheet:
    sheet = Sheet(2 * len(ensembles), "The bare three-gluon dressing")
    for each in ensembles:
        halves = {"more equilateral": planarity(each).equilateral, "more elongated": planarity(each).elongated}
        sheet.panel(title(each), halves, S, "$g_3$")
    for each in ensembles:
        sheet.panel(title(each), estimates(each), S, "$g_3$")
    return sheet


def diagonal(ensemble: Ensemble) -> Curve:
    return f_over_g(ensemble.line("gluon", DIAGONAL)).against([n[0] for n in DIAGONAL])


def breaking(analysis: Analysis) -> Sheet:
    sheet = Sheet(len(analysis.artefacts) + 1, "The structures that the continuum lacks")
    for each in analysis.artefacts.values():
        curves = {title(analysis[name]): curve for name, curve in each.on.items()}
        sheet.panel(each.title, curves, "$s$ [GeV]", f"${each.label}$", level=0)
    ratios = {title(each): diagonal(each) for each in analysis.ensembles}
    sheet.panel("Gluon propagator at (m, 0, 0, m)", ratios, "$m$", "$F/G$", level=1, dodge=True).set_xticks([1, 2, 3])
    return sheet
