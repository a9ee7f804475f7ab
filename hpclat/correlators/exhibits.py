"""What an observable can put in the report beyond its declared quantities: plots, numbers, histories and tables.

They are plain records, which `Derived.exhibits` yields for one ensemble. The report draws and tabulates them, overlays
the ensembles, and releases every curve with its covariance. Titles, captions and remarks are text in which `_` and `^`
work as in LaTeX. The labels of axes, series and marks are matplotlib's, with mathematics between dollars.

A `doubt` says why a value is badly fitted, extrapolated or assumed, and stands wherever that value is shown.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve
    from hpclat.statistics.pointwise import Value


class Series(NamedTuple):
    """One curve of a plot."""

    curve: Curve
    label: str = ""  # needed if the plot has several
    smooth: bool = False  # it is drawn as a line with a band, not as points
    fit: Curve | None = None  # a band to draw beneath it
    doubt: str = ""  # about the fit if there is one, and else about the curve


class Mark(NamedTuple):
    """A vertical line at `x`, a horizontal one at `y`, or with both a point."""

    label: str = ""
    x: Value | None = None
    y: Value | None = None


class Plot(NamedTuple):
    """Plots of different ensembles share a figure if their names and their axes' labels agree."""

    name: str  # of its files, and its `quantity` in the tables
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""  # what holds for any ensemble
    finding: str = ""  # what it shows for this one
    marks: Sequence[Mark] = ()
    log: Literal["", "x", "y", "xy"] = ""
    together: bool = False  # its series are to be compared, so that each ensemble has a panel, and not each series


class Number(NamedTuple):
    """One result, such as a scale or a mass."""

    name: str  # its `quantity` in the tables
    label: str  # text, as for titles
    value: Value
    unit: str = ""
    meaning: str = ""
    doubt: str = ""
    health: bool = False  # it stands under Health, with its τ_int, and not among the results


class History(NamedTuple):
    """A real number for each configuration. Under Health it gets a panel, its mean and its τ_int."""

    name: str  # of its column
    label: str  # text, as for titles
    values: ArrayLike  # in the order of `Stored.series`


class Remark(NamedTuple):
    """A sentence under the observable's heading, or in the box of warnings at the top of the page."""

    text: str
    warning: bool = False


class Table(NamedTuple):
    """Rows for the file tables/NAME.csv, which the page links to. The report adds the column `ensemble`."""

    name: str
    rows: Any  # what pandas makes a table of, such as a list of dictionaries


Exhibit: TypeAlias = Plot | Number | History | Remark | Table
