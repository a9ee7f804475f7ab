"""The report's tidy tables. No cell starts with a user's text, so none can be taken for a spreadsheet formula."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from hpclat.analysis.curve import Curve
from hpclat.analysis.ensemble import Ensemble
from hpclat.analysis.h4 import h4_test, tree_level_ratios
from hpclat.analysis.line import ABSENT, Line
from hpclat.analysis.report.quantities import COMPARED_AVERAGES, Quantities, quantities, under_averages
from hpclat.analysis.scale.units import HBAR_C
from hpclat.analysis.statistics.gamma_method import summary

Tables = dict[str, pd.DataFrame]
Parts = Iterator[tuple[str, pd.DataFrame]]  # rows, with the name of their table
STORED = "stored"


def make_tables(ensembles: Sequence[Ensemble], tree_level: Sequence[Sequence[int]]) -> Tables:
    parts = defaultdict(list)
    for ensemble in ensembles:
        for name, rows in ensemble_parts(ensemble):
            parts[name].append(headed(rows, ensemble=ensemble.name))
    extrapolated = [ensemble.shape for ensemble in ensembles if "all" in ensemble.labels("gluon")]
    for shape in dict.fromkeys(map(tuple, [*extrapolated, *tree_level])):
        name = f"{'x'.join(map(str, shape))} tree level"
        parts["h4_tree_level"].append(headed(h4_rows(tree_level_ratios(shape)), ensemble=name))
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}


def ensemble_parts(ensemble: Ensemble) -> Parts:
    yield "ensembles", overview(ensemble)
    yield "history", ensemble.history()
    for correlator in ensemble.correlators:
        for label in ensemble.labels(correlator):
            yield from line_parts(ensemble, ensemble.line(correlator, label))


def line_parts(ensemble: Ensemble, line: Line) -> Parts:
    points = kinematics(ensemble, line)
    yield line.correlator, curve_rows(points, STORED, quantities(ensemble, line))
    if line.correlator == "gluon" and line.label == "all":
        yield "h4", h4_rows(h4_test(line))
    if line.holds("images"):
        for average in COMPARED_AVERAGES:
            yield line.correlator, curve_rows(points, average, under_averages(line.averaged(average)))
        for average in COMPARED_AVERAGES[1:]:
            rows = points[["line", "momenta"]].assign(average=average).join(line.symmetry_test(average))
            yield "symmetry", headed(rows, correlator=line.correlator)


def overview(ensemble: Ensemble) -> pd.DataFrame:
    plaquette = summary(ensemble.plaquette)
    row = {
        "beta": ensemble.beta,
        "replicas": len(ensemble._replicas),
        "configurations": ensemble.configurations,
        "plaquette": plaquette.value,
        "plaquette_error": plaquette.error,
        "tau_int": plaquette.tau_int,
        "tau_int_error": plaquette.tau_int_error,
        "window": plaquette.window,
        "a_fm": ensemble.spacing.value * HBAR_C,
        "a_fm_error": ensemble.spacing.dvalue * HBAR_C,
        "errors": "correlated" if ensemble.correlated else "uncorrelated",
        "note": plaquette.note,
        "group": ensemble.group,
        "scale": ensemble._scale.origin,
    }
    return pd.DataFrame([row])


def kinematics(ensemble: Ensemble, line: Line) -> pd.DataFrame:
    columns = {
        "line": line.label,
        "momenta": [" ".join(str(tuple(leg)) for leg in n) for n in line.momenta.tolist()],
        "p2": line.p2,
        **({} if line.q2 is None else {"q2": line.q2}),
        "x_name": line.x_name,
        "x": line.x,
        "x_hat": line.x_hat,
        "x_GeV": line.x / ensemble.spacing.value,
        "x_hat_GeV": line.x_hat / ensemble.spacing.value,
    }
    return pd.DataFrame(columns)


def curve_rows(points: pd.DataFrame, average: str, curves: Quantities) -> pd.DataFrame:
    labelled = points.assign(average=average)
    parts = [labelled.assign(basis=basis, quantity=name).join(c.table().drop(columns="x")) for basis, name, c in curves]
    if not parts:  # symmetry leaves no structure anywhere on the line
        return labelled[:0].assign(basis="", quantity="", value=np.nan)
    rows = pd.concat(parts)
    return rows[rows.note != str(ABSENT)]


def h4_rows(test: dict[str, tuple[Curve, Curve]]) -> pd.DataFrame:
    return pd.concat(
        headed(curve.table(), quantity=name, stage=stage)
        for name, curves in test.items()
        for stage, curve in zip(("before", "after"), curves, strict=True)
    )


def headed(rows: pd.DataFrame, **columns: str) -> pd.DataFrame:
    return rows.assign(**columns)[[*columns, *rows.columns]]
