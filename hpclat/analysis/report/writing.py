"""Gathering a report, and putting its tables, figures, release and page on the disk."""

import base64
import re
import reprlib
from collections.abc import Iterable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
import pandas as pd

from hpclat import __version__
from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.lines.cuts import ANGLE, RADIUS
from hpclat.analysis.lines.h4 import tree_level_shape
from hpclat.analysis.lines.line import Line
from hpclat.analysis.overview import Data, Options, Overview
from hpclat.analysis.report.contents import Chart, Contents, as_text
from hpclat.analysis.report.continuum import add_analysis
from hpclat.analysis.report.curves import add_curves, described
from hpclat.analysis.report.drawing import STYLE
from hpclat.analysis.report.exhibits import add_exhibits, add_functions
from hpclat.analysis.report.health import add_ensembles, add_health
from hpclat.analysis.report.layout import figure_of
from hpclat.analysis.report.release import FILES, write_release
from hpclat.analysis.report.sharing import shared
from hpclat.analysis.report.structures import RELEASED_LINE, add_h4, add_structures
from hpclat.analysis.report.typography import file_name
from hpclat.analysis.several.analysis import Analysis
from hpclat.errors import InputError, StorageError

OWN_FILE = re.compile(r'data-own href="((?:figures|tables|release)/[\w.-]+)"')


def write_report(
    ensembles: Data | Iterable[Data] | Analysis,
    out: str | PathLike,
    *,
    tree_level: Sequence[Sequence[int]] = (),
    mu: float | None = None,
    cut: str | None = None,
    radius: float = RADIUS,
    angle: float = ANGLE,
    structures: bool | None = None,
    release: bool = True,
) -> Path:
    """Write report.html, figures/, tables/ and release/ in the folder `out`, and return the page's path.

    `ensembles` is an ensemble, a line of `from_array`, a list of these, or what `read_analysis` returns. `mu` is in
    GeV; it and the `cut`, with its `radius` and `angle`, are by default chosen to suit the data. `tree_level` lists
    shapes to test H4 on. `structures` says whether the tensor structures are analysed, which takes most of the time:
    by default they are, unless an analysis file decides. `release` says whether release/ is written.
    """
    options, shapes = Options(mu, cut, radius, angle), [tree_level_shape(shape) for shape in tree_level]
    analysis, out = ensembles if isinstance(ensembles, Analysis) else None, Path(out).expanduser()
    data: Any = analysis.ensembles if analysis else ensembles
    data = [data] if isinstance(data, Ensemble | Line | str) or not isinstance(data, Iterable) else list(data)
    if others := [each for each in data if not isinstance(each, Ensemble | Line)]:
        makers = "load, load_all, read_analysis or from_array"
        raise InputError(f"a report is of what {makers} return, not of {reprlib.repr(others[0])}")
    if analysis and options != Options():
        raise InputError("an analysis file sets μ and the cut itself, since its limits and fits depend on them")
    if analysis:
        further = dict(analysis.keywords)
        options = Options(analysis.mu, further.pop("cut"), further.pop("radius"), further.pop("angle"), further)
    if structures is None:
        structures = analysis.structures if analysis else True
    try:
        for folder in ("figures", "tables"):
            (out / folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the report cannot go to {out}: {error.strerror}") from None
    contents, overview = gather(data, options, shapes, structures, analysis)
    try:
        return write(contents, overview, out, release)
    except OSError as error:
        raise StorageError(f"cannot write {error.filename or out}: {error.strerror}") from None


def gather(
    data: Sequence[Data],
    options: Options,
    tree_level: Sequence[Sequence[int]] = (),
    structures: bool = True,
    analysis: Analysis | None = None,
) -> tuple[Contents, Overview]:
    contents = Contents(data)
    overview = Overview(contents.data, options)
    add_ensembles(contents)
    add_curves(contents, overview)
    if analysis:
        add_analysis(contents, analysis, options)
    add_exhibits(contents)
    add_functions(contents)
    if structures:
        add_structures(contents)
    add_h4(contents, tree_level)
    add_health(contents)
    if contents.warnings:
        contents.add("warnings", pd.DataFrame({"warning": contents.warnings}))
    return contents, overview


def write(contents: Contents, overview: Overview, out: Path, release: bool) -> Path:
    page = out / "report.html"
    remove_earlier(page)
    for name, table in contents.tables.items():
        as_text(table).to_csv(out / "tables" / f"{name}.csv", index=False, errors="replace")
    index = write_release(contents, out / "release") if release and contents.released else pd.DataFrame()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hpclat.analysis.report", ""), autoescape=True, undefined=jinja2.StrictUndefined
    )
    text = environment.get_template("page.html.jinja").render(
        version=__version__,
        contents=contents,
        overview=overview,
        cuts=list(dict.fromkeys(described(each.cut, overview.options) for each in overview.chosen if each.cut)),
        figures=write_figures(contents, out / "figures"),
        released=index.to_dict("records"),
        kinds_of_file=FILES,
        longest_released=RELEASED_LINE,
    )
    page.write_text(text, encoding="utf-8", errors="replace")
    return page


def remove_earlier(page: Path) -> None:
    """Left beside the new files, those of an earlier report would pass for current. Only what it links to goes."""
    if page.is_file():
        for name in OWN_FILE.findall(page.read_text("utf-8", "replace")):
            (page.parent / name).unlink(missing_ok=True)
        page.unlink()


def write_figures(contents: Contents, folder: Path) -> dict[str, list[dict[str, Any]]]:
    """It gives what the page needs of each, by section."""
    taken: set[str] = set()
    charts = [(section, chart) for section, own in contents.charts.items() for chart in own]
    written = shared([partial(write_figure, chart, folder, file_name(chart.name, taken)) for _, chart in charts])
    sections: dict[str, list[dict[str, Any]]] = {}
    for (section, chart), each in zip(charts, written, strict=True):
        sections.setdefault(section, []).append(chart._asdict() | each)
    return sections


def write_figure(chart: Chart, folder: Path, name: str) -> dict[str, Any]:
    with matplotlib.style.context(["default", STYLE]):
        figure = figure_of(chart.panels)
        figure.savefig(folder / f"{name}.png")
        figure.savefig(folder / f"{name}.pdf")
    png = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    return {"name": name, "png": png, "inches": figure.get_figwidth()}
