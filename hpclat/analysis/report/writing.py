"""Putting tables, figures and the page on the disk."""

import base64
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from os import PathLike
from pathlib import Path

import jinja2
import matplotlib.style
import pandas as pd

from hpclat import __version__
from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.lines.cuts import ANGLE, RADIUS
from hpclat.analysis.lines.h4 import tree_level_shape
from hpclat.analysis.report import findings, panels
from hpclat.analysis.report.contents import Contents
from hpclat.analysis.report.drawing import STYLE
from hpclat.analysis.report.figures import further_figures
from hpclat.analysis.report.options import Options
from hpclat.analysis.report.physics import physics_figures
from hpclat.analysis.report.provenance import provenance
from hpclat.analysis.report.tables import gather
from hpclat.analysis.report.typography import typeset, with_digits
from hpclat.errors import InputError, StorageError

FOLDERS = ("figures", "tables")
LONGEST_NAME = 120
USERS_COLUMNS = ("ensemble", "correlator", "line", "function")


def write_report(
    ensembles: Ensemble | Sequence[Ensemble],
    out: str | PathLike,
    *,
    tree_level: Sequence[Sequence[int]] = (),
    mu: float | None = None,
    cut: str | None = None,
    radius: float = RADIUS,
    angle: float = ANGLE,
) -> Path:
    """Write report.html, figures/ and tables/, and return the page's path.

    `tree_level` lists shapes to test H4 on. `mu` is in GeV; it and the cut are by default chosen to suit the data.
    """
    options = Options(mu, cut, radius, angle)
    ensembles, out = [ensembles] if isinstance(ensembles, Ensemble) else ensembles, Path(out).expanduser()
    page, tree_level = out / "report.html", [tree_level_shape(shape) for shape in tree_level]
    try:
        for folder in FOLDERS:
            (out / folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the report cannot go to {out}: {error.strerror}") from None
    contents = gather(ensembles, tree_level, options)
    try:
        remove_earlier(page)
        for name, table in contents.tables.items():
            as_text(table).to_csv(out / "tables" / f"{name}.csv", index=False)
        text = render(contents, options, write_figures(contents, out / "figures"))
        page.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise StorageError(f"cannot write {error.filename or out}: {error.strerror}") from None
    return page


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """So that no spreadsheet takes a user's name for a formula."""
    columns = [name for name in USERS_COLUMNS if name in table]
    return table.assign(**{name: table[name].str.replace(r"^(?=[-=+@\s])", "'", regex=True) for name in columns})


def remove_earlier(page: Path) -> None:
    """Left beside the new files, those of an earlier report would pass for current. Only what it links to goes."""
    if page.is_file():
        for name in re.findall(r'data-own href="((?:figures|tables)/[\w.-]+)"', page.read_text("utf-8", "replace")):
            (page.parent / name).unlink(missing_ok=True)
        page.unlink()


def write_figures(contents: Contents, folder: Path) -> dict[str, list[dict]]:
    sections, taken = defaultdict(list), set()
    with matplotlib.style.context(["default", STYLE]):
        for drawn in chain(physics_figures(contents), further_figures(contents)):
            name, figure = file_name(drawn.name), drawn.figure
            while name in taken:
                name += "_"
            taken.add(name)
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf")
            png = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
            shown = {"title": drawn.title, "caption": drawn.caption, "inches": figure.get_figwidth()}
            sections[drawn.section].append(shown | {"name": name, "png": png})
    return sections


def file_name(title: str) -> str:
    words = re.findall(r"[a-z0-9.-]+", title.lower())
    return "_".join(words)[:LONGEST_NAME]


def render(contents: Contents, options: Options, figures: dict[str, list[dict]]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpclat.analysis.report", ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["typeset"] = typeset
    return environment.get_template("page.html.jinja").render(
        version=__version__,
        contents=contents,
        options=options,
        ensembles=list(contents.ensembles.values()),
        tables=contents.tables,
        figures=figures,
        findings=findings,
        explanation=panels.explanation,
        provenance=provenance,
        with_digits=with_digits,
    )
