"""The section that opens the report: each quantity against the lattice momentum, with the ensembles overlaid."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from hpclat.analysis.overview import Chosen, Omission, Options, Overview, ratio
from hpclat.analysis.report.contents import Chart, Contents, Released, caveats, headed
from hpclat.analysis.report.drawing import Panel, doubts, drawable
from hpclat.analysis.report.typography import EXACT, capital, sentences, typeset, with_digits
from hpclat.correlators.derived import Quantity
from hpclat.statistics.curve import Curve
from hpclat.statistics.outliers import dominant_in, peak

CUT_NAMES = {"cylinder": "Cylinder cut", "cone": "Cone cut", "none": "No cut", "h4": "H4 extrapolation", "": ""}
HAT = "\N{COMBINING CIRCUMFLEX ACCENT}"


class Version(NamedTuple):
    """A quantity bare in lattice units, bare in GeV, or renormalised, as its suffix in the tables says."""

    chosen: Chosen
    suffix: str
    curve: Curve  # over GeV if there is a scale
    rows: pd.DataFrame

    @property
    def in_gev(self) -> bool:
        return self.chosen.in_gev is not None and (bool(self.suffix) or not self.chosen.quantity.dimension)


def add_curves(contents: Contents, overview: Overview) -> None:
    """Only versions in the same scheme and units share a figure. The couplings come last."""
    figures, omissions = defaultdict(list), list(overview.omissions)
    for chosen in overview.chosen:
        contents.x_labels.setdefault(chosen.quantity.symbol, x_label(chosen, in_gev=True))
        versions = list(versions_of(chosen))
        for version in versions:
            add_rows(contents, version, overview.mu)
        if shown := [version for version in versions if len(drawable(version.rows))]:
            best = shown[-1]
            contents.note_dominant(chosen.ensemble, chosen.quantity.symbol, dominant_in(shown[0].curve))
            figures[chosen.observable, chosen.quantity.symbol, best.suffix, best.in_gev, chosen.line].append(best)
        else:
            reasons = dict.fromkeys(note.split("; ")[0].removeprefix("undefined: ") for note in versions[0].rows.note)
            what = f"has no figure{chosen.where}: {'; '.join(reasons)}"
            omissions.append(Omission(chosen.ensemble, chosen.quantity, what))
    for overlaid in sorted(figures.values(), key=lambda each: each[0].chosen.quantity.is_coupling):
        contents.charts["physics"] += charts(contents, overlaid, overview)

    concerned = defaultdict(list)
    for name, quantity, what, is_surprise in omissions:
        text = Markup("The {} {} {}.").format(quantity.meaning, typeset(quantity.label), what.rstrip("."))
        concerned[text].append(name)
        if is_surprise:
            contents.warn(f"{name}: {quantity.symbol} {what}")
    for text, names in concerned.items():
        contents.remarks["omissions"].append(contents.said_of(names * (len(names) < len(contents.data)), text))
    if overview.options.mu and not overview.has_use_for_mu:
        contents.warn(f"μ = {overview.mu:g} GeV is not used: there is no curve with a scale")


def versions_of(chosen: Chosen) -> Iterator[Version]:
    """A pure number against GeV has the scale's error, and keeps the one at a fixed lattice momentum beside it."""
    bare = chosen.bare.table()
    if chosen.in_gev is None or chosen.quantity.dimension:
        yield Version(chosen, "", chosen.bare, bare)
    else:
        yield Version(chosen, "", chosen.in_gev, chosen.in_gev.table().assign(lattice_error=bare.error))
    if chosen.in_gev is not None and chosen.quantity.dimension:
        yield Version(chosen, "_GeV", chosen.in_gev, chosen.in_gev.table())
    if chosen.renormalised is not None:
        yield Version(chosen, "_MOM", chosen.renormalised, chosen.renormalised.table())


def add_rows(contents: Contents, version: Version, mu: float | None) -> None:
    """What has an analysis of its own also has a table of its own."""
    chosen, x = version.chosen, version.chosen.bare.x
    rows = headed(version.rows.drop(columns="x"), x_hat=x, x_hat_GeV=x / chosen.spacing).assign(unit=unit(version))
    if "s2" in rows:
        rows = rows.assign(s2_GeV2=rows.s2 / chosen.spacing**2)
    if chosen.line:
        rows = rows.assign(line=chosen.line)
    if version.in_gev and (doubt := contents.scale_doubt(chosen.ensemble)):
        rows = rows.assign(scale_doubt=doubt)
    table, cut = (chosen.observable, {}) if chosen.derived.analysis else ("curves", {"cut": chosen.cut})
    names = {"ensemble": chosen.ensemble, "quantity": chosen.quantity.symbol + version.suffix}
    contents.add(table, rows, **names, **cut, mu_GeV=mu if version.suffix == "_MOM" else np.nan)


def unit(version: Version) -> str:
    power = version.chosen.quantity.dimension
    return "" if not power else f"GeV^{power}" if version.suffix else "lattice"


def charts(contents: Contents, overlaid: Sequence[Version], overview: Overview) -> Iterator[Chart]:
    """What falls like a power of the momentum is shown on logarithmic axes too."""
    first, mu = overlaid[0], overview.mu
    chosen, quantity, names = first.chosen, first.chosen.quantity, [each.chosen.ensemble for each in overlaid]
    is_vertex = chosen.derived.dressing == quantity.symbol and not chosen.derived.propagator
    reference, ratios = ratios_of(overlaid)
    panel = Panel(
        x_label(chosen, first.in_gev),
        y_label(quantity, first.suffix, mu),
        [contents.layer(each.chosen.ensemble, each.rows, in_gev=first.in_gev) for each in overlaid],
        level=1 if is_vertex and not quantity.dimension else None,
        from_zero="xy",
        ratios=[contents.layer(name, curve.table()) for name, curve in ratios.items()],
        ratio_label="ratio",
    )
    title = typeset(f"{capital(quantity.meaning)} {quantity.label}") + chosen.where
    definition = sentences([quantity.definition, scheme(quantity, first.suffix, mu)])
    caption = typeset(f"{definition} {sentences(CUT_NAMES[each.chosen.cut] for each in overlaid)} ")
    if ratios:
        caption += Markup("The ratios are to {}. ").format(contents.short[reference])
    findings = [contents.said_of(each.chosen.ensemble, landmarks(each)) for each in overlaid]
    daggers = contents.scale_doubts(names if first.in_gev else ())
    name = f"{quantity.symbol}{first.suffix} {chosen.line}".strip()
    yield Chart(name, title, [panel], Markup(" ").join([caption, caveats([panel]), *daggers]), findings)

    positive = [layer._replace(rows=layer.rows[(layer.rows.x > 0) & (layer.rows.value > 0)]) for layer in panel.layers]
    if quantity.dimension < 0 and max(len(drawable(layer.rows)) for layer in positive) > 1:
        logarithmic = panel._replace(layers=positive, log="xy")
        caption = Markup(" ").join([caption, caveats([logarithmic]), *daggers])
        yield Chart(f"{name} log", title + ", on logarithmic axes", [logarithmic], caption)

    for each in overlaid:
        about: dict[str, object] = {"meaning": quantity.meaning, "definition": definition, "unit": unit(each)}
        about |= {"x": x_name(chosen, each.in_gev) + " in GeV" * each.in_gev, "line": chosen.line}
        about |= {"cut": described(each.chosen.cut, overview.options), **overview.options.further}
        about |= {"mu_GeV": mu if each.suffix == "_MOM" else ""}
        contents.released.append(Released(name, each.chosen.ensemble, each.curve, about))


def ratios_of(overlaid: Sequence[Version]) -> tuple[str, dict[str, Curve]]:
    """The ensemble with the finest lattice, or the first, and the others over it."""
    finest = min(overlaid, key=lambda each: each.chosen.spacing if each.in_gev else 0)
    comparable = finest.in_gev and not finest.chosen.line  # on other lattices a line has other kinematics
    found = {
        each.chosen.ensemble: ratio(each.curve, finest.curve, comparable) for each in overlaid if each is not finest
    }
    return finest.chosen.ensemble, {name: each for name, each in found.items() if each and len(drawable(each.table()))}


def x_label(chosen: Chosen, in_gev: bool) -> str:
    if own := chosen.derived.abscissa_label.replace("ap", f"a{chosen.momentum}").replace("|", r"\,|\,"):
        return f"${own}/a$ [GeV]" if in_gev else f"${own}$"
    return rf"$\hat {chosen.momentum}$ [GeV]" if in_gev else rf"$a\hat {chosen.momentum}$"


def x_name(chosen: Chosen, in_gev: bool) -> str:
    """The same in a sentence, without the unit."""
    return re.sub(r"\\hat (.)", rf"\1{HAT}", x_label(chosen, in_gev).split("$")[1]).replace(r"\,", "").replace("\\", "")


def y_label(quantity: Quantity, suffix: str, mu: float | None) -> str:
    label = rf"${quantity.label}\,(\mu={mu:g}\,\mathrm{{GeV}})$" if suffix == "_MOM" else f"${quantity.label}$"
    if not (power := quantity.dimension):
        return label
    if suffix:
        return f"{label} [GeV]" if power == 1 else f"{label} [GeV$^{{{power}}}$]"
    if power < 0:
        return f"${quantity.label}/a^{{{-power}}}$"
    return f"$a{quantity.label}$" if power == 1 else f"$a^{{{power}}}{quantity.label}$"


def scheme(quantity: Quantity, suffix: str, mu: float | None) -> str:
    if suffix == "_MOM" and quantity.renormalised_by:
        return f"It has the factor that renormalises {quantity.renormalised_by} at μ = {mu:g} GeV"
    if suffix == "_MOM":
        power = quantity.dimension
        value = "1" if not power else f"1/μ^{-power}" if power < 0 else f"μ^{power}"
        return f"It is renormalised to {value} at μ = {mu:g} GeV"
    if not quantity.is_renormalised:
        return "" if "renormalis" in quantity.definition else "It needs no renormalisation"
    return "It is bare, with the factor 2β/N" if suffix and quantity.rescaled else "It is bare"


def described(cut: str, options: Options) -> str:
    cylinder = f"within {options.radius:g} × 2π/L of a diagonal of the lattice, for its shortest spatial extent L"
    meanings = {
        "cylinder": f"the momenta {cylinder}",
        "cone": f"the momenta within {options.angle:g}° and {cylinder}",
        "none": "all momenta",
        "h4": "the dependence on the direction of p is fitted away",
    }
    return f"{CUT_NAMES[cut]}: {meanings[cut]}." if cut else ""


def landmarks(version: Version) -> Markup:
    """A curve's first point, and its maximum if that stands out between the ends, or else its last point."""
    rows, name = drawable(version.rows).sort_values("x", kind="stable"), x_name(version.chosen, version.in_gev)
    rows = rows.assign(doubt=doubts(rows))
    power = version.chosen.quantity.dimension if version.suffix else 0
    unit = "" if not power else " GeV" if power == 1 else f" GeV^{{{power}}}".replace("-", "−")

    def point(row: pd.Series) -> str:
        where = f"{name} = {row.x:.3g}" + " GeV" * bool(version.in_gev and row.x)
        return f"{with_digits(row.value, row.error)}{unit} at {where}{' (doubtful)' * bool(row.doubt)}"

    text = f"{version.chosen.quantity.label} is {point(rows.iloc[0])}"
    if (top := peak(rows, EXACT)) is not None:
        return typeset(f"{text}, and peaks with {point(top)}.")
    return typeset(f"{text}, and {point(rows.iloc[-1])}." if len(rows) > 1 else f"{text}.")
