"""Reading one results file, finished or not. docs/results-file.md gives its layout."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.kinds import KINDS, Kind
from hpclat.analysis.statistics.binning import FEWEST_SAMPLES
from hpclat.errors import InputError
from hpclat.groups import DEFAULT_GROUP, group_named
from hpclat.storage.hdf5 import plain_attributes
from hpclat.storage.results.reading import opened, progress

SLAB = 1 << 25  # bytes to read at a time
LONGEST_SPAN = 10**7  # of uneven numbers, since pyerrors spreads a series over all that lie between
HEALTH = ("plaquette", "gauge_fixing/steps", "gauge_fixing/theta", "gauge_fixing/functional", "solver/steps")


@dataclass(frozen=True, eq=False)
class Measured:
    """What a file holds of one correlator."""

    momenta: NDArray[np.int64]  # [point, leg, axis]
    entries: dict[str, NDArray[np.int64]]  # the momenta of each entry of the run file
    every: int
    average: bool
    datasets: dict[str, np.dtype]


class Results:
    """The configurations that were complete when the file was opened, less the first `discard`."""

    def __init__(self, path: Path, discard: int) -> None:
        self.path, self.discard = path, discard
        with opened(self.path) as file:
            attributes = plain_attributes(file)
            self.group = group_named(str(attributes.get("group", DEFAULT_GROUP)))
            self.action = str(attributes.get("action", "")).lower()
            self.shape, self.beta = tuple(map(int, attributes["shape"])), float(attributes["beta"])
            self.command, self.chain = str(attributes["command"]), str(attributes["chain"])
            self.settings = json.loads(attributes["settings"])
            self.completed, self.planned = progress(file)
            self.measured = {name: measured(file[name], kind) for name, kind in KINDS.items() if name in file}
            self.half_link_phase = bool(file["gluon"].attrs["half_link_phase"]) if "gluon" in file else True
            self.symmetry = file["symmetry"][()] if "symmetry" in file else None
            self.health = {name: file[name][self.rows()] for name in HEALTH if name in file}
            self.all_numbers = file["configuration"][: self.completed]
            require_finite("plaquette", self.health["plaquette"])
        self.numbers_are_times = is_time_axis(self.all_numbers)
        # Files of one chain come to share these two: see chains.link.
        self.replica = self.chain
        self.all_times = self.all_numbers if self.numbers_are_times else np.arange(1, self.completed + 1)
        if self.command == "run":
            start, separation = self.setting("chain", "thermalisation"), self.setting("chain", "separation")
            self.all_times = (start or 0) + (separation or 1) * self.all_times

    def rows(self, every: int = 1) -> slice:
        return slice(min(self.discard, self.completed) // every, self.completed // every)

    def numbers(self, correlator: str | None = None) -> NDArray[np.int64]:
        """Of the configurations in use: all of them, or those on which a correlator was measured."""
        return self._in_use(self.all_numbers, correlator)

    def times(self, correlator: str | None = None) -> NDArray[np.int64]:
        """The same configurations' Monte Carlo times: updates for a run, and else their numbers."""
        return self._in_use(self.all_times, correlator)

    def has_enough(self, correlator: str | None = None) -> bool:
        return len(self.numbers(correlator)) >= FEWEST_SAMPLES

    def contents(self) -> dict[str, tuple]:
        """What was measured, on whichever configurations."""
        return {name: (each.momenta.tobytes(), each.average, *each.datasets) for name, each in self.measured.items()}

    def setting(self, section: str, key: str) -> Any:
        return (self.settings.get(section) or {}).get(key)

    def slabs(self, correlator: str, dataset: str, points: NDArray[np.intp]) -> Iterator[NDArray]:
        """The rows in use, a few at a time, as [row, point, ...]."""
        rows, first, last = self.rows(self.measured[correlator].every), points.min(), points.max()
        with opened(self.path) as file:
            series = file[correlator][dataset]
            step = max(SLAB * series.shape[0] * series.shape[1] // (series.nbytes * (last - first + 1)), 1)
            for row in range(rows.start, rows.stop, step):
                slab = series[row : min(row + step, rows.stop), first : last + 1][:, points - first]
                require_finite(f"{correlator}/{dataset}", slab)
                yield slab

    def _in_use(self, series: NDArray[np.int64], correlator: str | None) -> NDArray[np.int64]:
        every = self.measured[correlator].every if correlator else 1
        return series[every - 1 :: every][self.rows(every)]


def require_finite(name: str, values: NDArray) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"it is damaged: /{name} is not finite on a configuration that counts as done")


def measured(group: h5py.Group, kind: Kind) -> Measured:
    momenta, entry = np.stack([group[leg][()] for leg in kind.legs], axis=1).astype(np.int64), group["entry"][()]
    labels, order = json.loads(group.attrs["entries"]), np.argsort(entry, kind="stable")
    parts = np.split(momenta[order], np.searchsorted(entry[order], range(1, len(labels))))
    entries = dict(zip(labels, parts, strict=True))
    datasets = {name: dataset.dtype for name, dataset in group.items()}
    return Measured(momenta, entries, int(group.attrs["every"]), bool(group.attrs["average"]), datasets)


def is_time_axis(numbers: NDArray[np.int64]) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() and (len(set(steps)) <= 1 or numbers[-1] - numbers[0] <= LONGEST_SPAN))
