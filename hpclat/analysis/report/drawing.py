"""The strokes that all figures share."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from hpclat.statistics.curve import NOISY

STYLE = Path(__file__).with_name("figures.mplstyle")
MARKERS = "osD^v<>p"
PANEL, LEFT, RIGHT, BELOW, ABOVE = 2.55, 0.85, 0.12, 0.58, 0.4  # inches; one panel fills a journal's column
LEGEND_LINE = 0.19  # inches
ASPECT = 0.78
CROWD = 40  # points, from which on markers are small
DODGE = 2.0  # typographic points between series that would hide each other
OUTSIDE: dict = {"frameon": False, "columnspacing": 0.9, "handlelength": 1.2, "labelspacing": 0.3}

Grid = tuple[Figure, list[Axes]]


class Drawn(NamedTuple):
    section: str
    name: str  # of its files
    title: str  # these two are HTML
    caption: str
    figure: Figure


def grid(panels: int, title: str = "", shared_x: bool = True, keys: Sequence[str] = (), gap: float = 0) -> Grid:
    """With room on top for a legend of `keys`, and a further `gap` above each panel."""
    columns = 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    # Fixed margins, since matplotlib's layout engines take several times as long as the drawing.
    width = columns * (PANEL + LEFT) + RIGHT
    lines = math.ceil(len(keys) / columns) * max((key.count("\n") + 1 for key in keys), default=0)
    above = (ABOVE if title else RIGHT + LEGEND_LINE * lines) + gap
    height = rows * (ASPECT * PANEL + BELOW + gap) + above - gap
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(
        *(LEFT / width, BELOW / height, 1 - RIGHT / width, 1 - above / height),
        *(LEFT / PANEL, (BELOW + gap) / (ASPECT * PANEL)),
    )
    if title:
        figure.suptitle(title, y=1 - 0.05 / height, wrap=True)
    first = figure.add_subplot(rows, columns, 1)
    shared = first if shared_x else None
    return figure, [first, *(figure.add_subplot(rows, columns, n + 1, sharex=shared) for n in range(1, panels))]


def draw(axes: Axes, series: Mapping[str, pd.DataFrame], x: str = "x", dodge: bool = False) -> None:
    """Error bars for each label's rows. Ratios of noise are left to the tables."""
    for number, (label, rows) in enumerate(series.items()):
        if (rows := drawable(rows)).empty:
            continue
        size = 4.5 if len(rows) < CROWD else 3 if len(rows) < 3 * CROWD else 1.6
        style: dict = {"fmt": MARKERS[number % len(MARKERS)], "color": f"C{number}", "markerfacecolor": "none"}
        style |= (
            {"capsize": size / 3 * rows.error.any()}
            if len(rows) < CROWD
            else {"elinewidth": size / 5, "markeredgewidth": size / 4}
        )
        bars = axes.errorbar(rows[x], rows.value, rows.error, label=label, markersize=size, **style)
        if dodge:
            shifted = offset_copy(axes.transData, axes.get_figure(root=True), DODGE * (number - 1), units="points")
            for artist in bars.get_children():
                artist.set_transform(shifted)


def drawable(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.value.notna() & ~rows.note.str.contains(NOISY, regex=False)]


def frame(axes: Axes, x_label: str, y_label: str, level: float | None = None) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    if level is not None:
        axes.axhline(level, color="0.6", linewidth=0.7, zorder=0)
    if level and np.ptp(axes.get_ylim()) < 0.02 * level:  # or rounding errors would fill the panel
        middle = float(np.mean(axes.get_ylim()))
        axes.set_ylim(middle - 0.01 * level, middle + 0.01 * level)


def legend_above(axes: Axes) -> None:
    """In a row over its panel, where it can cover no data."""
    count = len(axes.get_legend_handles_labels()[1])
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=count, borderaxespad=0, **OUTSIDE)


def legend_on_top(figure: Figure) -> None:
    """One for all panels, in the room that `grid` left."""
    keys = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns, corner = figure.axes[0].get_gridspec().ncols, (figure.subplotpars.left, 1)  # type: ignore[union-attr]
    figure.legend(
        keys.values(), keys, loc="upper left", bbox_to_anchor=corner, ncols=columns, borderaxespad=0.3, **OUTSIDE
    )


def finish(axes: Axes, x_label: str, y_label: str, level: float | None = None) -> None:
    """With a legend inside, unless another panel has the same."""
    frame(axes, x_label, y_label, level)
    labels = axes.get_legend_handles_labels()[1]
    explained = [[text.get_text() for text in key.texts] for other in axes.figure.axes if (key := other.get_legend())]
    if labels not in ([], [y_label], *explained):
        axes.legend()
