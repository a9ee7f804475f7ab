"""How an ensemble's data were made, as its files record it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.results_file import Results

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


def provenance(ensemble: Ensemble) -> dict[str, str]:
    """Where the files differ, all their values."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for file in ensemble.files:
        for name, value in facts(file):
            if value is not None:
                found[name][f"{value:g}" if isinstance(value, float) else str(value)] = None
    replicas = {
        f"replica {number}": ", ".join(f"{file.path} ({len(file.numbers())} configurations used)" for file in files)
        for number, files in enumerate(ensemble.replicas, 1)
    }
    return replicas | {name: "; ".join(values) for name, values in found.items()}


def facts(file: Results) -> Iterator[tuple[str, Any]]:
    generated = file.command == "run"
    yield "configurations", "generated with Wilson's action" if generated else "read from files"
    yield "seed", file.settings.get("seed")
    yield from ((name, file.setting("chain", key)) for key, name in CHAIN.items() if generated)
    yield "configurations discarded at the start of each file", file.discard
    yield from ((name, file.setting("gauge_fixing", key)) for key, name in GAUGE.items() if file.measured)
    if "solver/steps" in file.health:
        yield "solver's relative residual below", file.setting("solver", "tolerance")
    for name, measured in file.measured.items():
        section = {"every": measured.every} | (file.settings.get(name) or {})
        keys = [f"{key} = {str(each).lower()}" for key, each in section.items() if isinstance(each, int | float | str)]
        yield f"[{name}]", ", ".join(keys)
