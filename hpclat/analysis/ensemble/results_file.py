"""Reading one results file, finished or not. docs/results-file.md gives its layout."""

import ast
import hashlib
import json
import logging
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.correlators import BUILT_IN, built_in_kind
from hpclat.correlators.correlator import momenta_datasets
from hpclat.correlators.scripts import DRESSING, Own, derived_from
from hpclat.errors import InputError, blaming
from hpclat.stages import STAGES
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.timeline import Timeline, is_time_axis
from hpclat.storage import hdf5
from hpclat.storage.results import holes
from hpclat.storage.results.layout import LOOSEST, Places, part_of
from hpclat.storage.results.reading import ResultsReader
from hpclat.storage.results.survey import plaquette_doubts
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import rounded
from hpclat.theory import Theory

CHECKED_AT_ONCE = 1 << 24  # bytes; of a longer series only what is asked for is read, and checked then
HEALTH = ("plaquette", *(f"{stage.name}/{column.name}" for stage in STAGES for column in stage.health))
OF_EVERY_SECTION = ("every", "average", "images", "entries", "legs", "series", "code", DRESSING)


class Measured:
    """The package's own are known by name, since the first files do not describe them. Only a tensor has `legs`."""

    def __init__(self, name: str, file: ResultsReader, settings: dict[str, Any]) -> None:
        attributes, section = file.sections[name], settings.get(name) or {}
        self.name, self._attributes = name, attributes
        self.every, self.average = int(attributes["every"]), bool(attributes.get("average"))
        series, group = within(name, file.layout.series), within(name, file.layout.constants)
        self.datasets = {key: np.dtype(each.dtype) for key, each in series.items()}
        self.shapes = {key: each.shape for key, each in series.items()}
        self.constants: dict[str, NDArray[Any]] = group
        self.legs: Legs | None
        self.keys: dict[str, Any]  # those that may change its expectation
        own = built_in_kind(name, attributes)
        self.is_built_in = own is not None
        if own:
            self.derived, self.legs = own.derived, getattr(own, "legs", None)
            self.keys = {}
            for path, usual in own.derived.defining.items():
                other, _, key = path.rpartition(".")
                given = (settings.get(other) or {}) if other else section | attributes
                self.keys[path if other == name else key] = given.get(key, usual)
        else:
            self.legs = Legs.from_json(attributes["legs"]) if "legs" in attributes else None
            self.derived = derived_from(name, self.legs, attributes)
            self.keys = {f"{name}.{key}": value for key, value in attributes.items() if key not in OF_EVERY_SECTION}
            if "code" in attributes:
                self.keys[f"{name}.code"] = digest(str(attributes["code"]))
        self.is_tensor = bool(self.keys.get("half_link_phase", True))

        self.symmetry = group.get("symmetry") if own else None  # if not the file's
        self.momenta: NDArray[Any] = np.zeros((0, 0, 0), np.int64)  # [point, leg, axis]
        self.entries: dict[str, NDArray[np.int64]] = {}  # the momenta of each entry of the run file
        if self.legs:
            stored = np.stack([group[leg] for leg in momenta_datasets(self.legs)], axis=1)
            self.momenta = rounded(stored.astype(float)) if "quark" in self.legs.kinds else stored.astype(np.int64)
            labels, entry = json.loads(attributes["entries"]), group["entry"]
            order = np.argsort(entry, kind="stable")
            parts = np.split(self.momenta[order], np.searchsorted(entry[order], range(1, len(labels))))
            self.entries = dict(zip(labels, parts, strict=True))

    def learn_from(self, own: Own) -> None:
        """Take the further quantities that a script's class declares."""
        if getattr(own, "name", None) == self.name and not self.is_built_in:
            self.derived = derived_from(self.name, self.legs, self._attributes, own)


def within(group: str, items: dict[str, Any]) -> dict[str, Any]:
    return {path.removeprefix(f"{group}/"): item for path, item in items.items() if path.startswith(f"{group}/")}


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


class NewHolesError(InputError):
    """Some rows proved damaged as they were read. They are holes from now on, so a second attempt gets past them."""


class Results:
    """The configurations that were complete when the file was opened, less the first `discard` and any copies.

    Each correlator has holes of its own, where it is damaged or was left out.
    """

    def __init__(self, path: Path, discard: int) -> None:
        self.path, self.discard = path, discard
        self._file = file = ResultsReader(path)
        with blaming(path), hdf5.understanding():
            self.theory = Theory.from_attributes(file.attributes)
            self.command, self.chain = str(file.attributes["command"]), str(file.attributes["chain"])
            self.settings = json.loads(file.attributes["settings"])
            self.measured = {name: Measured(name, file, self.settings) for name in file.sections}
        self.changes = json.loads(file.attributes.get("changes", "[]"))
        for change in self.changes:  # the file is as good as its loosest tolerance
            section, key = change["key"].split(".")
            self.settings[section][key] = max(filter(None, [change["was"], self.setting(section, key)]), default=None)
        self.group, self.shape, self.symmetry = (
            self.theory.group,
            self.theory.shape,
            file.layout.constants.get("symmetry"),
        )
        self.completed, self.planned, self.all_numbers = (
            file.completed,
            file.planned,
            file.roster.numbers[: file.completed],
        )
        series = file.layout.series.items()
        file.check(name for name, each in series if each.row_bytes * file.completed <= CHECKED_AT_ONCE * each.every)

        self._wanted, self._copies = np.arange(self.completed) >= discard, holes.copies(file)
        # Too few would be left of copies that were made on purpose, as to test gauge invariance.
        self._counts_copies = len(np.setdiff1d(self._places(), list(self._copies))) < FEWEST_SAMPLES
        self._wanted[list(self._copies)] &= self._counts_copies
        self.health = {name: self.column(name) for name in HEALTH if name in file.layout.series}
        loops = self.column("polyakov") if "polyakov" in file.states else np.full(len(self._places()), np.nan)
        self.polyakov = np.where(np.isnan(loops), complex(np.nan, np.nan), loops)
        self.listeners: list[list[str]] = []  # lists of warnings, which hear of damage that is found later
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

    def numbers(self, correlator: str | None = None) -> NDArray[np.int64]:
        """Of the configurations in use: all of them, or those on which a correlator was measured."""
        return self.all_numbers[self._places(correlator)]

    def times(self, correlator: str | None = None) -> NDArray[np.int64]:
        """The same configurations' Monte Carlo times: updates for a run, and else their numbers."""
        return self.all_times[self._places(correlator)]

    def has_enough(self, correlator: str | None = None) -> bool:
        return len(self.numbers(correlator)) >= FEWEST_SAMPLES

    def contents(self) -> dict[str, tuple]:
        """What was measured, on whichever configurations."""
        return {name: (each.momenta.tobytes(), each.average, each.shapes) for name, each in self.measured.items()}

    def setting(self, section: str, key: str) -> Any:
        return (self.settings.get(section) or {}).get(key)

    def constant(self, correlator: str, dataset: str) -> NDArray:
        return self.measured[correlator].constants[dataset]

    def column(self, name: str) -> NDArray:
        """A small series on the configurations in use, with NaN in its holes."""
        values, places = self._file.column(name)[self._places()], self._places()
        sound = np.isin(places, self._file.sound(part_of(name)))
        return values if sound.all() or values.dtype.kind != "i" else np.where(sound, values, np.nan)

    def check(self, correlator: str) -> None:
        """Read all of a correlator, after which its holes are known."""
        before = len(self._file.sound(correlator))
        self._file.check(self._file.series_of(correlator))
        if len(self._file.sound(correlator)) < before:
            self._tell_of_damage()

    def slabs(self, correlator: str, dataset: str, points: NDArray[np.intp] | None = None) -> Iterator[NDArray]:
        """The rows in use, a few at a time: whole, or as [row, point, ...] for some points.

        Damage that was not known raises `NewHolesError`, since the caller has counted on those rows.
        """
        name, intact = f"{correlator}/{dataset}", True
        for places in self._file.batches(name, self._places(correlator), points):
            slab, sound = self._file.read(name, places, points)
            if intact := intact and bool(sound.all()):
                yield slab
        if not intact:
            raise NewHolesError(self._tell_of_damage())

    def remarks(self) -> Iterator[str]:
        """On all that is damaged, suspect, missing, left out or held twice, and on tolerances that were too loose."""
        if holes.damage(self._file):
            yield self._damage()
        yield from (f"{self.path}: {remark}" for remark in (*plaquette_doubts(self._file), *holes.gaps(self._file)))
        if self._copies:
            fate = (
                "too few would be left without them, so the errors are too small"
                if self._counts_copies
                else "each counts once"
            )
            yield f"{self.path}: {holes.describe_copies(self._file, self._copies)}: {fate}"
        for change in self.changes:
            if (change["was"] or 0) > LOOSEST[change["key"]]:
                yield "{}: {after} configurations were measured with {key} = {was}, and the rest with {now}".format(
                    self.path, **change
                )

    def _places(self, correlator: str | None = None) -> Places:
        sound = self._file.sound(correlator or "plaquette")
        return sound[self._wanted[sound]]

    def _damage(self) -> str:
        found = "; ".join(holes.damage(self._file))
        return f"{self.path}: it is damaged: {found}. The rest is used, and the command that made the file mends it"

    def _tell_of_damage(self) -> str:
        logging.getLogger("hpclat").warning(message := self._damage())
        for warnings in self.listeners:
            warnings.append(message)
        return message


def measuring(files: Sequence[Results], name: str) -> list[Results]:
    """Those that measured something often enough to have errors."""
    return [file for file in files if name in file.measured and file.has_enough(name)]


def measured_in(files: Sequence[Results]) -> dict[str, Measured]:
    """What was measured often enough, the package's own first, and then each file's others by their names."""
    own = {name for file in files for name, each in file.measured.items() if each.is_built_in}
    others = (name for file in files for name in sorted(file.measured))
    names = dict.fromkeys([*(name for name in BUILT_IN if name in own), *others])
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
