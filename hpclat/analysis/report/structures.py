"""The sections on tensor structures, symmetry tests and H4 extrapolation: their tables and figures."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd
from markupsafe import escape

from hpclat.analysis.lines.catalogue import (
    COMPARED_AVERAGES,
    Quantities,
    along_its_mean,
    as_shown,
    catalogue,
    part_of,
    under_averages,
)
from hpclat.analysis.lines.h4 import HIGHEST_P2, h4_test, tree_level_ratios
from hpclat.analysis.lines.line import ABSENT, Line
from hpclat.analysis.overview import lines_of
from hpclat.analysis.report import findings, structure_panels
from hpclat.analysis.report.contents import Chart, Contents, Listing, Released, caveats, headed
from hpclat.analysis.report.drawing import CROWD, Layer, Panel, drawable
from hpclat.analysis.report.sharing import shared
from hpclat.analysis.report.structure_panels import Tensor, allowed, apart, panels_of
from hpclat.analysis.report.typography import typeset
from hpclat.statistics.curve import Curve
from hpclat.statistics.outliers import dominant_in

LONG_LINE = 500  # momenta, from which on several cores are worth it
RELEASED_LINE = 100  # momenta, up to which a line's curves are kept for the release
STORED = "stored"  # the average that the run file asked for
AVERAGES = {"none": "single", "permutations": "permutation average", "reflections": "reflection average"}
H4_RATIOS = {"F/G": "$F_D/G_D$", "E/(-p2*F)": "$E_D/(-p^2 F_D)$"}

Kept = dict[tuple[str, ...], Curve]  # by ensemble, line, average, basis and quantity


class Part(NamedTuple):
    """Some rows of a table, as a worker hands them back."""

    rows: pd.DataFrame
    curves: Kept


def add_structures(contents: Contents) -> None:
    contents.has_structures = True
    tensors: dict[tuple, Tensor] = {}
    kept: dict[Tensor, Kept] = {}
    for name, data in contents.data.items():
        for line in lines_of(data):
            if (key := (line.correlator, line.legs.to_json())) not in tensors:
                symbol = line.source.derived.propagator or r"\Gamma"
                tensors[key] = Tensor(
                    contents.free_name(line.correlator),
                    line.title,
                    line.legs,
                    symbol,
                    bool(line.source.derived.amputated),
                )
            kept.setdefault(tensors[key], {}).update(add_line(contents, name, tensors[key], line))

    stored = {tensor: contents.table(tensor.table).query(f"average == '{STORED}'") for tensor in kept}
    if verdicts := [each for tensor, rows in stored.items() for each in findings.reconstruction(tensor, rows)]:
        headings = ["correlator", "ensemble", "basis", "R", "momenta at which it spans all"]
        cells = [(title, contents.short[name], basis, typeset(R), spans) for title, name, basis, R, spans in verdicts]
        contents.listings["structures"].append(Listing(headings, cells))
    for tensor, rows in stored.items():
        add_tensor(contents, tensor, rows, kept[tensor])
    for name in contents.data if stored else ():
        for sentence in findings.autocorrelation(pd.concat(rows[rows.ensemble == name] for rows in stored.values())):
            contents.remark("health", name, typeset(sentence))
    if (tests := contents.tables.get("symmetry")) is not None:
        contents.listings["symmetry"].append(findings.each_symmetry_test(tests))


def add_line(contents: Contents, name: str, tensor: Tensor, line: Line) -> Kept:
    points = kinematics(name, line)
    shown = as_shown(line)
    stored = points.assign(average=STORED, **{"amputated": shown is not line} if tensor.is_amputated else {})
    tasks = [partial(tabulated, stored, group, shown) for group in catalogue(line, shown)]
    if has_h4 := bool(line.source.derived.propagator and line.label == "all"):
        tasks.append(partial(h4_of, line))
    if len(points) > LONG_LINE:
        _ = line.means.tensor.noisy, line.means.bases.allowed  # what all the workers need
    parts = shared(tasks) if len(points) > LONG_LINE else [task() for task in tasks]
    if has_h4:
        extrapolated = parts.pop()
        contents.add("h4", extrapolated.rows, ensemble=name)
        for (quantity, stage), curve in extrapolated.curves.items():
            about = {"meaning": f"{quantity} {stage} H4 extrapolation", "x": "ap"}
            contents.released.append(Released(f"H4 {quantity} {stage}", name, curve, about))
    if line.holds("images"):
        for average in COMPARED_AVERAGES:
            parts.append(tabulated(points.assign(average=average), under_averages(line.averaged(average)), line))
        for average in COMPARED_AVERAGES[1:]:
            rows = points[["line", "momenta"]].assign(average=average).join(line.symmetry_test(average))
            contents.add("symmetry", rows, ensemble=name, correlator=line.correlator)
            contents.remark("symmetry", name, f"{tensor.title}, {line.label}: {findings.symmetry(rows, average)}")
    for part in parts:
        contents.add(tensor.table, part.rows)
    contents.note_dominant(name, f"[{line.correlator}]", dominant_in(along_its_mean(line)))
    return {key: curve for part in parts for key, curve in part.curves.items()}


def kinematics(name: str, line: Line) -> pd.DataFrame:
    columns = {
        "ensemble": name,
        "line": line.label,
        "momenta": [
            " ".join(f"({', '.join(f'{each:g}' for each in leg)})" for leg in n) for n in line.momenta.tolist()
        ],
        "p2": line.p2,
        **({} if line.q2 is None else {"q2": line.q2}),
        "x_name": line.x_name,
        "x": line.x,
        "x_hat": line.x_hat,
        "x_GeV": line.x / line.spacing.value,
        "x_hat_GeV": line.x_hat / line.spacing.value,
    }
    return pd.DataFrame(columns)


def tabulated(points: pd.DataFrame, curves: Quantities, line: Line) -> Part:
    tables, kept = [], {}
    for basis, quantity, curve in curves:
        rows = points.assign(basis=basis, quantity=quantity).join(curve.table().drop(columns="x"))
        tables.append(rows.assign(part=part_of(line, basis, quantity)))
        if len(points) <= RELEASED_LINE:
            kept[*points.loc[0, ["ensemble", "line", "average"]], basis, quantity] = curve
    empty = points[:0].assign(basis="", quantity="").join(Curve([], []).table().drop(columns="x"))
    rows = pd.concat(tables or [empty.assign(part="")])
    return Part(rows[rows.note != str(ABSENT)], kept)


def add_tensor(contents: Contents, tensor: Tensor, stored: pd.DataFrame, kept: Kept) -> None:
    section = f"tensor {tensor.table}"

    def release(rows: pd.DataFrame) -> None:
        key = tuple(rows.iloc[0][["ensemble", "line", "average", "basis", "quantity"]])
        if key in kept:
            name, line, average, basis, quantity = key
            about = {"meaning": f"{tensor.title}: {quantity}, without the figure's power of the momentum"}
            about |= {"x": f"a{rows.x_name.iloc[0]}", "line": line, "basis": basis, "average": average}
            title = " ".join(filter(None, [tensor.table, line, average * (average != STORED), basis, quantity]))
            contents.released.append(Released(title, name, kept.pop(key), about))

    def add(place: str, title: str, panels: Sequence[Panel]) -> None:
        if panels:
            contents.charts[place].append(Chart(title, escape(title), panels, escape(caveats(panels))))

    for line, rows in contents.table(tensor.table).groupby("line", sort=False):
        title, shown = f"{tensor.title}, {line}", allowed(rows[rows.average == STORED])
        if groups := [contents.layer(str(name), own) for name, own in shown.groupby("ensemble", sort=False)]:
            wanted, is_compared = structure_panels.overview(tensor, shown), len(groups) > 1
            wanted = apart(wanted) if is_compared or shown.momenta.nunique() > CROWD else wanted
            name = "compared" if is_compared else shown.ensemble.iloc[0]
            groups = groups if is_compared else [groups[0]._replace(key="")]
            add(section, f"{title}, {name}", panels_of(wanted, groups, release))
        for name, own in rows[rows.average != STORED].groupby("ensemble", sort=False):
            groups = [Layer(own[own.average == each], key, j) for j, (each, key) in enumerate(AVERAGES.items())]
            panels = panels_of(structure_panels.averages(tensor, own), groups, release, dodge=True)
            add("symmetry", f"{title}, {name}, averages", panels)

    if tensor.legs.rank or section in contents.charts:
        contents.tensors[section] = tensor.title
        contents.introductions[section] = typeset(tensor.explanation())
        for name, rows in stored.groupby("ensemble", sort=False):
            for sentence in findings.structures(tensor, rows):
                contents.remark(section, str(name), typeset(sentence))
        contents.listings[section] += findings.undefined(stored)


def h4_of(line: Line) -> Part:
    test = h4_test(line)
    curves = {key: curve for key, curve in stages(test) if key[1] == "after" or len(curve) <= RELEASED_LINE}
    return Part(h4_rows(test), dict(curves))


def stages(test: dict[str, tuple[Curve, Curve]]) -> Iterator[tuple[tuple[str, ...], Curve]]:
    for quantity, curves in test.items():
        yield from (((quantity, stage), curve) for stage, curve in zip(("before", "after"), curves, strict=True))


def h4_rows(test: dict[str, tuple[Curve, Curve]]) -> pd.DataFrame:
    return pd.concat(headed(curve.table(), quantity=quantity, stage=stage) for (quantity, stage), curve in stages(test))


def add_h4(contents: Contents, tree_level: Sequence[Sequence[int]]) -> None:
    """A tensor's extrapolation is tested on the tree level of its lattice too."""
    measured = contents.tables.get("h4")
    names = () if measured is None else measured.ensemble[measured.quantity == "F/G"].unique()
    theories = [contents.data[name].theory for name in names]
    lattices = [(theory.shape, theory.action if theory.c1 else None) for theory in theories]
    for shape, action in dict.fromkeys([*lattices, *((tuple(shape), None) for shape in tree_level)]):
        name = " ".join(filter(None, ["x".join(map(str, shape)), action, "tree level"]))
        contents.add("h4_tree_level", h4_rows(tree_level_ratios(shape, action=action)), ensemble=name)
    for table, is_tree_level in (("h4", False), ("h4_tree_level", True)):
        for name, rows in contents.table(table).groupby("ensemble", sort=False) if table in contents.tables else ():
            if (rows.quantity == "F/G").any():
                contents.remarks["h4"].append(escape(f"{name}: ") + typeset(findings.h4(rows, is_tree_level)))
            if panels := list(h4_panels(rows, is_tree_level)):
                title = f"H4 extrapolation, {name}"
                contents.charts["h4"].append(Chart(title, escape(title), panels, escape(caveats(panels))))


def h4_panels(rows: pd.DataFrame, is_tree_level: bool) -> Iterator[Panel]:
    rows = drawable(rows[(rows.x > 0) & (rows.x**2 <= HIGHEST_P2 + 1e-9)])
    for quantity, own in rows.groupby("quantity", sort=False):
        layers = [Layer(own[own.stage == "before"], "each orbit"), Layer(own[own.stage == "after"], "extrapolated", 1)]
        if quantity in H4_RATIOS:  # on few orbits an extrapolated F can pass through zero
            yield Panel("$ap$", H4_RATIOS[str(quantity)], layers, 1, within=(0, 2))
        else:
            yield Panel("$ap$", f"${quantity}$".replace("p2*", "p^2 "), layers, 1 if is_tree_level else None)
