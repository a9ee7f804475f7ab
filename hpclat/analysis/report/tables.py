"""The report's tidy tables."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.scale import HBAR_C
from hpclat.analysis.lines.h4 import h4_test, tree_level_ratios
from hpclat.analysis.lines.line import ABSENT, Line
from hpclat.analysis.report.contents import OWN_TABLES, STORED, Contents, Tensor, headed
from hpclat.analysis.report.curves import curve_parts
from hpclat.analysis.report.functions import function_parts
from hpclat.analysis.report.options import Options
from hpclat.analysis.report.quantities import COMPARED_AVERAGES, Quantities, quantities, under_averages
from hpclat.analysis.report.sharing import shared
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import summary

LONG_LINE = 500  # momenta, from which on several cores are worth it

Parts = Iterator[tuple[str, pd.DataFrame]]  # rows, with the name of their table


def gather(ensembles: Sequence[Ensemble], tree_level: Sequence[Sequence[int]], options: Options) -> Contents:
    contents = Contents({each.name: each for each in ensembles})
    contents.add(curve_parts(contents, options))
    contents.add((each.name, *part) for each in ensembles for part in ensemble_parts(contents, each))
    extrapolated = contents.tables["h4"].query("quantity == 'F/G'").ensemble.unique() if "h4" in contents.tables else ()
    shapes = dict.fromkeys([*(contents.ensembles[name].shape for name in extrapolated), *map(tuple, tree_level)])
    contents.add(
        (f"{'x'.join(map(str, shape))} tree level", "h4_tree_level", h4_rows(tree_level_ratios(shape)))
        for shape in shapes
    )
    return contents


def ensemble_parts(contents: Contents, ensemble: Ensemble) -> Parts:
    yield "ensembles", overview(ensemble)
    yield "history", ensemble.history()
    loop = Curve(np.zeros(len(ensemble.polyakov)), list(ensemble.polyakov.values())).table().drop(columns="x")
    yield "polyakov", headed(loop, quantity=list(ensemble.polyakov))
    for correlator in ensemble.correlators:
        for label in ensemble.labels(correlator):
            yield from line_parts(contents, ensemble, ensemble.line(correlator, label))
    for name in ensemble.functions:
        yield from function_parts(ensemble, name)


def line_parts(contents: Contents, ensemble: Ensemble, line: Line) -> Parts:
    if line.correlator not in contents.tensors:
        contents.tensors[line.correlator] = described(line, [each.table for each in contents.tensors.values()])
    table, points = contents.tensors[line.correlator].table, kinematics(ensemble, line)
    note_missing(contents, ensemble, line)
    tasks = [(table, partial(curve_rows, points, STORED, group, line.part)) for group in quantities(ensemble, line)]
    if line.source.derived.propagator and line.label == "all":
        tasks.append(("h4", partial(h4_of, line)))
    names, work = zip(*tasks, strict=True)
    if len(points) > LONG_LINE:
        _ = line.means.tensor.noisy, line.means.bases.allowed  # what all the workers need
    found = shared(work) if len(points) > LONG_LINE else [each() for each in work]
    yield from zip(names, found, strict=True)
    if line.holds("images"):
        for average in COMPARED_AVERAGES:
            yield table, curve_rows(points, average, under_averages(line.averaged(average)), line.part)
        for average in COMPARED_AVERAGES[1:]:
            rows = points[["line", "momenta"]].assign(average=average).join(line.symmetry_test(average))
            yield "symmetry", headed(rows, correlator=line.correlator)


def described(line: Line, taken: list[str]) -> Tensor:
    """A script may have given its correlator the name of another table, if only up to case."""
    derived, table = line.source.derived, re.sub(r"\W", "_", line.correlator)[:100]
    while table.lower() in map(str.lower, [*OWN_TABLES, *taken]):
        table += "_"
    dressings = [each for each in derived.quantities if each.symbol == derived.dressing and not derived.propagator]
    return Tensor(table, line.title, line.legs, derived.propagator or r"\Gamma", next(iter(dressings), None))


def note_missing(contents: Contents, ensemble: Ensemble, line: Line) -> None:
    derived = line.source.derived
    for each in derived.quantities:
        if each.symbol in line.quantities or len(ensemble.shape) not in each.dimensions:
            continue
        if each.needs:
            key = f"{derived.optional[each.needs]} = true"
            contents.omit(ensemble, each, f"is left out for [{line.correlator}]: it needs {key} in that section")
        elif each.symbol not in ensemble.curves:
            contents.omit(
                ensemble, each, f"is left out: it needs [{each.partner}] at the momenta of [{line.correlator}]"
            )


def overview(ensemble: Ensemble) -> pd.DataFrame:
    plaquette = summary(ensemble.plaquette)
    row = {
        "beta": ensemble.beta,
        "replicas": len(ensemble.replicas),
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
        "scale": ensemble.scale.origin,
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


def curve_rows(points: pd.DataFrame, average: str, curves: Quantities, part: str) -> pd.DataFrame:
    labelled = points.assign(average=average)
    parts = [labelled.assign(basis=basis, quantity=name).join(c.table().drop(columns="x")) for basis, name, c in curves]
    if not parts:
        return (
            labelled[:0].assign(basis="", quantity="").join(Curve([], []).table().drop(columns="x")).assign(part=part)
        )
    rows = pd.concat(parts).assign(part=part)
    return rows[rows.note != str(ABSENT)]


def h4_of(line: Line) -> pd.DataFrame:
    return h4_rows(h4_test(line))


def h4_rows(test: dict[str, tuple[Curve, Curve]]) -> pd.DataFrame:
    return pd.concat(
        headed(curve.table(), quantity=name, stage=stage)
        for name, curves in test.items()
        for stage, curve in zip(("before", "after"), curves, strict=True)
    )
