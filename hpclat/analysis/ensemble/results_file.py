"""Reading one results file, finished or not. docs/results-file.md gives its layout."""

import ast
import hashlib
import json
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.correlators import BUILT_IN, built_in_kind
from hpclat.correlators.correlator import momenta_datasets
from hpclat.correlators.derived import Derived
from hpclat.errors import InputError
from hpclat.stages import STAGES
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.timeline import Timeline, is_time_axis
from hpclat.storage.hdf5 import plain_attributes
from hpclat.storage.results.reading import measured_groups, opened, progress
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import rounded
from hpclat.theory import Theory

SLAB = 1 << 25  # bytes to read at a time
HEALTH = ("plaquette", *(f"{stage.name}/{column.name}" for stage in STAGES for column in stage.health))
OF_EVERY_SECTION = ("every", "average", "images", "entries", "legs", "series", "code")


class Measured:
    """The package's own are known by name, since the first files do not describe them. Only a tensor has `legs`."""

    def __init__(self, name: str, group: h5py.Group, settings: dict[str, Any]) -> None:
        attributes, section = plain_attributes(group), settings.get(name) or {}
        self.every, self.average = int(attributes["every"]), bool(attributes.get("average"))
        self.ends_early = bool(attributes.get("ends-early"))  # then its rows may end in NaN
        self.datasets: dict[str, np.dtype] = {key: dataset.dtype for key, dataset in group.items()}
        self.shapes: dict[str, tuple[int, ...]] = {key: dataset.shape[1:] for key, dataset in group.items()}
        self.legs: Legs | None
        self.keys: dict[str, Any]  # those that may change its expectation
        own = built_in_kind(name, attributes)
        self.is_built_in = own is not None
        if own:
            self.derived, self.legs = own.derived, getattr(own, "legs", None)
            self.keys = {}
            for path, usual in own.derived.defining.items():
                other, _, key = path.rpartition(".")
                self.keys[key] = ((settings.get(other) or {}) if other else section | attributes).get(key, usual)
        else:
            self.derived = Derived(name)
            self.legs = Legs.from_json(attributes["legs"]) if "legs" in attributes else None
            self.keys = {f"{name}.{key}": value for key, value in attributes.items() if key not in OF_EVERY_SECTION}
            if "code" in attributes:
                self.keys[f"{name}.code"] = digest(str(attributes["code"]))
        self.is_tensor = bool(self.keys.get("half_link_phase", True))

        self.symmetry = group["symmetry"][()] if own and "symmetry" in group else None  # if not the file's
        self.momenta: NDArray[Any] = np.zeros((0, 0, 0), np.int64)  # [point, leg, axis]
        self.entries: dict[str, NDArray[np.int64]] = {}  # the momenta of each entry of the run file
        if self.legs:
            stored = np.stack([group[leg][()] for leg in momenta_datasets(self.legs)], axis=1)
            self.momenta = rounded(stored.astype(float)) if "quark" in self.legs.kinds else stored.astype(np.int64)
            labels, entry = json.loads(attributes["entries"]), group["entry"][()]
            order = np.argsort(entry, kind="stable")
            parts = np.split(self.momenta[order], np.searchsorted(entry[order], range(1, len(labels))))
            self.entries = dict(zip(labels, parts, strict=True))


def digest(code: str) -> str:
    """A short name for what a script's code does, whatever its layout, comments and docstring."""
    try:
        tree = ast.parse(textwrap.dedent(code))
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
                del node.body[0]
        code = ast.unparse(tree)
    except (SyntaxError, ValueError):  # the line of a lambda need not be a whole statement
        code = " ".join(code.split())
    return hashlib.sha256(code.encode(errors="replace")).hexdigest()[:8]


class Results:
    """The configurations that were complete when the file was opened, less the first `discard`."""

    def __init__(self, path: Path, discard: int) -> None:
        self.path, self.discard = path, discard
        with opened(self.path) as file:
            attributes = plain_attributes(file)
            self.theory = Theory.from_attributes(attributes)
            self.group, self.shape = self.theory.group, self.theory.shape
            self.command, self.chain = str(attributes["command"]), str(attributes["chain"])
            self.settings = json.loads(attributes["settings"])
            self.completed, self.planned = progress(file)
            self.measured = {name: Measured(name, each, self.settings) for name, each in measured_groups(file).items()}
            self.symmetry = file["symmetry"][()] if "symmetry" in file else None
            self.health = {name: file[name][self.rows()] for name in HEALTH if name in file}
            unknown = np.full(len(self.health["plaquette"]), complex(np.nan, np.nan))
            self.polyakov = file["polyakov"][self.rows()] if "polyakov" in file else unknown
            self.all_numbers = file["configuration"][: self.completed]
            require_finite("plaquette", self.health["plaquette"])
        self.numbers_are_times = is_time_axis(self.all_numbers)
        # Files of one chain come to share these two: see chains.link.
        self.replica = self.chain
        self.all_times = self.all_numbers if self.numbers_are_times else np.arange(1, self.completed + 1)
        if self.command == "run":
            self.theory = self.theory._replace(action="wilson", quenched=True)  # which the first files do not say
            start, separation = self.setting("chain", "thermalisation"), self.setting("chain", "separation")
            self.all_times = (start or 0) + (separation or 1) * self.all_times

    @property
    def beta(self) -> float:
        """NaN if it is not known."""
        return math.nan if self.theory.beta is None else self.theory.beta

    @property
    def action(self) -> str | None:
        return self.theory.action

    @property
    def depends_on_gauge(self) -> bool:
        return not all(each.derived.gauge_invariant for each in self.measured.values())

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
        return {name: (each.momenta.tobytes(), each.average, each.shapes) for name, each in self.measured.items()}

    def setting(self, section: str, key: str) -> Any:
        return (self.settings.get(section) or {}).get(key)

    def constant(self, correlator: str, dataset: str) -> NDArray:
        with opened(self.path) as file:
            return file[correlator][dataset][()]

    def slabs(self, correlator: str, dataset: str, points: NDArray[np.intp] | None = None) -> Iterator[NDArray]:
        """The rows in use, a few at a time: whole, or as [row, point, ...] for some points."""
        rows = self.rows(self.measured[correlator].every)
        with opened(self.path) as file:
            series = file[correlator][dataset]
            share = 1 if points is None else (np.ptp(points) + 1) / series.shape[1]
            step = max(int(SLAB * len(series) / (series.nbytes * share)), 1)
            for row in range(rows.start, rows.stop, step):
                some = slice(row, min(row + step, rows.stop))
                if points is None:
                    slab = series[some]
                else:
                    slab = series[some, points.min() : points.max() + 1][:, points - points.min()]
                require_finite(
                    f"{correlator}/{dataset}", slab[..., 0] if self.measured[correlator].ends_early else slab
                )
                yield slab

    def _in_use(self, series: NDArray[np.int64], correlator: str | None) -> NDArray[np.int64]:
        every = self.measured[correlator].every if correlator else 1
        return series[every - 1 :: every][self.rows(every)]


def require_finite(name: str, values: NDArray) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"it is damaged: /{name} is not finite on a configuration that counts as done")


def measuring(files: Sequence[Results], name: str) -> list[Results]:
    """Those that measured something often enough to have errors."""
    return [file for file in files if name in file.measured and file.has_enough(name)]


def measured_in(files: Sequence[Results]) -> dict[str, Measured]:
    """What was measured often enough, the package's own first."""
    names = dict.fromkeys([*BUILT_IN, *(name for file in files for name in file.measured)])
    return {name: having[0].measured[name] for name in names if (having := measuring(files, name))}


def timeline_of(files: Iterable[Results], correlator: str | None = None) -> Timeline:
    """Of the configurations on which some files measured a correlator, or of all their configurations."""
    return Timeline({file: (file.replica, file.times(correlator)) for file in files})


def by_replica(files: Sequence[Results]) -> dict[str, list[Results]]:
    replicas = defaultdict(list)
    for file in files:
        replicas[file.replica].append(file)
    return dict(replicas)


def plaquette(files: Sequence[Results]) -> tuple[Obs, int]:
    """Its mean, and the number of different configurations."""
    timeline = timeline_of(files)
    return timeline.observable(timeline.merged(lambda file: file.health["plaquette"])), timeline.size
