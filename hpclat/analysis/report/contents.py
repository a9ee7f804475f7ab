"""All that a report shows, before anything is drawn or written."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup, escape
from pyerrors import Obs

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.overview import Data
from hpclat.analysis.report.drawing import Layer, Panel, doubts, drawable
from hpclat.analysis.report.typography import legend_key, sentences, short_names, with_digits
from hpclat.statistics.curve import Curve
from hpclat.statistics.outliers import Dominant

MOST_REASONS = 3  # in a caption
USERS_COLUMNS = ("ensemble", "correlator", "observable", "line", "function", "series", "fit", "of", "name", "warning")
OWN_TABLES = (
    *(
        "ensembles",
        "history",
        "polyakov",
        "curves",
        "continuum",
        "continuum_inputs",
        "fits",
        "artefacts",
        "plots",
        "numbers",
        "histories",
    ),
    *("functions", "function_history", "symmetry", "h4", "h4_tree_level", "warnings"),
)


class Chart(NamedTuple):
    """A figure with its words, which are HTML."""

    name: str  # of its files
    title: Markup
    panels: Sequence[Panel]
    caption: Markup = Markup()
    findings: Sequence[Markup] = ()


class Listing(NamedTuple):
    """A table on the page. With a summary it is folded."""

    headings: Sequence[str]
    rows: list[Any]  # each a sequence of cells
    summary: str = ""


class Released(NamedTuple):
    """A plotted curve, for the data release."""

    quantity: str
    ensemble: str  # empty for what combines several
    curve: Curve
    about: Mapping[str, Any]  # how it was made


class Contents:
    """The sections' records go by the section's name."""

    def __init__(self, data: Iterable[Data]) -> None:
        self.data: dict[str, Data] = {}
        for each in data:
            name = first = each.name if isinstance(each, Ensemble) else each.theory.label or "own data"
            while name in self.data:
                name = f"{first} ({1 + sum(other.startswith(first) for other in self.data)})"
            self.data[name] = each
        self.ensembles = {name: each for name, each in self.data.items() if isinstance(each, Ensemble)}
        self.short = dict(zip(self.data, short_names(list(self.data)), strict=True))
        self.keys = {name: legend_key(self.short[name], place) for place, name in enumerate(self.data, 1)}
        self.observables: dict[str, str] = {}  # the titles of the sections that exhibits bring
        self.tensors: dict[str, str] = {}  # and of those within the tensor structures
        self.has_structures = False
        self.x_labels: dict[str, str] = {}  # of the curves against GeV, by their symbols
        self.introductions: dict[str, Markup] = {}
        self.charts: dict[str, list[Chart]] = defaultdict(list)
        self.listings: dict[str, list[Listing]] = defaultdict(list)
        self.remarks: dict[str, list[Markup]] = defaultdict(list)
        self.own_warnings: list[str] = []
        self.released: list[Released] = []
        self.dominant: dict[tuple[str, str, int], dict[str, float]] = defaultdict(dict)
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add(self, table: str, rows: pd.DataFrame, **first_columns: Any) -> None:
        self._parts[table].append(headed(rows, **first_columns))

    def table(self, name: str) -> pd.DataFrame:
        parts = self._parts[name]
        if len(parts) > 1:  # empty parts would blur the columns' types
            parts[:] = [pd.concat([rows for rows in parts if len(rows)] or parts[:1], ignore_index=True)]
        return parts[0]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.table(name) for name in self._parts}

    def free_name(self, wanted: str) -> str:
        """For a table. A script may have given its correlator the name of another, if only up to case."""
        name = re.sub(r"\W", "_", wanted)[:100]
        while name.lower() in map(str.lower, [*OWN_TABLES, *self._parts]):
            name += "_"
        return name

    @property
    def warnings(self) -> list[str]:
        """An ensemble finds damage only when it reads the rows, so this must be asked last."""
        given = (each.warnings if isinstance(each, Ensemble) else each.source.warnings for each in self.data.values())
        return list(dict.fromkeys(warning for warnings in (*given, self.own_warnings) for warning in warnings))

    def warn(self, warning: str) -> None:
        """On the page, and on the terminal too."""
        if warning not in self.warnings:
            self.own_warnings.append(warning)
            logging.getLogger("hpclat").warning(warning)

    def remark(self, section: str, ensemble: str, text: str) -> None:
        self.remarks[section].append(self.said_of(ensemble, text))

    def said_of(self, ensembles: str | Sequence[str], text: str) -> Markup:
        """After the names of those that it is about, if the report has others."""
        names = [self.short[name] for name in ([ensembles] if isinstance(ensembles, str) else ensembles) if name]
        return Markup("{}: {}").format("; ".join(names), text) if names and len(self.data) > 1 else escape(text)

    def note_dominant(self, ensemble: str, what: str, found: Iterable[Dominant]) -> None:
        for replica, time, shift in found:
            shifts = self.dominant[ensemble, replica, time]
            shifts[what] = max(shift, shifts.get(what, 0))

    def layer(self, ensemble: str, rows: pd.DataFrame, smooth: bool = False, in_gev: bool = False) -> Layer:
        """An ensemble keeps its colour and marker throughout. A dagger marks a doubtful scale."""
        key = self.keys[ensemble]
        if temperature := self.temperature(ensemble):
            key += f", $T$ = {temperature}"
        return Layer(
            rows, key + "†" * bool(in_gev and self.scale_doubt(ensemble)), list(self.data).index(ensemble), smooth
        )

    def temperature(self, ensemble: str) -> str:
        """Empty unless time is the shortest axis."""
        own = self.ensembles.get(ensemble)
        if not (own and own.is_thermal):
            return ""
        if isinstance(own.temperature, Obs):
            return f"{with_digits(1000 * own.temperature.value, 1000 * own.temperature.dvalue)} MeV"
        return f"1/({own.shape[-1]}a)"

    def scale_doubt(self, ensemble: str) -> str:
        return self.ensembles[ensemble].scale.warning if ensemble in self.ensembles else ""

    def scale_doubts(self, ensembles: Iterable[str]) -> list[Markup]:
        """What the daggers in a legend mean."""
        return [
            Markup("† ") + self.said_of(name, sentences([doubt]))
            for name in ensembles
            if (doubt := self.scale_doubt(name))
        ]


def headed(rows: pd.DataFrame, **columns: object) -> pd.DataFrame:
    return rows.assign(**columns)[[*columns, *(each for each in rows.columns if each not in columns)]]


def flagged(value: str, doubt: str) -> Markup:
    """A number on the page, marked if there is a doubt about it."""
    return Markup('<span class=doubt title="{}">{} (doubtful)</span>').format(doubt, value) if doubt else escape(value)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """So that no spreadsheet takes a user's name for a formula."""
    columns = [name for name in USERS_COLUMNS if name in table and table[name].notna().any()]
    return table.assign(**{name: table[name].str.replace(r"^(?=[-=+@\s])", "'", regex=True) for name in columns})


def caveats(panels: Sequence[Panel]) -> str:
    """What a caption must say of the points that are doubtful or not drawn."""
    tables = [layer.rows for panel in panels for layer in panel.layers]
    reasons = (reason for rows in tables for doubt in doubts(drawable(rows)) for reason in doubt.split("; ") if reason)
    kinds = list({re.sub(r"[\d.e+-]{2,}|\d", "", reason): reason for reason in reasons}.values())  # one of each
    said = []
    if kinds:
        more = "; and more, which the tables give" * (len(kinds) > MOST_REASONS)
        said.append(f"What is crossed out or dashed is doubtful: {'; '.join(kinds[:MOST_REASONS])}{more}")
    if missing := sum(len(rows) - len(drawable(rows)) for rows in tables):
        said.append(f"Left out as undefined or as noise: {missing} of {sum(map(len, tables))} points")
    return sentences(said)
