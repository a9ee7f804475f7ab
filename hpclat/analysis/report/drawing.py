"""What a panel is made of, and how it is drawn."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.markers import CARETDOWNBASE, CARETUPBASE
from matplotlib.ticker import LogFormatter, MaxNLocator, NullFormatter, ScalarFormatter
from matplotlib.transforms import offset_copy

from hpclat.analysis.report.typography import printable
from hpclat.statistics.curve import NOISY

STYLE = Path(__file__).with_name("figures.mplstyle")
MARKERS, COLOURS = "osD^v<>p", 8
BLACK = -1  # the style of a final result, which is also filled
LEVEL: dict[str, Any] = {"color": "0.6", "linewidth": 0.7, "zorder": 0}
HATCHED: dict[str, Any] = {"hatch": "////", "facecolor": "none", "alpha": 0.35}
STEPS = [1, 2, 5, 10]  # between ticks. With 2.5 they would need another digit
CROWD = 40  # points, from which on markers are small
DODGE = 2.0  # typographic points between series that would hide each other
NEAR = 0.1  # to 1, the most that a strip of ratios shows if a third of them are so near
FAR_FROM_ZERO = 0.6  # of the largest value
STEEP = 30  # a ratio of values


class Layer(NamedTuple):
    """Rows of a curve's table, as points or as a line with a band."""

    rows: pd.DataFrame
    key: str = ""  # in the legend
    style: int = 0  # the number of its colour and marker
    smooth: bool = False


class Rule(NamedTuple):
    """A line across a panel at x or at y, or with both a point. Each is a value with its error."""

    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None
    label: str = ""
    style: int | None = None  # by default it is grey
    is_doubtful: bool = False


class Panel(NamedTuple):
    x_label: str
    y_label: str
    layers: Sequence[Layer]
    level: float | None = None  # a value to mark
    rules: Sequence[Rule] = ()
    title: str = ""
    log: str = ""  # "x", "y" or both
    steep: bool = False  # it may fall by orders of magnitude, on either side of zero
    from_zero: str = ""  # the axes that should include zero, unless their data keep far from it
    within: tuple[float, float] = -math.inf, math.inf  # the most that is shown of y
    counted: bool = False  # x is a whole number
    dodge: bool = False
    ratios: Sequence[Layer] = ()  # for a strip below it
    ratio_label: str = ""


def drawable(rows: pd.DataFrame) -> pd.DataFrame:
    """Undefined points and ratios of noise are left to the tables."""
    return rows[rows.value.notna() & ~rows.note.str.contains(NOISY, regex=False)]


def doubts(rows: pd.DataFrame) -> pd.Series:
    """Why each row is badly fitted, extrapolated or assumed, or an empty text."""
    return rows.doubt.fillna("") if "doubt" in rows else pd.Series("", rows.index)


def fill(axes: Axes, panel: Panel) -> None:
    axes.set(xlabel=printable(panel.x_label), ylabel=printable(panel.y_label))
    if panel.title:
        axes.set_title(printable(panel.title), fontsize="medium", pad=4, y=1)
    axes.locator_params(steps=STEPS)
    draw(axes, panel.layers, panel.dodge)
    for rule in panel.rules:
        draw_rule(axes, rule)
    scale_axes(axes, panel)
    if isinstance(numbers := axes.yaxis.get_major_formatter(), ScalarFormatter):
        numbers.set_locs(list(axes.get_yticks()))
        if power := numbers.get_offset():  # above the frame it would meet the legend
            axes.yaxis.get_offset_text().set_visible(False)
            axes.set_ylabel(f"{axes.get_ylabel()} ({power})")
    if panel.counted:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def scale_axes(axes: Axes, panel: Panel) -> None:
    rows = pd.concat([drawable(layer.rows)[["value", "error"]] for layer in panel.layers])
    values, sizes = rows.value, rows.value.abs() + rows.error
    if panel.steep and 0 < STEEP * sizes.min() < sizes.max():
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(max(sizes.min(), sizes.max() / STEEP**3))))
    if panel.log:
        axes.set(**{f"{name}scale": "log" for name in panel.log})
    if panel.level is not None:
        mark_level(axes, panel.level)
    if "y" in panel.log and (values > 0).any():  # an error that reaches zero must not stretch it
        axes.set_ylim(max(axes.get_ylim()[0], values[values > 0].min() / 3), axes.get_ylim()[1])
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        (low, high), least = axis.get_view_interval(), axis.get_data_interval()[0]
        if name in panel.log and high < 100 * low:  # too few powers of ten to read it by
            axis.set_major_formatter(Plain())
            axis.set_minor_formatter(
                Plain() if high > 5 * low else Plain((1, 2, 3, 4, 6, 8) if high > 2 * low else range(10))
            )
        elif name in panel.log:
            axis.set_minor_formatter(NullFormatter())
        elif name in panel.from_zero and 0 <= least < FAR_FROM_ZERO * high:
            limits = 0 if least > 0.03 * high else -0.03 * high, max(high, 1.05 * axis.get_data_interval()[1])
            axes.set(**{f"{name}lim": limits})
    low, high = np.clip(axes.get_ylim(), *panel.within)
    if low < high:
        axes.set_ylim(low, high)


class Plain(LogFormatter):
    """Numbers such as 0.5, 1 and 2 on a logarithmic axis."""

    def __init__(self, leading: Sequence[int] = (1, 2, 5)) -> None:
        super().__init__()
        self.leading = leading

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if int(f"{x:e}"[0]) in self.leading else ""


def fill_ratios(above: Axes, axes: Axes, panel: Panel) -> None:
    """Points far from 1 become arrowheads at the edge, so that they do not hide a difference of one per cent.

    The systematic errors are left to the panel above.
    """
    layers = [each._replace(rows=drawable(each.rows).assign(systematic=0)) for each in panel.ratios]
    limits, rows = above.get_xlim(), pd.concat([each.rows for each in layers])
    draw(axes, layers, panel.dodge)
    axes.set(xlabel=above.get_xlabel(), ylabel=printable(panel.ratio_label), xlim=limits)
    above.set_xlabel("")
    above.tick_params(which="both", labelbottom=False)

    near = rows[(rows.value - 1).abs() <= NEAR]
    rows = near if 3 * len(near) >= len(rows) else rows
    low = min(rows.value.min(), (rows.value - rows.error).quantile(0.1), 0.995)
    high = max(rows.value.max(), (rows.value + rows.error).quantile(0.9), 1.005)
    low, high = low - 0.15 * (high - low), high + 0.15 * (high - low)
    for layer in layers:
        for beyond, place, marker in (
            (layer.rows.value < low, 0.07, CARETDOWNBASE),
            (layer.rows.value > high, 0.93, CARETUPBASE),
        ):
            look: dict[str, Any] = {"marker": marker, "markersize": 4, "mew": 0, "color": colour_of(layer.style)}
            x = layer.rows.x[beyond]
            axes.plot(x, [place] * len(x), linestyle="", transform=axes.get_xaxis_transform(), **look)
    ticks = np.array(MaxNLocator(4, steps=STEPS).tick_values(low, high))
    axes.set(yticks=ticks[ticks < high - 0.13 * (high - low)], ylim=(low, high))  # clear of the panel's lowest
    axes.axhline(1, **LEVEL)
    axes.get_figure(root=True).align_ylabels([above, axes])  # type: ignore[union-attr]


def draw(axes: Axes, layers: Sequence[Layer], dodge: bool) -> None:
    """With `dodge`, and wherever a few points share their x, the layers are set slightly apart."""
    shown = [layer._replace(rows=rows) for layer in layers if len(rows := drawable(layer.rows))]
    points = [layer for layer in shown if not layer.smooth]
    for layer in shown:
        if layer.smooth:
            draw_band(axes, layer)
    longest = max((len(layer.rows) for layer in points), default=0)
    is_pinned = any(layer.smooth or layer.style == BLACK for layer in shown)  # a limit or a fit must stay in place
    dodge |= (
        not is_pinned
        and longest < CROWD / 3
        and len({round(x, 9) for layer in points for x in layer.rows.x}) == longest
    )
    for number, layer in enumerate(points):
        artists = list(draw_points(axes, layer, longest * math.sqrt(len(points))))
        if dodge:
            shift = DODGE * (number - (len(points) - 1) / 2) * min(1, 4 / len(points))
            shifted = offset_copy(axes.transData, axes.get_figure(root=True), shift, units="points")
            for artist in artists:
                artist.set_transform(shifted)


def draw_band(axes: Axes, layer: Layer) -> None:
    """Where it is doubtful, the line is dashed and the band hatched. A history has no band, and a thin line."""
    rows, colour, is_doubtful = layer.rows, colour_of(layer.style), (doubts(layer.rows) != "").to_numpy()
    reaching = np.convolve(is_doubtful, [1, 1, 1])[1:-1] > 0  # to its sound neighbours, so that no gap is left
    for chosen, dashes, band in ((~is_doubtful, "-", {"facecolor": colour, "alpha": 0.2}), (reaching, "--", HATCHED)):
        if chosen.any():
            value, width = rows.value.where(chosen), 0.9 if rows.error.any() else 0.6
            axes.plot(rows.x, value, color=colour, linestyle=dashes, linewidth=width, zorder=1.5)
            if rows.error.any():
                axes.fill_between(rows.x, value - rows.error, value + rows.error, edgecolor=colour, linewidth=0, **band)


def draw_points(axes: Axes, layer: Layer, crowd: float) -> Iterator[Artist]:
    """Doubtful ones are hollow and crossed out. A systematic error adds a pale outer bar."""
    rows, colour, is_doubtful = layer.rows, colour_of(layer.style), doubts(layer.rows) != ""
    size = 4.5 if crowd < CROWD else 3 if crowd < 6 * CROWD else 1.8
    strokes: dict[str, Any] = {"color": colour, "linestyle": "", "markeredgewidth": size / 5.5}
    if "systematic" in rows and rows.systematic.any():
        total = np.hypot(rows.error, rows.systematic.fillna(0))
        yield from axes.errorbar(rows.x, rows.value, total, alpha=0.3, elinewidth=size / 2, **strokes).get_children()
    for own, look in ((rows[~is_doubtful], {}), (rows[is_doubtful], {"markerfacecolor": "none", "alpha": 0.6})):
        if len(own):
            sizes = {
                "markersize": size,
                "elinewidth": size / 5,
                "capsize": size / 3 * (crowd < CROWD and own.error.any()),
            }
            style: dict[str, Any] = strokes | sizes | marker_of(layer.style) | look
            yield from axes.errorbar(own.x, own.value, own.error, **style).get_children()
    if is_doubtful.any():
        yield from axes.plot(rows.x[is_doubtful], rows.value[is_doubtful], marker="x", markersize=1.5 * size, **strokes)


def draw_rule(axes: Axes, rule: Rule) -> None:
    colour = "0.45" if rule.style is None else colour_of(rule.style)
    text: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "color": colour}
    if rule.x and rule.y:
        (x, x_error), (y, y_error) = rule.x, rule.y
        axes.errorbar(x, y, y_error, x_error, "x" if rule.is_doubtful else "o", color=colour, markersize=3.5, zorder=3)
        axes.annotate(printable(rule.label), (x, y), (4, -9), **text)
        return
    value, error = rule.x or rule.y or (math.nan, 0)
    line, span = (axes.axvline, axes.axvspan) if rule.x else (axes.axhline, axes.axhspan)
    line(value, color=colour, linewidth=0.7, linestyle=":", zorder=0)
    if error:
        span(value - error, value + error, color=colour, alpha=0.15, linewidth=0, zorder=0)
    place, along = ((value, 0), axes.get_xaxis_transform()) if rule.x else ((0, value), axes.get_yaxis_transform())
    axes.annotate(printable(rule.label), place, (3, 6) if rule.x else (6, 3), xycoords=along, **text)


def mark_level(axes: Axes, level: float) -> None:
    axes.axhline(level, **LEVEL)
    if level and np.ptp(axes.get_ylim()) < 0.01 * level:  # or rounding errors would fill the panel
        middle = float(np.mean(axes.get_ylim()))
        axes.set_ylim(middle - 0.005 * level, middle + 0.005 * level)


def colour_of(style: int) -> str:
    return "black" if style == BLACK else f"C{style % COLOURS}"


def marker_of(style: int) -> dict[str, Any]:
    """When the colours come round again, the markers do not."""
    if style == BLACK:
        return {"marker": "o", "zorder": 3}
    return {"marker": MARKERS[(style + style // COLOURS) % len(MARKERS)], "markerfacecolor": "none"}
