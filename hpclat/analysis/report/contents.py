"""All that a report shows: its tables, what their rows mean, and what had to be left out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.correlators.derived import Quantity
from hpclat.symmetry.legs import Legs

STORED = "stored"
OWN_TABLES = (
    *("ensembles", "history", "polyakov", "curves", "triangles", "planarity"),
    *("functions", "function_history", "symmetry", "h4", "h4_tree_level"),
)


class Tensor(NamedTuple):
    """What a correlator says of itself."""

    table: str
    title: str
    legs: Legs
    symbol: str  # in LaTeX. Its form factors carry it as a subscript
    dressing: Quantity | None  # if it is a vertex that has one


class Omission(NamedTuple):
    ensemble: str
    quantity: Quantity
    what: str


@dataclass
class Contents:
    ensembles: dict[str, Ensemble]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    tensors: dict[str, Tensor] = field(default_factory=dict)  # by the correlators' names
    curves: dict[str, Quantity] = field(default_factory=dict)  # by their symbols
    omissions: list[Omission] = field(default_factory=list)
    mu: float | None = None

    def add(self, parts: Iterator[tuple[str, str, pd.DataFrame]]) -> None:
        """Rows, each with the name of their ensemble and of their table."""
        found = defaultdict(list)
        for ensemble, table, rows in parts:
            found[table].append(headed(rows, ensemble=ensemble))
        for name, own in found.items():  # empty parts would blur the columns' types
            self.tables[name] = pd.concat([rows for rows in own if len(rows)] or own[:1], ignore_index=True)

    def omit(self, ensemble: Ensemble | str, quantity: Quantity, what: str) -> None:
        omission = Omission(ensemble if isinstance(ensemble, str) else ensemble.name, quantity, what)
        if omission not in self.omissions:
            self.omissions.append(omission)

    def stored(self, correlator: str) -> pd.DataFrame:
        """A correlator's rows, without the other averages of its images."""
        rows = self.tables[self.tensors[correlator].table]
        return rows[rows.average == STORED]


def headed(rows: pd.DataFrame, **columns: object) -> pd.DataFrame:
    return rows.assign(**columns)[[*columns, *rows.columns]]
