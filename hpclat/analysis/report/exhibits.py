"""The sections that observables bring: their own plots, numbers and remarks, and a script's functions of the links."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from pyerrors import CObs

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.stored import StoredRows
from hpclat.analysis.report.contents import Chart, Contents, Listing, Released, caveats, flagged
from hpclat.analysis.report.drawing import Layer, Panel, Rule, doubts, drawable
from hpclat.analysis.report.health import configurations, history_panel
from hpclat.analysis.report.typography import plain, typeset, with_digits
from hpclat.correlators.exhibits import Exhibit, History, Mark, Number, Plot, Series, Table
from hpclat.errors import HpclatError
from hpclat.statistics.curve import Curve
from hpclat.statistics.outliers import dominant_in

JOINT = ""  # in place of an ensemble's name, for what combines several
PARTS = {"real": "Re", "imag": "Im"}


def add_exhibits(contents: Contents) -> None:
    holders: dict[str, dict[str, Ensemble]] = defaultdict(dict)
    for name, ensemble in contents.ensembles.items():
        for observable, measured in ensemble.measured.items():
            if measured.derived.exhibits or measured.derived.joint_exhibits:
                holders[observable][name] = ensemble
    for observable, ensembles in holders.items():
        derived, section = next(iter(ensembles.values())).measured[observable].derived, f"observable {observable}"
        asked: dict[str, tuple] = {name: (derived.exhibits, each) for name, each in ensembles.items()}
        asked[JOINT] = derived.joint_exhibits, list(ensembles.values())
        plots: dict[tuple, dict[str, Plot]] = defaultdict(dict)
        numbers = []
        for name, (function, argument) in asked.items():
            for each in exhibits(contents, name, derived.title, function, argument):
                if isinstance(each, Plot):
                    plots[each.name, each.x_label, each.y_label, name == JOINT][name] = each
                elif isinstance(each, Number):
                    numbers.append((name, each))
                elif isinstance(each, History):
                    numbers.append((name, add_history(contents, name, observable, each)))
                elif isinstance(each, Table):
                    contents.add(each.name, pd.DataFrame(each.rows), ensemble=name)
                elif each.warning:
                    contents.warn(f"{name}: {each.text}" if name else each.text)
                else:
                    contents.remark(section, name, typeset(each.text))
        add_numbers(contents, observable, section, numbers)
        for overlaid in plots.values():
            add_plot(contents, observable, section, overlaid)
        if any(section in each for each in (contents.charts, contents.listings, contents.remarks)):
            contents.observables[section] = derived.title


def exhibits(contents: Contents, name: str, title: str, function: Callable | None, argument: Any) -> Iterator[Exhibit]:
    """What cannot be had of one observable must not cost the whole report."""
    try:
        yield from function(argument) if function else ()
    except HpclatError as error:
        contents.remark("omissions", name, f"{title}: {str(error).rstrip('.')}.")


def rows_of(curve: Curve, doubt: str) -> pd.DataFrame:
    rows = curve.table()
    return rows.assign(doubt=doubts(rows).replace("", doubt)) if doubt else rows


def add_history(contents: Contents, name: str, observable: str, history: History) -> Number:
    """It gives the mean."""
    ensemble, values = contents.ensembles[name], np.asarray(history.values, float)
    rows = configurations(ensemble, observable).assign(value=values, label=history.label)
    contents.add("histories", rows, ensemble=name, observable=observable, quantity=history.name)
    mean = StoredRows(ensemble.files, observable).timeline.observable(values)
    return Number(history.name, f"mean of {history.label}", mean, health=True)


def add_numbers(contents: Contents, observable: str, section: str, numbers: Sequence[tuple[str, Number]]) -> None:
    shown = defaultdict(list)
    for name, number in numbers:
        rows = rows_of(Curve([0], [number.value]), number.doubt or getattr(number.value, "doubt", ""))
        rows = rows.drop(columns="x").assign(unit=number.unit)
        contents.add("numbers", rows, ensemble=name, observable=observable, quantity=number.name)
        if not number.health:  # a charge that is 0 but for one tunnelling is no accident of one configuration
            contents.note_dominant(name, number.name, dominant_in(Curve([0], [number.value])))
        row = rows.iloc[0]
        doubt = doubts(rows).iloc[0]
        value = flagged(
            typeset(f"{with_digits(row.value, row.error)} {number.unit * bool(np.isfinite(row.value))}"), doubt
        )
        notes = "; ".join(dict.fromkeys(filter(None, [number.meaning, doubt, *row.note.split("; ")])))
        tau = [with_digits(row.tau_int, row.tau_int_error)] * number.health
        shown["health" if number.health else section].append(
            [contents.short.get(name, "all"), typeset(number.label), value, *tau, typeset(notes)]
        )
    for place, own in shown.items():
        tau = [typeset("τ_int")] * (place == "health")
        contents.listings[place].append(Listing(["ensemble", "quantity", "value", *tau, "notes"], own))


def add_plot(contents: Contents, observable: str, section: str, overlaid: dict[str, Plot]) -> None:
    """Ensembles share a panel for each series. But series that belong together share one for each ensemble."""
    first = next(iter(overlaid.values()))
    by_series = len(overlaid) > 1 and not first.together
    panels: dict[str, list[Layer]] = defaultdict(list)
    for name, plot in overlaid.items():
        for number, series in enumerate(plot.series):
            rows, *fit = add_series(contents, name, observable, plot, series)
            layer = Layer(rows, series.label, number, series.smooth)
            if by_series or (name and len(plot.series) == 1 and not series.label):
                layer = contents.layer(name, rows, series.smooth)
            title = series.label if by_series else contents.keys.get(name, "")
            panels[title] += [layer, *(Layer(each, "", layer.style, smooth=True) for each in fit)]

    drawn, is_unnamed = [], len(contents.data) > 1 and not by_series and bool(first.series and first.series[0].label)
    for title, layers in panels.items():
        marked = {name: plot for name, plot in overlaid.items() if by_series or contents.keys.get(name, "") == title}
        panel = Panel(first.x_label, first.y_label, layers, rules=list(rules_of(contents, marked)), log=first.log)
        if any(len(drawable(layer.rows)) for layer in layers):
            drawn.append(panel._replace(title=title if len(panels) > 1 or is_unnamed else ""))
    findings = [contents.said_of(name, typeset(plot.finding)) for name, plot in overlaid.items() if plot.finding]
    if drawn:
        caption = typeset(f"{first.caption} {caveats(drawn)}")
        contents.charts[section].append(Chart(first.name, typeset(first.title), drawn, caption, findings))
    else:
        contents.remarks["omissions"] += [
            typeset(f"{first.title} has no figure: none of its points is defined."),
            *findings,
        ]


def add_series(contents: Contents, name: str, observable: str, plot: Plot, series: Series) -> list[pd.DataFrame]:
    """To the tables and the release. It gives the rows of the curve, and those of its fit if it has one."""
    contents.note_dominant(name, plot.name, dominant_in(series.curve))
    parts = {"data": (series.curve, series.doubt)}
    if series.fit is not None:
        parts = {"data": (series.curve, ""), "fit": (series.fit, series.doubt)}
    tables = []
    for part, (curve, doubt) in parts.items():
        tables.append(rows_of(curve, doubt))
        names = {"observable": observable, "quantity": plot.name, "series": series.label, "part": part}
        contents.add("plots", tables[-1], ensemble=name, **names)
        about = {
            "meaning": plot.title,
            "definition": plot.caption,
            "x": plot.x_label,
            "y": plot.y_label,
            "doubt": doubt,
        }
        title = " ".join(filter(None, [plot.name, series.label, "fit" * (part == "fit")]))
        contents.released.append(Released(title, name, curve, about))
    return tables


def rules_of(contents: Contents, overlaid: dict[str, Plot]) -> Iterator[Rule]:
    """A mark that all ensembles share is drawn once. Others take their ensemble's colour, and one has the label."""
    found: dict[Rule, list[str]] = defaultdict(list)
    for name, plot in overlaid.items():
        for mark in plot.marks:
            if rule := rule_of(mark):
                found[rule].append(name)
    labelled = set()
    for rule, names in found.items():
        style = None if len(names) == len(overlaid) else list(contents.data).index(names[0])
        yield rule._replace(label="" if rule.label in labelled else rule.label, style=style)
        labelled.add(rule.label)


def rule_of(mark: Mark) -> Rule | None:
    """None if it is undefined."""
    x, y = (None if value is None else Curve([0], [value]) for value in (mark.x, mark.y))
    if any(each and np.isnan(each.values[0]) for each in (x, y)):
        return None
    places = [(each.values[0], each.errors[0]) if each else None for each in (x, y)]
    is_doubtful = any(getattr(each, "doubt", "") for each in (mark.x, mark.y))
    return Rule(places[0], places[1], mark.label, is_doubtful=is_doubtful)


def add_functions(contents: Contents) -> None:
    """A number gets its mean and its history, and an array a figure of its entries."""
    entries: dict[str, dict[str, list[Layer]]] = defaultdict(lambda: defaultdict(list))
    listing = Listing(["function", "ensemble", "part", "mean", "note"], [])
    for name, ensemble in contents.ensembles.items():
        for function in ensemble.functions:
            means = np.asarray(ensemble.function(function), object)
            parts = PARTS if isinstance(means.flat[0], CObs) else ["real"]
            indices = [str(list(index)) if index else "" for index in np.ndindex(means.shape)]
            tables = []
            for part in parts:
                curve = Curve(
                    range(means.size), [getattr(each, part) if len(parts) > 1 else each for each in means.flat]
                )
                tables.append(rows := curve.table().assign(index=indices, part=part))
                contents.note_dominant(name, function, dominant_in(curve))
                label = f"{PARTS[part]} {function}" if len(parts) > 1 else function
                if means.ndim:
                    entries[function][label].append(contents.layer(name, rows))
                    contents.released.append(
                        Released(label, name, curve, {"meaning": "a script's function", "x": "entry"})
                    )
                else:
                    listing.rows.append(
                        [function, name, part, with_digits(*rows.loc[0, ["value", "error"]]), rows.note[0]]
                    )
            rows = pd.concat(tables).sort_values("x", kind="stable").drop(columns="x")
            contents.add("functions", rows, ensemble=name, function=function, index=rows["index"], part=rows.part)
            if not means.ndim:
                add_function_history(contents, name, function)
    if listing.rows:
        contents.listings["functions"].append(listing)
    for function, labelled in entries.items():
        panels = [Panel("entry", plain(label), layers, counted=True) for label, layers in labelled.items()]
        contents.charts["functions"].append(Chart(f"entries of {function}", Markup("Entries of ") + function, panels))


def add_function_history(contents: Contents, name: str, function: str) -> None:
    ensemble = contents.ensembles[name]
    values = StoredRows(ensemble.files, function).series("value")
    rows = configurations(ensemble, function).assign(real=values.real, imag=values.imag)
    contents.add("function_history", rows, ensemble=name, function=function)
    labels = {part: f"{short} {function}" for part, short in PARTS.items()} if rows.imag.any() else {"real": function}
    panels = [history_panel(rows.assign(value=rows[part]), plain(label)) for part, label in labels.items()]
    title = f"History of {function}, {name}"
    contents.charts["functions"].append(Chart(title, Markup("{}").format(title), panels))
