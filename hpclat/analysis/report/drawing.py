"""The strokes that all figures share."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from hpclat.analysis.curve import NOISY

STYLE = Path(__file__).with_name("figures.mplstyle")
MARKERS = "osD^v<>p"
PANEL, LEFT, RIGHT, BELOW, ABOVE = 2.55, 0.85, 0.12, 0.58, 0.4  # inches; one panel fills a journal's column
ASPECT = 0.78
CROWD = 40  # points, from which on markers are small
DODGE = 2.0  # typographic points between series that would hide each other


def grid(panels: int, title: str, top_axis: bool = False, shared_x: bool = True) -> tuple[Figure, list[Axes]]:
    columns = 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    # Fixed margins, since matplotlib's layout engines take several times as long as the drawing.
    width = columns * (PANEL + LEFT) + RIGHT
    above = 2 * ABOVE if top_axis else ABOVE
    height = rows * (ASPECT * PANEL + BELOW) + above
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(
        LEFT / width, BELOW / height, 1 - RIGHT / width, 1 - above / height, LEFT / PANEL, BELOW / (ASPECT * PANEL)
    )
    figure.suptitle(title, y=1 - 0.05 / height, wrap=True)
    first = figure.add_subplot(rows, columns, 1)
    shared = first if shared_x else None
    return figure, [first, *(figure.add_subplot(rows, columns, n + 1, sharex=shared) for n in range(1, panels))]


def plain(text: str) -> str:
    """So that matplotlib does not read a user's text as mathematics."""
    return text.replace("$", r"\$")


def draw(axes: Axes, series: Mapping[str, pd.DataFrame], x: str = "x", dodge: bool = False) -> None:
    """Error bars for each label's rows. Ratios of noise are left to the tables."""
    for number, (label, rows) in enumerate(series.items()):
        if (rows := drawable(rows)).empty:
            continue
        size = 4.5 if len(rows) < CROWD else 2
        style: dict = {"fmt": MARKERS[number % len(MARKERS)], "color": f"C{number}", "markerfacecolor": "none"}
        bars = axes.errorbar(rows[x], rows.value, rows.error, label=label, markersize=size, capsize=size / 3, **style)
        if dodge:
            shifted = offset_copy(axes.transData, axes.get_figure(root=True), DODGE * (number - 1), units="points")
            for artist in bars.get_children():
                artist.set_transform(shifted)


def drawable(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.value.notna() & ~rows.note.str.contains(NOISY, regex=False)]


def finish(axes: Axes, x_label: str, y_label: str, level: float | None = None) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    if level is not None:
        axes.axhline(level, color="0.6", linewidth=0.7, zorder=0)
    if level and np.ptp(axes.get_ylim()) < 0.02 * level:  # or rounding errors would fill the panel
        middle = float(np.mean(axes.get_ylim()))
        axes.set_ylim(middle - 0.01 * level, middle + 0.01 * level)
    labels = axes.get_legend_handles_labels()[1]
    explained = [[text.get_text() for text in key.texts] for other in axes.figure.axes if (key := other.get_legend())]
    if labels not in ([], [y_label], *explained):
        axes.legend()
