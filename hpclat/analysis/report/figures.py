"""The report's figures, drawn from its tables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpclat.analysis.h4 import HIGHEST_P2
from hpclat.analysis.report import panels
from hpclat.analysis.report.drawing import draw, drawable, finish, grid, plain
from hpclat.analysis.report.panels import Panel, Series
from hpclat.analysis.report.tables import STORED, Tables

TITLES = {
    "gluon": "Gluon propagator",
    "ghost": "Ghost propagator",
    "vertex": "Ghost-gluon vertex",
    "three_gluon": "Three-gluon correlator",
}
AVERAGES = {"none": "single", "permutations": "permutation average", "reflections": "reflection average"}
H4_LABELS = {"p2*D": "$p^2 D$", "F/G": "$F/G$", "E/(-p2*F)": "$E/(-p^2 F)$"}
HISTORIES = {"plaquette": "plaquette", "gauge_fixing_steps": "gauge-fixing steps", "solver_steps": "solver steps"}
LOG_RANGE = 20  # the least ratio of values that earns a logarithmic axis


class Drawn(NamedTuple):
    section: str
    title: str
    figure: Figure


def make_figures(tables: Tables) -> Iterator[Drawn]:
    for correlator in filter(tables.__contains__, TITLES):
        for _, rows in tables[correlator].groupby("line", sort=False):
            yield from line_figures(correlator, rows)
    for name in filter(tables.__contains__, ("h4", "h4_tree_level")):
        for ensemble, rows in tables[name].groupby("ensemble", sort=False):
            yield h4_figure(f"H4 extrapolation, {ensemble}", rows, name == "h4_tree_level")
    for ensemble, rows in tables["history"].groupby("ensemble", sort=False) if "history" in tables else ():
        yield history_figure(f"History, {ensemble}", rows)


def line_figures(correlator: str, rows: pd.DataFrame) -> Iterator[Drawn]:
    title, stored = f"{TITLES[correlator]}, {rows.line.iloc[0]}", rows[rows.average == STORED]
    extra = panels.structure_panels(stored) if correlator == "three_gluon" else []
    own, of_averages = panels.PANELS[correlator] + extra, panels.AVERAGE_PANELS[correlator] + extra
    ensembles = {plain(str(name)): part for name, part in stored.groupby("ensemble", sort=False)}
    if len(ensembles) > 1:
        x = "x_GeV" if stored.x_GeV.notna().all() else "x"
        yield from line_figure(correlator, f"{title}, compared", panels.comparison_panels(own), ensembles, x)
    for ensemble, part in rows.groupby("ensemble", sort=False):
        yield from line_figure(correlator, f"{title}, {ensemble}", own, {"": part[part.average == STORED]})
        averages = {label: part[part.average == average] for average, label in AVERAGES.items()}
        yield from line_figure("symmetry", f"{title}, {ensemble}, averages", of_averages, averages)


def line_figure(
    section: str, title: str, wanted: list[Panel], groups: dict[str, pd.DataFrame], x: str = "x"
) -> Iterator[Drawn]:
    """One figure, unless no panel has anything to show."""
    contents = [
        (panel, {name or each.label: select(rows, each) for name, rows in groups.items() for each in panel.series})
        for panel in wanted
    ]
    contents = [(panel, series) for panel, series in contents if any(len(rows) for rows in series.values())]
    if not contents:
        return
    points = pd.concat(groups.values())
    physical = x == "x" and points.ensemble.nunique() == 1 and (points.x_GeV > 0).any()
    figure, all_axes = grid(len(contents), plain(title), physical)
    for axes, (panel, series) in zip(all_axes, contents, strict=True):
        rows = pd.concat(series.values())
        leg = "".join(set(rows.x_name)) if rows.x_name.nunique() == 1 else "p|, |q"
        draw(axes, series, x, dodge=section == "symmetry")
        if panel == panels.F_OVER_G and len(groups) == 1:
            axes.plot(rows.x, rows.x_hat / rows.x, "k+", markersize=3, label=r"$|\hat p|/|p|$")
        if panel.log and 0 < LOG_RANGE * rows.value.min() < rows.value.max():
            axes.set_yscale("log")
        finish(axes, f"$a|{leg}|$" if x == "x" else f"$|{leg}|$ [GeV]", panel.label, panel.level)
        if physical and axes.get_position().y1 == all_axes[0].get_position().y1:
            add_physical_axis(axes, points.x_GeV.max() / points.x.max(), f"$|{leg}|$ [GeV]")
    yield Drawn(section, title, figure)


def select(rows: pd.DataFrame, series: Series) -> pd.DataFrame:
    rows = drawable(rows[(rows.basis == series.basis) & (rows.quantity == series.quantity)])
    factor = rows.eval(series.factor)
    return rows.assign(value=rows.value * factor, error=rows.error * abs(factor))


def add_physical_axis(axes: Axes, inverse_spacing: float, label: str) -> None:
    axes.secondary_xaxis(
        "top", (lambda x: np.multiply(x, inverse_spacing), lambda x: np.divide(x, inverse_spacing))
    ).set_xlabel(label)


def h4_figure(title: str, rows: pd.DataFrame, is_tree_level: bool) -> Drawn:
    figure, all_axes = grid(len(H4_LABELS), plain(title))
    for axes, (quantity, label) in zip(all_axes, H4_LABELS.items(), strict=True):
        shown = rows[(rows.quantity == quantity) & (rows.x > 0) & (rows.x**2 <= HIGHEST_P2 + 1e-9)]
        draw(axes, {"each orbit": shown[shown.stage == "before"], "extrapolated": shown[shown.stage == "after"]})
        if quantity != "p2*D":  # on few orbits an extrapolated F can pass through zero
            axes.set_ylim(max(axes.get_ylim()[0], 0), min(axes.get_ylim()[1], 2))
        finish(axes, "$a|p|$", label, 1 if is_tree_level or quantity != "p2*D" else None)
    return Drawn("h4", title, figure)


def history_figure(title: str, rows: pd.DataFrame) -> Drawn:
    shown = [column for column in HISTORIES if column in rows and rows[column].notna().any()]
    figure, all_axes = grid(len(shown), plain(title))
    for axes, column in zip(all_axes, shown, strict=True):
        done = rows[rows[column] != 0] if column == "solver_steps" else rows
        for replica, part in done.groupby("replica"):
            label = f"replica {replica}" if 1 < rows.replica.max() <= 7 else None
            axes.plot(part.configuration, part[column], linewidth=0.5, label=label)
        finish(axes, "configuration", HISTORIES[column])
    return Drawn("health", title, figure)
