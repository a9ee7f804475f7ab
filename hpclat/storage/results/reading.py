"""The one way to read a results file, finished or still being written. No row is handed out unchecked."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError, blaming
from hpclat.storage import hdf5
from hpclat.storage.results.description import describe
from hpclat.storage.results.layout import (
    LEDGER,
    NOT_MEASURED,
    ON_PURPOSE,
    SLAB,
    Places,
    ledger_columns,
    part_of,
)
from hpclat.storage.results.spare import read_spare


class State(IntEnum):
    """Of one part on one configuration."""

    SOUND = 0  # as far as it has been read
    NOT_DUE = 1
    MISSING = 2  # it is still to be measured
    LEFT_OUT = 3
    DAMAGED = 4


class ResultsReader:
    """The first `completed` configurations of a file, as they were when it was opened. It keeps no file open.

    `layout` has all that never changes. `states` has each part's `State` on each configuration, and learns of damage
    as rows are read. `faults` names damage that has cost no row. A file of version 1 has no `ledger` of checksums, so
    there only a number that cannot be a result shows damage.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.faults: list[str] = []
        self._checked: set[str] = set()
        self._open: h5py.File | None = None
        with blaming(path):
            self._identity, self._length = identity(path), hdf5.stated_length(path)
            self._patches: hdf5.Patches = {}
            try:
                self._look()
            except InputError as error:
                self._patches = {} if isinstance(error, hdf5.LaterVersionError) else read_spare(path)
                if not self._patches:
                    raise
                self._length = 0
                self._look()
                self.faults.append("its structure, attributes or constants are damaged, and their spare copy is used")
            if (lost := self._length - path.stat().st_size) > 0:
                if self.ledger is None:
                    raise InputError(f"it is truncated by {lost} bytes")
                self.faults.append(f"it is truncated by {lost} bytes")
        self.attributes, self.roster = self.layout.attributes["/"], self.layout.roster
        self.sections = {name: each for name, each in self.layout.attributes.items() if "every" in each}
        self.planned = len(self.roster.numbers)
        self._columns = ledger_columns(self.layout.series)
        self._due = {each.every: self.roster.due(each.every) for each in self.layout.series.values()}
        self.states = {part: self._states(part) for part in dict.fromkeys(map(part_of, self.layout.series))}

    def series_of(self, part: str) -> list[str]:
        return [name for name in self.layout.series if part_of(name) == part]

    def sound(self, part: str) -> Places:
        return np.flatnonzero(self.states[part] == State.SOUND)

    def having(self, *states: State, but_for: Collection[str] = ()) -> NDArray[np.bool_]:
        """For each configuration, whether any part is in one of these states, but for some parts."""
        return np.logical_or.reduce(
            [np.isin(each, states) for part, each in self.states.items() if part not in but_for]
        )

    def read(self, name: str, places: Places, points: Places | None = None) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """A series' rows on some configurations, whole or at some points, and which of them are sound."""
        series = self.layout.series[name]
        blocks = np.arange(series.blocks) if points is None else np.unique(points // series.block_points)
        with self.opened() as file:
            dataset, rows = file[name], np.searchsorted(self._due[series.every], places)
            spans = [slice(run[0] * series.block_points, (run[-1] + 1) * series.block_points) for run in runs(blocks)]
            pieces = [dataset[(slice(rows.min(), rows.max() + 1), span)[: dataset.ndim]] for span in spans]
        values = np.concatenate(pieces, axis=1) if len(pieces) > 1 else pieces[0]
        if len(rows) < len(values) or (np.diff(rows) < 0).any():
            values = values[rows - rows.min()]
        if self.ledger is None:
            passed = is_possible(name, values).reshape(len(values), -1)
        else:
            passed = series.checksums(values) == self.ledger[places, self._columns[name]][:, blocks]
        sound = np.logical_and.reduce(passed, axis=1)
        self.states[part_of(name)][places[~sound]] = State.DAMAGED
        if points is None:
            return values, sound
        block, within = np.divmod(points, series.block_points)
        return values[:, np.searchsorted(blocks, block) * series.block_points + within], sound

    def batches(self, name: str, places: Places, points: Places | None = None) -> list[Places]:
        """Some ascending places, in stretches that are small enough to read at once."""
        series = self.layout.series[name]
        share = 1 if points is None else len(np.unique(points // series.block_points)) / series.blocks
        span = series.every * max(int(SLAB / (series.row_bytes * share)), 1)
        return np.split(places, np.flatnonzero(np.diff(places // span)) + 1) if len(places) else []

    def column(self, name: str) -> NDArray[Any]:
        """A small series on every completed configuration, blank where it is not sound."""
        self.check(self.series_of(part_of(name)))
        values = self.layout.series[name].blank(self.completed)
        for places in self.batches(name, self.sound(part_of(name))):
            rows, sound = self.read(name, places)
            values[places[sound]] = rows[sound]
        return values

    def check(self, names: Iterable[str]) -> None:
        """Read these series whole, so that `states` knows all their damage."""
        if unchecked := [name for name in names if name not in self._checked]:
            with self.opened():
                for name in unchecked:
                    for places in self.batches(name, self.sound(part_of(name))):
                        self.read(name, places)
            self._checked.update(unchecked)

    def check_all(self) -> None:
        self.check(self.layout.series)
        if self.ledger is not None and 0 < self._length < self.path.stat().st_size and not read_spare(self.path):
            self.faults.append("the spare copy of its structure is damaged")

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        """The HDF5 file. All reads within share it, which saves opening it for each."""
        if self._open:
            yield self._open
            return
        self._follow()
        with blaming(self.path), hdf5.opened(self.path, self._patches, self._length) as file:
            self._open = file
            try:
                yield file
            finally:
                self._open = None

    def _follow(self) -> None:
        """A job may have written the file anew, which does no harm if the rows have kept their places."""
        with blaming(self.path):
            if identity(self.path) == self._identity:
                return
        now, known = ResultsReader(self.path), slice(self.completed)
        pairs = zip(now.roster[:2], self.roster[:2], strict=True)
        alike = all(np.array_equal(theirs[known], ours[known]) for theirs, ours in pairs)
        if not alike or now.attributes["chain"] != self.attributes["chain"]:
            raise InputError(f"{self.path} has been written anew since it was loaded: load it again")
        self._identity, self._length, self._patches = now._identity, now._length, now._patches

    def _look(self) -> None:
        with hdf5.opened(self.path, self._patches, self._length) as file:
            self.layout = describe(file)
            checked = self.layout.attributes["/"]["format_version"] > 1
            # A job moves `/completed` on before it writes the checksums, so they must be read first.
            self.ledger: NDArray[np.int64] | None = file[LEDGER][()] if checked else None
            self.completed = claimed = int(file["completed"][()])
        planned = len(self.layout.roster.numbers)
        if self.ledger is not None:
            begun = self.ledger != NOT_MEASURED
            begun[max(claimed, 0) :] &= self.ledger[max(claimed, 0) :] != 0  # a zeroed block is no sign of a row
            self.completed = int(np.flatnonzero(begun.any(axis=1)).max(initial=-1)) + 1
        if not 0 <= self.completed <= claimed <= planned:
            if self.ledger is None:
                raise InputError(f"/completed is {claimed}, but it has room for {planned} configurations")
            self.faults.append(f"/completed is {claimed}, but its checksums count {self.completed} configurations")

    def _states(self, part: str) -> NDArray[np.int8]:
        names = self.series_of(part)
        states = np.full(self.completed, State.SOUND, np.int8)
        if self.ledger is not None:
            words = np.hstack([self.ledger[: self.completed, self._columns[name]] for name in names])
            states[(words == ON_PURPOSE).all(axis=1)] = State.LEFT_OUT
            states[(words == NOT_MEASURED).any(axis=1)] = State.MISSING
        states[self.roster.turns[: self.completed] % self.layout.series[names[0]].every != 0] = State.NOT_DUE
        return states


def runs(indices: Places) -> list[Places]:
    """Ascending indices, cut wherever they skip one."""
    return np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)


def identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_ino, status.st_size


def is_possible(name: str, values: NDArray[Any]) -> NDArray[np.bool_]:
    """Which numbers could be results."""
    if name == "plaquette":
        return np.abs(values) <= 1 + 1e-10
    if name == "polyakov":  # it is NaN from a release that did not measure it
        return ~(np.abs(values) > 1 + 1e-10)
    if name == "gauge_fixing/e6":  # it is a ratio, whose denominator can vanish
        return ~np.isnan(values)
    return values >= 0 if values.dtype.kind == "i" else np.isfinite(values)


def is_results_file(path: Path) -> bool:
    with blaming(path):
        if read_spare(path):
            return True
        if not path.is_file() or not h5py.is_hdf5(path):
            return False
        with hdf5.opened(path, length=hdf5.stated_length(path)) as file:
            return hdf5.plain_attributes(file).get("kind") == "results"
