"""Putting tables, figures and the page on the disk."""

import base64
import re
from collections import defaultdict
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import jinja2
import matplotlib.style

from hpclat import __version__
from hpclat.analysis.ensemble import Ensemble
from hpclat.analysis.h4 import tree_level_shape
from hpclat.analysis.report.drawing import STYLE
from hpclat.analysis.report.figures import TITLES, make_figures
from hpclat.analysis.report.findings import findings, with_digits
from hpclat.analysis.report.tables import Tables, make_tables
from hpclat.errors import InputError, StorageError

FOLDERS = ("figures", "tables")
LONGEST_NAME = 120


def write_report(
    ensembles: Ensemble | Sequence[Ensemble], out: str | PathLike, *, tree_level: Sequence[Sequence[int]] = ()
) -> Path:
    """Write report.html, figures/ and tables/, and return the page's path. `tree_level` lists shapes to test H4 on."""
    ensembles, out = [ensembles] if isinstance(ensembles, Ensemble) else ensembles, Path(out).expanduser()
    page, tree_level = out / "report.html", [tree_level_shape(shape) for shape in tree_level]
    try:
        for folder in FOLDERS:
            (out / folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the report cannot go to {out}: {error.strerror}") from None
    tables = make_tables(ensembles, tree_level)
    try:
        remove_earlier(page)
        for name, table in tables.items():
            table.to_csv(out / "tables" / f"{name}.csv", index=False)
        text = render(ensembles, tables, write_figures(tables, out / "figures"))
        page.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise StorageError(f"cannot write {error.filename or out}: {error.strerror}") from None
    return page


def remove_earlier(page: Path) -> None:
    """Left beside the new files, those of an earlier report would pass for current. Only what it links to goes."""
    if page.is_file():
        for name in re.findall(r'data-own href="((?:figures|tables)/[\w.-]+)"', page.read_text("utf-8", "replace")):
            (page.parent / name).unlink(missing_ok=True)
        page.unlink()


def write_figures(tables: Tables, folder: Path) -> dict[str, list[dict]]:
    sections, taken = defaultdict(list), set()
    with matplotlib.style.context(["default", STYLE]):
        for section, title, figure in make_figures(tables):
            name = file_name(title)
            while name in taken:
                name += "_"
            taken.add(name)
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf")
            png = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
            sections[section].append({"title": title, "name": name, "png": png, "inches": figure.get_figwidth()})
    return sections


def file_name(title: str) -> str:
    words = re.findall(r"[a-z0-9.-]+", title.lower())
    return "_".join(words)[:LONGEST_NAME]


def render(ensembles: Sequence[Ensemble], tables: Tables, figures: dict[str, list[dict]]) -> str:
    names = [
        *(each.name for each in ensembles),
        *(tables["h4_tree_level"].ensemble if "h4_tree_level" in tables else ()),
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpclat.analysis.report", ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("page.html.jinja").render(
        version=__version__,
        ensembles=ensembles,
        findings={name: findings(tables, name) for name in dict.fromkeys(names)},
        tables=tables,
        figures=figures,
        correlators=TITLES,
        with_digits=with_digits,
    )
