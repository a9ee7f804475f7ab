"""Looking over a results file, finished or still being written."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hpclat.errors import InputError, blaming
from hpclat.groups import DEFAULT_GROUP
from hpclat.storage import hdf5
from hpclat.storage.results.reading import measured_groups, opened, progress, series_names
from hpclat.storage.results.writing import SLAB

GAUGE_FIXING = ("functional", "theta", "e6", "steps")


class Inventory(NamedTuple):
    points: int
    rows: int  # that are valid
    every: int
    average: bool | None  # None for what is no tensor


class Survey(NamedTuple):
    """What a sound results file holds."""

    command: str
    group: str
    shape: tuple[int, ...]
    beta: float | None
    version: str  # of the hpclat that wrote it
    completed: int
    configurations: int  # that it has room for
    gauge_fixing: str | None  # the method
    largest_theta: float | None
    correlators: dict[str, Inventory]


def is_results_file(path: Path) -> bool:
    with blaming(path):
        if not path.is_file() or not h5py.is_hdf5(path):
            return False
        with hdf5.opened(path) as file:
            return hdf5.plain_attributes(file).get("kind") == "results"


def survey(path: Path) -> Survey:
    """Read every completed row, and refuse the file if one is missing or makes no sense."""
    with opened(path) as file:
        attributes = hdf5.plain_attributes(file)
        completed, configurations = progress(file)
        require_measured(file, json.loads(attributes["settings"]))
        for series, every in all_series(file):
            require_rows(series, configurations // every, completed // every)
        if np.any(np.diff(file["configuration"][:completed]) <= 0):
            raise InputError("the numbers in /configuration do not increase")
        if np.any(np.abs(file["plaquette"][:completed]) > 1 + 1e-10):
            raise InputError("/plaquette has a value outside [-1, 1]")
        fixing = file.get("gauge_fixing")
        return Survey(
            attributes["command"],
            attributes.get("group", DEFAULT_GROUP.name),
            tuple(attributes["shape"]),
            None if np.isnan(attributes["beta"]) else attributes["beta"],
            json.loads(attributes["versions"])["hpclat"],
            completed,
            configurations,
            gauge_fixing=fixing.attrs["method"] if fixing else None,
            largest_theta=float(fixing["theta"][:completed].max()) if fixing and completed else None,
            correlators={name: summary(group, completed) for name, group in measured_groups(file).items()},
        )


def require_measured(file: h5py.File, settings: dict[str, Any]) -> None:
    wanted = [f"gauge_fixing/{name}" for name in GAUGE_FIXING if settings.get("gauge_fixing")]
    for name, section in settings.items():
        if isinstance(section, dict) and "every" in section and name != "keep":
            series = series_names(file[name]) if name in measured_groups(file) else []
            wanted += [f"{name}/{dataset}" for dataset in series or ["*"]]
    for path in wanted:
        if path not in file:
            raise InputError(f"its settings ask for /{path.removesuffix('/*')}, which it lacks")


def all_series(file: h5py.File) -> list[tuple[h5py.Dataset, int]]:
    """Each series, and how many configurations make one of its rows."""
    found = [(file[name], 1) for name in ("configuration", "plaquette", "polyakov") if name in file]
    found += [(series, 1) for name in ("gauge_fixing", "solver") for series in file.get(name, {}).values()]
    for name, group in measured_groups(file).items():
        if (every := int(group.attrs["every"])) < 1:
            raise InputError(f"/{name} has every = {every}")
        found += [(group[key], every) for key in series_names(group)]
    return found


def require_rows(series: h5py.Dataset, rows: int, valid: int) -> None:
    if len(series) != rows:
        raise InputError(f"{series.name} has {len(series)} rows, not {rows}")
    slab = max(SLAB * rows // max(series.nbytes, 1), 1)
    for first in range(0, valid, slab):
        values = series[first : min(first + slab, valid)]
        if values.dtype.kind == "i":
            bad = values < 0
        elif series.name == "/polyakov":  # NaN from a release that did not measure it
            bad = np.abs(values) > 1 + 1e-10
        else:  # e6 is a ratio, whose denominator can vanish
            bad = np.isnan(values) if series.name == "/gauge_fixing/e6" else ~np.isfinite(values)
        if bad.any():
            raise InputError(f"{series.name} holds {values[bad][0]} in the completed row {first + bad.nonzero()[0][0]}")


def summary(group: h5py.Group, completed: int) -> Inventory:
    every, average = int(group.attrs["every"]), group.attrs.get("average")
    points = len(group["entry"]) if "entry" in group else math.prod(group[series_names(group)[0]].shape[1:])
    return Inventory(points, completed // every, every, None if average is None else bool(average))
