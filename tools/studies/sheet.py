"""A figure, together with the table of all that it shows."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpclat.analysis import Curve, Ensemble
from hpclat.analysis.report.drawing import Layer, Panel, drawable, fill
from hpclat.analysis.report.layout import handle, legend_keys


class Sheet:
    def __init__(self, panels: int, title: str) -> None:
        columns = 2 if panels == 4 else min(panels, 3)
        rows = math.ceil(panels / columns)
        self.figure = Figure(figsize=(3.4 * columns + 0.1, 2.6 * rows + 0.4), layout="constrained")
        self.figure.suptitle(title, wrap=True)
        self._axes = iter([self.figure.add_subplot(rows, columns, number + 1) for number in range(panels)])
        self._explained: list[list[str]] = []
        self._tables: list[pd.DataFrame] = []

    def panel(
        self,
        label: str,
        curves: Mapping[str, Curve],
        x: str,
        y: str,
        level: float | None = None,
        log: bool = False,
        dodge: bool = False,
    ) -> Axes:
        axes, tables = next(self._axes), {name: curve.table() for name, curve in curves.items()}
        layers = [Layer(rows, name, number) for number, (name, rows) in enumerate(tables.items())]
        panel = Panel(x, y, layers, level, title=label, log="y" * log, dodge=dodge or "single" in tables)
        fill(axes, panel)
        if list(keys := legend_keys(panel)) not in ([], [y], *self._explained):
            axes.legend([handle(*each) for each in keys.values()], keys)
            self._explained.append(list(keys))
        self._tables += [drawable(rows).assign(panel=label, y=y, series=name) for name, rows in tables.items()]
        return axes

    def save(self, stem: Path) -> None:
        for suffix in ".png", ".pdf":
            self.figure.savefig(stem.with_suffix(suffix))
        table = pd.concat(self._tables)[["panel", "y", "series", "x", "value", "error"]]
        table.to_csv(stem.with_suffix(".csv"), index=False, float_format="%.5g")


def beta(ensemble: Ensemble) -> str:
    return f"β = {ensemble.beta:g}"


def title(ensemble: Ensemble) -> str:
    extents = (f"{extent}^{count}" if count > 1 else f"{extent}" for extent, count in Counter(ensemble.shape).items())
    return "$" + r"\times".join(extents) + f"$, {beta(ensemble)}"
