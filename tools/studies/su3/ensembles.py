"""The three ensembles and their analysis. The longest runs come first, so that two cores end together."""

from pathlib import Path
from typing import Any

from tools.studies.running import Run

LARGE, FINE, COARSE = ENSEMBLES = "beta5.7", "beta6.0", "beta5.8458"
QUICK = {LARGE: (12, 40), FINE: (16, 40), COARSE: (12, 40)}  # extent and configurations
FURTHER = {f"{name}-h": name for name in (FINE, COARSE)}  # runs that measure more on an ensemble's chain
TINY = {LARGE: (6, 6), FINE: (8, 6), COARSE: (6, 6)}


def runs(mode: str | None, statistics: float) -> dict[str, Run]:
    names = [*ENSEMBLES, *([] if mode == "tiny" else FURTHER)]
    return {name: planned(name, mode, statistics) for name in names}


def planned(name: str, mode: str | None, statistics: float) -> Run:
    run = Run(f"su3/{name}.toml", {})
    configurations = run.keys["chain"]["configurations"]
    if mode:
        extent, configurations = (QUICK if mode == "quick" else TINY)[FURTHER.get(name, name)]
        every = {f"{section}.every": configurations // 5 for section in ("ghost", "vertex") if section in run.keys}
        run.changes.update(every, shape=[extent] * 4, thermalisation=2 * configurations, separation=2)
    if mode == "tiny":
        run.changes.update(p2_max=9, theta=1e-9, tolerance=1e-2)
    run.changes["configurations"] = round(statistics * configurations)
    return run


def analysis_keys(folder: Path, mode: str | None) -> dict[str, Any]:
    """The study's analysis file, for the results in a folder."""
    keys = Run("su3/analysis.toml", {}).keys
    for ensemble in keys["ensembles"].values():
        paths = [folder / Path(each).name for each in ensemble["files"]]
        ensemble["files"] = [path for path in paths if path.stem in runs(mode, 1)]
    if mode == "tiny":  # such boxes begin above 2 GeV
        keys |= {"mu": 3.0, "fits": {}}
        keys["continuum"] |= {"quantities": ["Z", "J"], "at": [2.5, 3.1]}
        for each in keys["artefacts"].values():
            each["edges"] = [2, 5]
    return keys
