"""The sections that an analysis file brings: continuum limits, the shrinking of artefacts, and fits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from hpclat.analysis.overview import Options, ratio
from hpclat.analysis.report.contents import Chart, Contents, Listing, Released, caveats, flagged, headed
from hpclat.analysis.report.curves import described, y_label
from hpclat.analysis.report.drawing import BLACK, Layer, Panel, drawable
from hpclat.analysis.report.typography import capital, sentences, typeset, with_digits
from hpclat.analysis.several.analysis import Analysis, Fitted
from hpclat.analysis.several.analysis_file import CONTINUUM
from hpclat.analysis.several.artefacts import Artefacts
from hpclat.analysis.several.continuum import Limit
from hpclat.correlators.derived import Quantity
from hpclat.statistics.caveats import together
from hpclat.statistics.curve import NOISY

COLUMNS = ("x_hat_GeV", "value", "error", "systematic", "chi2", "dof")  # that continuum.csv starts with
HEADINGS = ("momentum in GeV", "value", "systematic", "χ² / dof", "p-value", "doubt")
MOST_PANELS = 6  # of a figure against the spacing


def add_analysis(contents: Contents, analysis: Analysis, options: Options) -> None:
    contents.own_warnings += analysis.warnings
    made = {"cut": described(options.cut or "", options), **options.further}
    for limit in analysis.limits.values():
        add_limit(contents, limit, made)
    for name, each in analysis.artefacts.items():
        add_artefacts(contents, name, each)
    for name, fitted in analysis.fits.items():
        add_fit(contents, name, fitted, analysis, made)
    if analysis.text:
        contents.introductions["made"] = Markup("<h3>The analysis file</h3><pre>{}</pre>").format(analysis.text)


def labels(contents: Contents, quantity: Quantity, name: str, mu: float | None) -> tuple[str, str]:
    """Of the axes. `name` is the quantity's in the tables."""
    suffix = name.removeprefix(quantity.symbol)
    return contents.x_labels[quantity.symbol], y_label(quantity, suffix, mu)


def add_limit(contents: Contents, limit: Limit, made: dict) -> None:
    quantity, rows = limit.quantity, limit.table().assign(systematic=limit.systematic, doubt=limit.doubts)
    unit = f"GeV^{quantity.dimension}" if quantity.dimension else ""
    table = rows.rename(columns={"x": "x_hat_GeV"}).assign(mu_GeV=limit.mu, order=limit.order, unit=unit)
    contents.add("continuum", headed(table, quantity=limit.name, **{name: table[name] for name in COLUMNS}))
    about = {"meaning": quantity.meaning, "definition": quantity.definition, "unit": unit, "mu_GeV": limit.mu, **made}
    about["x"] = "momentum in GeV"
    contents.released.append(Released(f"continuum {limit.name}", "", limit, about | {"method": limit.method}))
    for name, curve in limit.on.items():
        contents.add(
            "continuum_inputs",
            curve.table().rename(columns={"x": "x_hat_GeV"}),
            ensemble=name,
            quantity=limit.name,
            a_fm=limit.spacings[name],
        )
        method = "interpolated to the momenta of the continuum limit"
        contents.released.append(Released(f"{limit.name} interpolated", name, curve, about | {"method": method}))

    title = typeset(f"{capital(quantity.meaning)} {quantity.label}")
    contents.listings["continuum"].append(Listing(HEADINGS, list(listed(rows)), title))
    if drawable(rows).empty:
        contents.remarks["omissions"].append(title + " has no value in the continuum: see the warnings.")
        return
    ratios = {name: ratio(curve, limit, interpolate=False) for name, curve in limit.on.items()}
    panel = Panel(
        *labels(contents, quantity, limit.name, limit.mu),
        [
            *(contents.layer(name, each.table(), in_gev=True) for name, each in limit.on.items()),
            Layer(rows, "$a = 0$", BLACK),
        ],
        log="xy" if quantity.dimension < 0 and limit.x.min() > 0 and (drawable(rows).value > 0).all() else "",
        ratios=[contents.layer(name, each.table()) for name, each in ratios.items() if each],
        ratio_label="ratio",
    )
    daggers = contents.scale_doubts(limit.on)
    caption = Markup(" ").join([limit.method, "The ratios are to the limit.", caveats([panel]), *daggers])
    contents.charts["continuum"].append(Chart(f"continuum {limit.name}", title + " in the continuum", [panel], caption))

    panels, power = list(spacing_panels(contents, limit, panel.y_label)), "a²" if limit.order == 2 else "a"
    some = f"These are {len(panels)} of the {len(limit)} momenta. " * (len(panels) < len(limit))
    caption = Markup(" ").join(
        [f"{some}The band is the fitted line with its statistical error.", caveats(panels), *daggers]
    )
    contents.charts["spacing"].append(
        Chart(f"continuum {limit.name} against a", title + f" against {power}", panels, caption)
    )


def listed(rows: pd.DataFrame) -> Iterator[list]:
    for _, row in rows.iterrows():
        if np.isnan(row.value):
            yield [f"{row.x:.4g}", "–", "–", "–", "–", row.note]
        else:
            doubt = together([NOISY if NOISY in row.note else "", row.doubt])
            value = flagged(with_digits(row.value, row.error), doubt)
            test = (f"{row.chi2:.1f} / {row.dof:g}", f"{row.p_value:.2g}") if row.dof else ("–", "–")
            yield [f"{row.x:.4g}", value, f"{row.systematic:.2g}", *test, doubt]


def spacing_panels(contents: Contents, limit: Limit, label: str) -> Iterator[Panel]:
    """At momenta spread evenly over those that have a limit. At μ itself there is nothing to see."""
    rows = drawable(limit.table().assign(doubt=limit.doubts))
    places = rows.index[rows.x != limit.mu] if len(rows) > 1 else rows.index
    x_label = "$a^2$ [fm$^2$]" if limit.order == 2 else "$a$ [fm]"
    for place in places[np.unique(np.linspace(0, len(places) - 1, MOST_PANELS).round().astype(int))]:
        points, band = limit.against_spacing(place)
        own, row = points.table(), rows.loc[place]
        layers = [contents.layer(name, own[j : j + 1], in_gev=True) for j, name in enumerate(limit.on)]
        layers += [Layer(band.table(), "", BLACK, smooth=True), Layer(rows.loc[[place]].assign(x=0), "$a = 0$", BLACK)]
        test = rf", $\chi^2$/dof = {row.chi2:.1f}/{row.dof:g}" if row.dof else ", untested"
        yield Panel(x_label, label, layers, title=f"{row.x:.4g} GeV{test}", from_zero="x")


def add_artefacts(contents: Contents, name: str, found: Artefacts) -> None:
    about = {"meaning": f"{found.title}: the mean of {found.label} in bins", "x": "s in GeV"}
    for ensemble, curve in found.on.items():
        for quantity, each in (("bin", curve), ("mean", found.means[ensemble])):
            contents.add(
                "artefacts",
                each.table().rename(columns={"x": "s_GeV"}),
                ensemble=ensemble,
                name=name,
                quantity=quantity,
            )
        contents.released.append(Released(f"artefacts {name}", ensemble, curve, about))
    for quantity, each in (("power", found.powers), ("power of the mean", found.power)):
        contents.add(
            "artefacts", each.table().rename(columns={"x": "s_GeV"}), ensemble="", name=name, quantity=quantity
        )
    contents.released.append(
        Released(f"artefacts {name} power", "", found.powers, about | {"meaning": "the power of a"})
    )

    layers = [contents.layer(ensemble, curve.table(), in_gev=True) for ensemble, curve in found.on.items()]
    is_positive = all((drawable(layer.rows).value > 0).all() for layer in layers)
    panels = [
        Panel("$s$ [GeV]", f"${found.label}$", layers, None if is_positive else 0, log="y" * is_positive),
        Panel("$s$ [GeV]", "$n$", [Layer(found.powers.table(), "", BLACK)], level=2),
    ]
    if panels := [panel for panel in panels if any(len(drawable(layer.rows)) for layer in panel.layers)]:
        row = found.power.table().assign(doubt=found.power.doubts).iloc[0]
        power = flagged(with_digits(row.value, row.error), row.doubt) if np.isfinite(row.value) else row.note
        caption = (
            "Means in bins of s, where s² is half the sum of the legs' squared momenta. The size of the structures "
            f"that the continuum lacks goes like a^n. {caveats(panels)}"
        )
        title = escape(f"{found.title}: ") + typeset(found.label)
        finding = Markup("Over all bins, n is {}.").format(power)
        contents.charts["continuum"].append(Chart(f"artefacts {name}", title, panels, typeset(caption), [finding]))


def with_errors(row: pd.Series) -> str:
    is_felt = row.systematic > row.error / 100
    return with_digits(row.value, row.error) + f" ± {row.systematic:.2g} systematic" * bool(is_felt)


def add_fit(contents: Contents, name: str, fitted: Fitted, analysis: Analysis, made: dict) -> None:
    fit, is_limit = fitted.fit, fitted.of == CONTINUUM
    quantity = next(each.curves[fitted.symbol] for each in analysis.ensembles if fitted.symbol in each.curves)
    goodness = {"chi2": fit.chi2, "dof": fit.dof, "p_value": fit.p_value, "correlated": fit.correlated}
    reach = {"from_GeV": fit.data.x.min(), "to_GeV": fit.data.x.max(), "points": len(fit.data)}
    rows = fit.table().assign(**goodness, **reach, form=fit.title, doubt=fit.doubt, note="; ".join(fit.notes))
    contents.add("fits", rows, fit=name, quantity=fitted.quantity, of=fitted.of)

    whole, band = analysis.curve(fitted.symbol, fitted.of), fit.band()
    data = Layer(whole.table(), "$a = 0$", BLACK) if is_limit else contents.layer(fitted.of, whole.table(), in_gev=True)
    style = 1 if data.style != 1 else 0
    panel = Panel(
        *labels(contents, quantity, fitted.quantity, analysis.mu),
        [data, Layer(band.table(), "fit", style, smooth=True)],
        from_zero="xy",
        ratios=[data._replace(rows=(fit.data / fit.at(fit.data.x).values).table())],
        ratio_label="data/fit",
    )
    kind = "correlated" if fit.correlated else "uncorrelated"
    points = f"{len(fit.data)} points from {reach['from_GeV']:.3g} to {reach['to_GeV']:.3g} GeV"
    method = f"{fit.title}: {kind} fit to {points}, with {fit.goodness}"
    caption = Markup(" ").join([sentences([method, *fit.notes]), caveats([panel]), *contents.scale_doubts([fitted.of])])
    values = [
        Markup("{} = {}").format(typeset(row.parameter), flagged(with_errors(row), fit.doubt))
        for _, row in rows.iterrows()
    ]
    title = (
        escape(f"Fit {name}: ") + typeset(quantity.label) + (" in the continuum" if is_limit else f" on {fitted.of}")
    )
    contents.charts["fits"].append(Chart(f"fit {name}", title, [panel], caption, [Markup("<br>").join(values)]))
    about = {"meaning": quantity.meaning, "x": "momentum in GeV", "method": method, "mu_GeV": analysis.mu, **made}
    contents.released.append(Released(f"fit {name}", "" if is_limit else fitted.of, band, about))
