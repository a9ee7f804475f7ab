"""The figures that open the report: each quantity against the lattice momentum, with the ensembles overlaid."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from hpclat.analysis.report.contents import Contents
from hpclat.analysis.report.drawing import Drawn, draw, drawable, frame, grid, legend_on_top
from hpclat.analysis.report.findings import landmarks, planarity
from hpclat.analysis.report.typography import legend_name, typeset
from hpclat.correlators.derived import Quantity

LOG_RANGE = 20  # the least ratio of values that earns a logarithmic axis
CUT_NAMES = {"cylinder": "Cylinder cut.", "cone": "Cone cut.", "none": "No cut.", "h4": "H4 extrapolation."}
BINNED = "All their triangles are binned in s² = (p² + q² + k²)/2, and ŝ is s with p̂ for p."
NEARLY_SYMMETRIC = "It is from the nearly equilateral triangles, against the p̂ of their sides."
PLANARITY = (
    "At each s², the triangles are halved into the more equilateral and the more elongated ones. If the bare vertex "
    "depends on s² alone (planar degeneracy), the two halves agree. Here "
)


class Subject(NamedTuple):
    quantity: Quantity
    rows: pd.DataFrame  # in all its versions, of all ensembles
    momentum: str = "p"
    line: str = ""
    is_vertex: bool = False
    remark: str = ""


def physics_figures(contents: Contents) -> Iterator[Drawn]:
    """The propagators, each after its dressing; then the vertices; then the couplings."""
    found = list(subjects(contents))
    for subject in sorted(found, key=lambda each: (each.quantity.is_coupling, each.is_vertex)):
        for (version, x), rows in overlays(contents, subject).items():
            yield curve_figure(contents, subject, version, x, rows)
    for _, test in contents.tables["planarity"].iterrows() if "planarity" in contents.tables else ():
        yield from planarity_figure(contents, test)


def subjects(contents: Contents) -> Iterator[Subject]:
    def of(table: str, symbol: str) -> pd.DataFrame:
        rows = contents.tables.get(table, pd.DataFrame(columns=["quantity"]))
        return rows[rows.quantity.isin([symbol, f"{symbol}_GeV", f"{symbol}_MOM"])]

    for symbol, quantity in contents.curves.items():
        if len(rows := of("curves", symbol)):
            yield Subject(quantity, rows)
        if len(rows := of("triangles", symbol)):
            momentum, remark = ("p", NEARLY_SYMMETRIC) if quantity.is_coupling else ("s", BINNED)
            yield Subject(quantity, rows, momentum, is_vertex=True, remark=remark)
    for correlator, tensor in contents.tensors.items():
        stored = contents.stored(correlator)
        if tensor.dressing:
            for line, rows in stored[stored.quantity == tensor.dressing.symbol].groupby("line", sort=False):
                yield Subject(tensor.dressing, rows, rows.x_name.iloc[0], str(line), is_vertex=True)


def overlays(contents: Contents, subject: Subject) -> dict[tuple[str, str], pd.DataFrame]:
    """Each ensemble's most physical version. Only those in the same scheme and units share a figure."""
    found, symbol = defaultdict(list), subject.quantity.symbol
    for ensemble, own in subject.rows.groupby("ensemble", sort=False):
        shown = drawable(own)
        versions = [each for each in ("_MOM", "_GeV", "") if (shown.quantity == symbol + each).any()]
        where = f" at {subject.line}" if subject.line else ""
        if not versions:
            reasons = dict.fromkeys(note.split("; ")[0].removeprefix("undefined: ") for note in own.note)
            contents.omit(str(ensemble), subject.quantity, f"has no figure{where}: {'; '.join(reasons)}")
            continue
        x = "x_hat_GeV" if own.x_hat_GeV.notna().all() else "x_hat"
        found[versions[0], x].append(own[own.quantity == symbol + versions[0]])
    return {key: pd.concat(parts) for key, parts in found.items()}


def curve_figure(contents: Contents, subject: Subject, version: str, x: str, rows: pd.DataFrame) -> Drawn:
    quantity, shown = subject.quantity, drawable(rows)
    # Every ensemble has its place, so that it keeps its colour throughout the report.
    series = {legend_name(each): shown[shown.ensemble == name] for name, each in contents.ensembles.items()}
    figure, (axes,) = grid(1, keys=[key for key, each in series.items() if len(each)])
    draw(axes, series, x)
    legend_on_top(figure)
    frame(axes, x_label(subject.momentum, x), y_label(quantity, version, contents.mu), level(subject))
    if quantity.dimension and shown[x].min() > 0 and 0 < LOG_RANGE * shown.value.min() < shown.value.max():
        axes.set_yscale("log")
    elif not level(subject) and (shown.value > shown.error).all():
        top = 1.06 * (shown.value + shown.error).max()
        axes.set_ylim(0 if shown.value.min() > 0.03 * top else -0.03 * top, top)
    elif subject.momentum == "s":  # whether it crosses zero is the question
        axes.set_ylim(min(axes.get_ylim()[0], 0), 1.06 * axes.get_ylim()[1])
    reach = shown[x].max() or 1
    axes.set_xlim(0 if shown[x].min() > 0 else -0.03 * reach, 1.04 * reach)

    title = typeset(f"{quantity.meaning[0].upper()}{quantity.meaning[1:]} {quantity.label}")
    if subject.line:
        title += f" at {subject.line}"
    cuts = [CUT_NAMES[cut] for cut in rows.cut.unique()] if "cut" in rows else []
    sentences = [quantity.definition, subject.remark, scheme(subject, version, contents.mu), *cuts]
    if missing := len(rows) - len(shown):
        sentences.append(f"Left out as undefined or as noise: {missing} of {len(rows)} points.")
    caption = typeset(" ".join(filter(None, sentences)))
    unit = f" GeV^{{{quantity.dimension}}}".replace("-", "−") if version and quantity.dimension else ""
    x_name = f"{subject.momentum}\N{COMBINING CIRCUMFLEX ACCENT}"
    for name, own in shown.groupby("ensemble", sort=False):
        statement = typeset(f"{quantity.label} is {landmarks(own, x, x_name, unit)}.")
        caption += Markup("<span class=finding>{}: {}</span>").format(name, statement)
    return Drawn("physics", f"{quantity.symbol}{version} {subject.line}", title, caption, figure)


def level(subject: Subject) -> float | None:
    return 1 if subject.is_vertex and not subject.quantity.is_coupling else None


def x_label(momentum: str, x: str) -> str:
    return rf"$\hat {momentum}$ [GeV]" if x.endswith("GeV") else rf"$a\hat {momentum}$"


def y_label(quantity: Quantity, version: str, mu: float | None) -> str:
    label = rf"${quantity.label}\,(\mu={mu:g}\,\mathrm{{GeV}})$" if version == "_MOM" else f"${quantity.label}$"
    if not quantity.dimension:
        return label
    return f"{label} [GeV$^{{{quantity.dimension}}}$]" if version else f"${quantity.label}/a^{{{-quantity.dimension}}}$"


def scheme(subject: Subject, version: str, mu: float | None) -> str:
    quantity = subject.quantity
    if version == "_MOM":
        value = f"1/μ^{-quantity.dimension}" if quantity.dimension else "1"
        return f"It is renormalised to {value} at μ = {mu:g} GeV."
    if quantity.is_coupling:
        return "It needs no renormalisation."
    return "It is bare, with the factor 2β/N." if version and quantity.rescaled else "It is bare."


def planarity_figure(contents: Contents, test: pd.Series) -> Iterator[Drawn]:
    rows = contents.tables["triangles"]
    rows = drawable(rows[rows.ensemble == test.ensemble])
    halves = {half: rows[rows.quantity == f"g3_{half}"] for half in ("equilateral", "elongated")}
    if not any(map(len, halves.values())):
        contents.omit(test.ensemble, contents.curves["g3"], f"has no figure by the triangles' shape; {planarity(test)}")
        return
    x = "x_hat_GeV" if rows.x_hat_GeV.notna().all() else "x_hat"
    series = {f"more {half}": each for half, each in halves.items()}
    figure, (axes,) = grid(1, keys=list(series))
    draw(axes, series, x, dodge=True)
    legend_on_top(figure)
    frame(axes, x_label("s", x), "$g_3$", 1)
    title = typeset("Does g_3 depend on s² alone? ") + test.ensemble
    yield Drawn("physics", f"planarity {test.ensemble}", title, typeset(PLANARITY + planarity(test)), figure)
