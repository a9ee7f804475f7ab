"""The sections on the ensembles: what they are, how their chains and stages fared, and how they were made."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.results_file import Results, measuring, timeline_of
from hpclat.analysis.ensemble.scale import HBAR_C
from hpclat.analysis.report.contents import Chart, Contents, Listing
from hpclat.analysis.report.drawing import COLOURS, Layer, Panel
from hpclat.analysis.report.typography import on_axes, sentences, typeset, with_digits
from hpclat.stages import STAGES
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import summary

MOST_NAMED = 5  # configurations of one ensemble, or quantities of one configuration, in the warnings
CHAIN = {
    "start": "start",
    "thermalisation": "thermalisation, in updates",
    "separation": "separation of configurations, in updates",
    "overrelaxation": "overrelaxation sweeps before each update's heat bath",
}
GAUGE = {
    "method": "Landau gauge by",
    "theta": "θ below",
    "e6": "e6, a second test of the gauge, below",
    "copies": "Gribov copies, of which the best is kept",
    "centre": "centre sector",
}


def add_ensembles(contents: Contents) -> None:
    """What each is, for the top of the page, and how it was made, for the end."""
    listed = []
    for name, ensemble in contents.ensembles.items():
        plaquette, a = summary(ensemble.plaquette), ensemble.spacing
        row: dict[str, Any] = {"beta": ensemble.beta, "replicas": len(ensemble.replicas)}
        row |= {"configurations": ensemble.configurations}
        row |= {"plaquette": plaquette.value, "plaquette_error": plaquette.error, "tau_int": plaquette.tau_int}
        row |= {"tau_int_error": plaquette.tau_int_error, "window": plaquette.window}
        row |= {"a_fm": a.value * HBAR_C, "a_fm_error": a.dvalue * HBAR_C}
        row |= {"errors": "correlated" if ensemble.correlated else "uncorrelated", "note": plaquette.note}
        row |= {"group": ensemble.group, "scale": ensemble.scale.origin, "scale_doubt": contents.scale_doubt(name)}
        row |= {"shape": "x".join(map(str, ensemble.shape)), "action": ensemble.action or ""}
        row |= {"T_GeV": getattr(ensemble.temperature, "value", np.nan) if ensemble.is_thermal else np.nan}
        contents.add("ensembles", pd.DataFrame([row]), ensemble=name)

        text = f"{ensemble.configurations} {ensemble.group} configurations"
        if not name.endswith(lattice := row["shape"]) and f"{lattice} " not in name:
            text += f" of {lattice}" + (f" at β = {ensemble.beta:g}" if ensemble.beta > 0 else "")
        if a.value > 0:
            text += f". The lattice spacing is {with_digits(row['a_fm'], row['a_fm_error'])} fm, {row['scale']}."
        else:
            text += f". There are no physical units, and nothing is renormalised: {row['scale']}."
        if temperature := contents.temperature(name):
            text += f" The temperature is T = {temperature}."
        if contents.keys[name].startswith("ensemble ") and contents.keys[name] != contents.short[name]:
            text += f" Figures call it “{contents.keys[name]}”."
        doubt = Markup(" <span class=doubt>{}</span>").format(sentences([row["scale_doubt"]]))
        listed.append(Markup("<strong>{}</strong>: {}").format(name, text) + doubt)
        contents.listings["made"].append(Listing((), list(provenance(ensemble).items()), name))
    contents.remarks["ensembles"] = listed


def add_health(contents: Contents) -> None:
    rows = {name: add_health_of(contents, name, each) for name, each in contents.ensembles.items()}
    if headings := list(dict.fromkeys(heading for row in rows.values() for heading in row)):
        cells = [[name, *(row.get(heading, "–") for heading in headings)] for name, row in rows.items()]
        contents.listings["health"].insert(0, Listing(["ensemble", *map(typeset, headings)], cells))
    for name, ensemble in contents.ensembles.items():
        warn_of_dominant(contents, name, ensemble)


def add_health_of(contents: Contents, name: str, ensemble: Ensemble) -> dict[str, Any]:
    """It gives the cells of the health table by their headings. A stage's whole numbers count steps."""
    history, plaquette = ensemble.history(), summary(ensemble.plaquette)
    loop = Curve(np.zeros(len(ensemble.polyakov)), list(ensemble.polyakov.values())).table().drop(columns="x")
    contents.add("history", history, ensemble=name)
    contents.add("polyakov", loop, ensemble=name, quantity=list(ensemble.polyakov))
    loop.index = pd.Index(ensemble.polyakov)
    cells = {
        "configurations": ensemble.configurations,
        "plaquette": with_digits(plaquette.value, plaquette.error),
        "τ_int": with_digits(plaquette.tau_int, plaquette.tau_int_error),
        "window": "–" if plaquette.window is None else plaquette.window,
        "⟨|P|⟩": with_digits(*loop.loc["modulus", ["value", "error"]]),
        "χ_P": with_digits(*loop.loc["susceptibility", ["value", "error"]]),
    }
    series = {
        "plaquette": history.plaquette,
        "Polyakov loop |P|": np.hypot(history.polyakov_real, history.polyakov_imag),
    }
    for stage in STAGES:
        for column in (column for column in stage.health if column.label):
            values = history.get(f"{stage.name}_{column.name}", pd.Series())
            if (values := values[values > 0]).empty:  # it is 0 where the stage was not due
                continue
            if np.issubdtype(column.dtype, np.integer):
                cells[f"{column.label}, mean / most"] = f"{values.mean():.0f} / {values.max():.0f}"
                series[column.label] = values
            else:
                cells[f"largest {column.label}"] = f"{values.max():.1e}"

    tables = {label: history.assign(value=values) for label, values in series.items()}
    if (own := contents.tables.get("histories")) is not None:
        tables |= {str(label): rows for label, rows in own[own.ensemble == name].groupby("label", sort=False)}
    panels = [history_panel(rows, on_axes(label)) for label, rows in tables.items() if rows.value.notna().any()]
    contents.charts["health"].append(Chart(f"History, {name}", escape(f"History, {name}"), panels))
    return cells


def history_panel(rows: pd.DataFrame, label: str) -> Panel:
    rows = rows.dropna(subset="value").assign(error=0.0, note="").rename(columns={"configuration": "x"})
    has_keys = 1 < rows.replica.nunique() <= COLOURS
    layers = [
        Layer(own, f"replica {own.replica.iloc[0]}" * has_keys, own.replica.iloc[0] - 1, smooth=True)
        for _, own in rows.groupby("replica")
    ]
    return Panel("configuration", label, layers, counted=True)


def configurations(ensemble: Ensemble, observable: str) -> pd.DataFrame:
    """The replica and the number of each of an observable's rows."""
    timeline = timeline_of(measuring(ensemble.files, observable), observable)
    replicas = {file: number for number, files in enumerate(ensemble.replicas, 1) for file in files}
    replica = timeline.merged(lambda file: np.full(len(file.numbers(observable)), replicas[file]))
    return pd.DataFrame({"replica": replica, "configuration": timeline.merged(lambda file: file.numbers(observable))})


def warn_of_dominant(contents: Contents, name: str, ensemble: Ensemble) -> None:
    found = [(key[1:], shifts) for key, shifts in contents.dominant.items() if key[0] == name]
    found.sort(key=lambda item: -max(item[1].values()))
    for (replica, time), shifts in found[:MOST_NAMED]:
        held = [(file, file.times()) for file in ensemble.files if file.replica == replica]
        if not held:
            continue
        file, times = min(held, key=lambda each: np.abs(each[1] - time).min())
        means = ", ".join(sorted(shifts, key=shifts.__getitem__, reverse=True)[:MOST_NAMED])
        number = file.numbers()[np.abs(times - time).argmin()]
        contents.warn(
            f"{name}: configuration {number} of {file.path} dominates the mean of {means}"
            f"{' and more' * (len(shifts) > MOST_NAMED)}: it moves that by up to {max(shifts.values()):.3g} times the "
            "error that the other configurations give. Neither value nor error can be trusted there"
        )
    if len(found) > MOST_NAMED:
        contents.warn(f"{name}: {len(found) - MOST_NAMED} more configurations each dominate some mean")


def provenance(ensemble: Ensemble) -> dict[str, str]:
    """How its data were made, as its files record it. Where they differ, all their values."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for file in ensemble.files:
        for name, value in facts(file):
            if value is not None:
                found[name][f"{value:g}" if isinstance(value, float) else str(value)] = None
    replicas = {
        f"replica {number}": ", ".join(f"{file.path} ({len(file.numbers())} configurations used)" for file in files)
        for number, files in enumerate(ensemble.replicas, 1)
    }
    action = {"gauge action": ensemble.action or "not stated, so the tree level is assumed to be that of Wilson's"}
    return replicas | action | {name: "; ".join(values) for name, values in found.items()}


def facts(file: Results) -> Iterator[tuple[str, Any]]:
    generated = file.command == "run"
    yield "origin of the configurations", "generated with Wilson's action" if generated else "read from files"
    yield "seed", file.settings.get("seed")
    yield from ((name, file.setting("chain", key)) for key, name in CHAIN.items() if generated)
    for change in file.changes:
        yield "changed between jobs", "{key} from {was} to {now}, after {after} configurations".format(**change)
    yield "configurations discarded at the start of each file", file.discard
    if not all(each.derived.gauge_invariant for each in file.measured.values()):
        yield from ((name, file.setting("gauge_fixing", key)) for key, name in GAUGE.items())
    worked = [stage for stage in STAGES if any(key.startswith(f"{stage.name}/") for key in file.health)]
    sections: dict[str, dict] = {name: {} for stage in worked for name in stage.sections or [stage.name]}
    sections.pop("gauge_fixing", None)
    for name, first in (sections | {name: {"every": each.every} for name, each in file.measured.items()}).items():
        section = first | (file.settings.get(name) or {})
        keys = [f"{key} = {str(each).lower()}" for key, each in section.items() if isinstance(each, int | float | str)]
        yield f"[{name}]", ", ".join(keys) or None
