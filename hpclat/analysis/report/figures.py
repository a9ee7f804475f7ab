"""The figures after the physics: tensor structures, H4 extrapolation, scripts' functions and histories.

Hypercubic breaking is a function of ap, so these are all against momenta in lattice units.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from markupsafe import escape
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hpclat.analysis.lines.h4 import HIGHEST_P2
from hpclat.analysis.report import panels
from hpclat.analysis.report.contents import STORED, Contents, Tensor
from hpclat.analysis.report.drawing import (
    CROWD,
    LEGEND_LINE,
    Drawn,
    draw,
    drawable,
    frame,
    grid,
    legend_above,
    legend_on_top,
)
from hpclat.analysis.report.panels import Panel, Series
from hpclat.analysis.report.typography import legend_name, plain

AVERAGES = {"none": "single", "permutations": "permutation average", "reflections": "reflection average"}
H4_RATIOS = {"F/G": "$F_D/G_D$", "E/(-p2*F)": "$E_D/(-p^2 F_D)$"}
HISTORIES = {
    "plaquette": "plaquette",
    "polyakov_modulus": "Polyakov loop, modulus",
    "gauge_fixing_steps": "gauge-fixing steps",
    "solver_steps": "solver steps",
}
STEEP = 30  # a ratio of values
MOST_KEYS = 7  # as many as there are colours


def further_figures(contents: Contents) -> Iterator[Drawn]:
    def grouped(table: str, *columns: str) -> Iterator[tuple[tuple, pd.DataFrame]]:
        return iter(contents.tables[table].groupby(list(columns), sort=False) if table in contents.tables else ())

    for tensor in contents.tensors.values():
        for _, rows in grouped(tensor.table, "line"):
            yield from line_figures(contents, tensor, rows)
    for table in ("h4", "h4_tree_level"):
        for (name,), rows in grouped(table, "ensemble"):
            yield titled("h4", f"H4 extrapolation, {name}", h4_figure(rows, table == "h4_tree_level"))
    for (name,), rows in grouped("functions", "function"):
        if len(entries := rows[rows["index"] != ""]):
            yield titled("functions", f"Entries of {name}", entries_figure(contents, name, entries))
    for (name, ensemble), rows in grouped("function_history", "function", "ensemble"):
        parts = {"real": f"Re {name}", "imag": f"Im {name}"} if rows.imag.any() else {"real": name}
        yield titled("functions", f"History of {name}, {ensemble}", history_figure(rows, parts))
    for (name,), rows in grouped("history", "ensemble"):
        rows = rows.assign(polyakov_modulus=np.hypot(rows.polyakov_real, rows.polyakov_imag))
        yield titled("health", f"History, {name}", history_figure(rows.replace({"solver_steps": 0}, np.nan), HISTORIES))


def titled(section: str, title: str, figure: Figure) -> Drawn:
    return Drawn(section, title, escape(title), "", figure)


def by_ensemble(contents: Contents, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {legend_name(each): rows[rows.ensemble == name] for name, each in contents.ensembles.items()}


def line_figures(contents: Contents, tensor: Tensor, rows: pd.DataFrame) -> Iterator[Drawn]:
    title, stored = f"{tensor.title}, {rows.line.iloc[0]}", panels.allowed(rows[rows.average == STORED])
    if len(stored):
        wanted, compared = panels.overview_panels(tensor, stored), stored.ensemble.nunique() > 1
        if compared or stored.momenta.nunique() > CROWD:
            wanted = panels.apart(wanted)
        name = "compared" if compared else stored.ensemble.iloc[0]
        if figure := line_figure(wanted, by_ensemble(contents, stored) if compared else {"": stored}):
            yield titled(f"tensor {tensor.table}", f"{title}, {name}", figure)
    for ensemble, own in rows[rows.average != STORED].groupby("ensemble", sort=False):
        averages = {label: own[own.average == average] for average, label in AVERAGES.items()}
        if figure := line_figure(panels.average_panels(tensor, own), averages, dodge=True):
            yield titled("symmetry", f"{title}, {ensemble}, averages", figure)


def line_figure(wanted: list[Panel], groups: dict[str, pd.DataFrame], dodge: bool = False) -> Figure | None:
    """None if no panel has anything to show."""
    found = [
        (panel, {name or each.label: select(rows, each) for name, rows in groups.items() for each in panel.series})
        for panel in wanted
    ]
    found = [(panel, series) for panel, series in found if any(len(rows) for rows in series.values())]
    if not found:
        return None
    keys = [name for name, rows in groups.items() if name and len(rows)]
    has_legends = any(len(panel.series) > 1 for panel, _ in found)
    figure, all_axes = grid(len(found), keys=keys, gap=LEGEND_LINE * has_legends)
    legs = r",\ a".join(pd.concat(groups.values()).x_name.unique())
    for axes, (panel, series) in zip(all_axes, found, strict=True):
        draw(axes, series, dodge=dodge)
        if panel.steep:
            compress(axes, pd.concat(series.values()))
        frame(axes, f"$a{legs}$", panel.label, panel.level)
        if len(panel.series) > 1:
            legend_above(axes)
    if keys:
        legend_on_top(figure)
    return figure


def compress(axes: Axes, rows: pd.DataFrame) -> None:
    """Logarithmic on both sides of zero, if the smallest points would be lost otherwise."""
    sizes = rows.value.abs() + rows.error
    if 0 < STEEP * sizes.min() < sizes.max():
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(max(sizes.min(), sizes.max() / STEEP**3))))


def select(rows: pd.DataFrame, series: Series) -> pd.DataFrame:
    rows = drawable(rows[(rows.basis == series.basis) & (rows.quantity == series.quantity)])
    if series.factor == "1":
        return rows
    factor = rows.eval(series.factor)
    return rows.assign(value=rows.value * factor, error=rows.error * abs(factor))[factor != 0]


def h4_figure(rows: pd.DataFrame, is_tree_level: bool) -> Figure:
    rows, stages = (
        rows[(rows.x > 0) & (rows.x**2 <= HIGHEST_P2 + 1e-9)],
        {"each orbit": "before", "extrapolated": "after"},
    )
    figure, all_axes = grid(rows.quantity.nunique(), keys=list(stages))
    for axes, (quantity, own) in zip(all_axes, rows.groupby("quantity", sort=False), strict=True):
        draw(axes, {label: own[own.stage == stage] for label, stage in stages.items()})
        if quantity in H4_RATIOS:  # on few orbits an extrapolated F can pass through zero
            axes.set_ylim(max(axes.get_ylim()[0], 0), min(axes.get_ylim()[1], 2))
        label = H4_RATIOS.get(str(quantity), f"${quantity}$".replace("p2*", "p^2 "))
        frame(axes, "$ap$", label, 1 if is_tree_level or quantity in H4_RATIOS else None)
    legend_on_top(figure)
    return figure


def entries_figure(contents: Contents, name: str, rows: pd.DataFrame) -> Figure:
    rows = rows.assign(x=rows.groupby(["ensemble", "part"]).cumcount())
    figure, all_axes = grid(
        rows.part.nunique(), keys=[key for key, own in by_ensemble(contents, rows).items() if len(own)]
    )
    for axes, (part, own) in zip(all_axes, rows.groupby("part", sort=False), strict=True):
        draw(axes, by_ensemble(contents, own))
        frame(axes, "entry", plain(f"{panels.PARTS[str(part)]} {name}" if len(all_axes) > 1 else name))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_on_top(figure)
    return figure


def history_figure(rows: pd.DataFrame, labels: dict[str, str]) -> Figure:
    shown = [column for column in labels if column in rows and rows[column].notna().any()]
    keys = [f"replica {each}" for each in rows.replica.unique()] if 1 < rows.replica.nunique() <= MOST_KEYS else []
    figure, all_axes = grid(len(shown), keys=keys)
    for axes, column in zip(all_axes, shown, strict=True):
        for replica, part in rows.dropna(subset=column).groupby("replica"):
            colour = f"C{part.replica.iloc[0] - 1}"
            axes.plot(part.configuration, part[column], colour, linewidth=0.6, label=f"replica {replica}")
        frame(axes, "configuration", plain(labels[column]))
    if keys:
        legend_on_top(figure)
    return figure
