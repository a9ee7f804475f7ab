"""Panels on a figure. A legend stands above its panels, where it can cover no data."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from hpclat.analysis.report.drawing import Panel, colour_of, doubts, drawable, fill, fill_ratios, marker_of
from hpclat.analysis.report.typography import printable

# In inches. One panel with its margins fills a journal's column.
WIDTH, HEIGHT, RATIOS, LEFT, RIGHT, BELOW, TITLE = 2.55, 2.0, 0.95, 0.8, 0.1, 0.5, 0.2
LEGEND_LINE, LEGEND_HANDLE = 0.17, 0.33
LEGEND: dict[str, Any] = {"frameon": False, "columnspacing": 0.8, "handlelength": 1.1, "labelspacing": 0.25}
DOUBTFUL = "doubtful"

Keys = dict[str, tuple[int | None, bool]]  # each with its style, and whether it is smooth


def figure_of(panels: Sequence[Panel]) -> Figure:
    """With fixed margins, since matplotlib's layout engines take several times as long as the drawing."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    width, keys = columns * (LEFT + WIDTH) + RIGHT, [legend_keys(panel) for panel in panels]
    common = {key: style for own in keys for key, style in own.items()}
    colours = [style for style, _ in common.values()]
    is_shared = all(len(set(own) ^ set(common)) <= 1 for own in keys if own) or len(set(colours)) == len(colours)
    over_all = legend_shape(common, width - RIGHT)[1] if is_shared else 0
    over_each = max(0 if is_shared else legend_shape(own, WIDTH)[1] for own in keys)
    over_each += TITLE * any(panel.title for panel in panels)
    strip = RATIOS * any(panel.ratios for panel in panels)
    step = over_each + HEIGHT + strip + BELOW
    height = RIGHT + over_all + math.ceil(len(panels) / columns) * step
    figure = Figure(figsize=(width, height))

    def axes_at(left: float, top: float, own_height: float, **options: Any) -> Axes:
        return figure.add_axes(
            (left / width, 1 - (top + own_height) / height, WIDTH / width, own_height / height), **options
        )

    for number, (panel, own) in enumerate(zip(panels, keys, strict=True)):
        left, top = LEFT + number % columns * (LEFT + WIDTH), RIGHT + over_all + number // columns * step + over_each
        fill(axes := axes_at(left, top, HEIGHT), panel)
        if panel.ratios:
            fill_ratios(axes, axes_at(left, top + HEIGHT, RATIOS, sharex=axes), panel)
        if not is_shared:
            add_legend(figure, own, left, WIDTH, top - TITLE * bool(panel.title), left + WIDTH)
    if is_shared:
        add_legend(figure, common, LEFT, width - RIGHT, RIGHT + over_all, width - RIGHT)
    return figure


def legend_keys(panel: Panel) -> Keys:
    shown = [layer._replace(rows=rows) for layer in panel.layers if len(rows := drawable(layer.rows))]
    keys: Keys = {printable(layer.key): (layer.style, layer.smooth) for layer in shown if layer.key}
    if doubtful := [layer.smooth for layer in shown if doubts(layer.rows).any()]:
        keys[DOUBTFUL] = None, all(doubtful)
    return keys


def legend_shape(keys: Keys, room: float) -> tuple[int, float, float]:
    """Its columns, height and width, with as few rows as fit in the room."""
    font = FontProperties(size=rcParams["legend.fontsize"])
    measure = text_to_path.get_text_width_height_descent
    widths = [max(measure(line, font, is_math_text(line))[0] for line in key.split("\n")) / 72 for key in keys]
    for columns in range(len(keys), 0, -1):
        parts = np.array_split(np.arange(len(keys)), columns)  # as matplotlib fills them
        width = sum(LEGEND_HANDLE + max(widths[j] for j in part) for part in parts) - LEGEND_HANDLE / 3
        if width <= room or columns == 1:
            lines = max(sum(list(keys)[j].count("\n") + 1 for j in part) for part in parts)
            return math.ceil(len(keys) / len(parts[0])), LEGEND_LINE * lines, width
    return 0, 0, 0


def add_legend(figure: Figure, keys: Keys, left: float, room: float, bottom: float, right: float) -> None:
    """It starts at `left`, or further left if it would pass `right`. `bottom` counts from the top."""
    if not keys:
        return
    keys = dict(sorted(keys.items(), key=lambda item: item[0] == DOUBTFUL))
    columns, _, width = legend_shape(keys, room)
    corner = max(min(left, right - width), 0) / figure.get_figwidth(), 1 - (bottom - 0.03) / figure.get_figheight()
    handles = [handle(*each) for each in keys.values()]
    figure.legend(
        handles, keys, loc="lower left", bbox_to_anchor=corner, ncols=columns, borderaxespad=0, borderpad=0, **LEGEND
    )


def handle(style: int | None, smooth: bool) -> Line2D | Patch:
    if style is None and smooth:
        return Patch(facecolor="none", edgecolor="0.4", hatch="////", linewidth=0)
    if style is None:
        return Line2D([], [], color="0.3", linestyle="", marker="x", markersize=4.5)
    if smooth:
        return Line2D([], [], color=colour_of(style), linewidth=1.5)
    return Line2D([], [], color=colour_of(style), linestyle="", markersize=4.5, **marker_of(style))
