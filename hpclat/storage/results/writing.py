"""Writing a results file.

HDF5 cannot survive a kill while it changes a file's structure. So the file is made at its final size, under a
temporary name, and after that only rows that are still missing change. A row counts once its checksums follow it to
the disk. Whatever else must change, such as a damaged row, is changed by making the file anew.
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from zlib import crc32

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError, StorageError
from hpclat.storage.atomic import replacing, reserve
from hpclat.storage.results.layout import (
    LEDGER,
    LEFT_OUT,
    MANIFEST,
    NOT_MEASURED,
    ON_PURPOSE,
    SLAB,
    Places,
    ResultsLayout,
    Series,
    ledger_columns,
    part_of,
)
from hpclat.storage.results.reading import ResultsReader, State
from hpclat.storage.results.spare import append_spare, read_spare

HDF5_VERSION = ("v108", "v108")  # the oldest that has checksums on its own records


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file in a failure that knows only a descriptor or a temporary name."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def is_laid_out(earlier: ResultsReader, layout: ResultsLayout) -> bool:
    """Whether a file is as `create` would make it, but for its rows. One that h5repack wrote has no spare copy."""
    return earlier.layout.manifest() == layout.manifest() and bool(read_spare(earlier.path))


def create(
    path: Path, layout: ResultsLayout, earlier: ResultsReader | None = None, retry: ArrayLike = ()
) -> ResultsFile:
    """Make the file anew, with the sound rows of the one that it replaces.

    What that one left out stays so, but for the configurations whose turns are in `retry`.
    """
    with ExitStack() as on_failure:
        with writing(path), replacing(path) as temporary:
            with temporary.open("wb") as trial:  # HDF5 itself takes a full disk badly
                reserve(trial.fileno(), layout.total_bytes)
                trial.write(bytes(layout.fixed_bytes))  # as much as HDF5 will write: a quota may show in no other way
            with h5py.File(temporary, "w", locking=False, libver=HDF5_VERSION, alignment_interval=8) as file:
                lay_out(file, layout)
                stretches = changing(file, layout)
            append_spare(temporary, stretches.values())
            results = on_failure.enter_context(ResultsFile(temporary, layout, stretches))
            results.inherit(earlier, np.asarray(retry))
        results.path = path
        on_failure.pop_all()
    return results


def reopen(earlier: ResultsReader) -> ResultsFile:
    """To go on with a file that is laid out as it should be, and is sound."""
    with earlier.opened() as file:
        stretches = changing(file, earlier.layout)
    results = ResultsFile(earlier.path, earlier.layout, stretches)
    assert earlier.ledger is not None
    results.completed, results.ledger[: earlier.completed] = earlier.completed, earlier.ledger[: earlier.completed]
    return results


def lay_out(file: h5py.File, layout: ResultsLayout) -> None:
    """Write all that never changes, and make room for the rest."""
    for group, attributes in layout.attributes.items():
        file.require_group(group).attrs.update(attributes)
    file.update(layout.constants)
    manifest = json.dumps(layout.manifest()).encode()
    file.create_dataset(MANIFEST, data=np.bytes_(manifest)).attrs["checksum"] = crc32(manifest)

    forms: dict[str, Any] = {"completed": ((), np.int64), LEDGER: (layout.ledger_shape, np.int64)}
    forms |= {name: (layout.shape_of(name), series.dtype) for name, series in layout.series.items()}
    datasets = []
    for name, form in forms.items():
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        datasets.append(file.create_dataset(name, *form, dcpl=properties))
    file.flush()
    for dataset in datasets:  # the first write allocates, so the rows do not come between HDF5's own records
        if dataset.size:
            dataset[(0,) * dataset.ndim] = np.zeros((), dataset.dtype)


def changing(file: h5py.File, layout: ResultsLayout) -> dict[str, tuple[int, int]]:
    """The offset and the length of each dataset whose bytes change."""
    found = {name: file[name].id for name in [*layout.series, LEDGER, "completed"]}
    return {name: (each.get_offset(), size) for name, each in found.items() if (size := each.get_storage_size())}


class ResultsFile:
    """Fills the missing rows of a file that `create` made. It takes no HDF5 lock, so others may read it meanwhile."""

    def __init__(self, path: Path, layout: ResultsLayout, stretches: dict[str, tuple[int, int]]) -> None:
        self.path, self.layout, self.series, self.roster = path, layout, layout.series, layout.roster
        self.completed, self.ledger = 0, np.full(layout.ledger_shape, NOT_MEASURED)  # as the file was opened
        self._offsets = {name: offset for name, (offset, _) in stretches.items()}
        self._columns = ledger_columns(self.series)
        self._due = {each.every: self.roster.due(each.every) for each in self.series.values()}
        self._waiting: dict[int, NDArray[np.int64]] = {}  # rows of the ledger, by their places
        self._descriptor = os.open(path, os.O_RDWR)
        self._claimed = self._claimed_on_disk()

    def store(self, place: int, rows: Mapping[str, ArrayLike]) -> None:
        """Write what a configuration is missing. If `rows` gives a reason, the parts that it lacks are left out."""
        words, turn = self.ledger[place].copy(), self.roster.turns[place]
        due = [name for name, series in self.series.items() if turn % series.every == 0]
        missing = {part_of(name) for name in due if NOT_MEASURED in words[self._columns[name]]}
        reason = str(rows.get(LEFT_OUT, "")).encode(errors="replace")
        rows = {**rows, LEFT_OUT: reason} | {name: values[place] for name, values in self.roster.series().items()}
        left_out = {part_of(name) for name in due if name not in rows} if reason else set()
        for name in due:
            if part_of(name) in missing:
                series, absent = self.series[name], part_of(name) in left_out
                row = series.blank(1) if absent else np.reshape(rows[name], (1, *series.shape))
                row = row.astype(series.dtype, casting="same_kind", copy=False)
                self._write(name, int(np.searchsorted(self._due[series.every], place)), row)
                words[self._columns[name]] = ON_PURPOSE if absent else series.checksums(row)[0]
        self._waiting[place] = words

    def commit(self) -> None:
        """Make all that was stored count. After a failure it never will."""
        # Linux reports a lost write once, and a second fsync succeeds without the data.
        waiting, self._waiting = self._waiting, {}
        with writing(self.path):
            if self._claimed_on_disk() != self._claimed:
                raise StorageError(
                    f"{self.path} was overwritten while this job wrote it: the same command carries on from there"
                )
            if waiting:
                os.fsync(self._descriptor)
                self._count(max(self.completed, max(waiting) + 1))
                os.fsync(self._descriptor)
                for place, words in waiting.items():
                    self._write(LEDGER, place, words[None])
                os.fsync(self._descriptor)

    def inherit(self, earlier: ResultsReader | None, retry: NDArray[np.int64]) -> None:
        """Write every row of a new file: as an earlier file has it, or else blank."""
        turns, ledger = self.roster.turns, self.ledger
        before = np.full(len(turns), -1)  # each configuration's place in the earlier file
        if earlier:
            _, here, there = np.intersect1d(turns, earlier.roster.turns[: earlier.completed], return_indices=True)
            before[here] = there
        for name, series in self.series.items():
            due, slab = self._due[series.every], max(SLAB // series.row_bytes, 1)
            for first in range(0, len(due), slab):
                places = due[first : first + slab]
                rows, states = series.blank(len(places)), np.full(len(places), State.MISSING)
                if earlier and (known := before[places] >= 0).any():
                    rows[known], states[known] = inherited(earlier, name, series, before[places[known]], retry)
                    if name in self.roster.series():
                        rows[known], states[known] = self.roster.series()[name][places[known]], State.SOUND
                self._write(name, first, rows)
                ledger[places[states == State.LEFT_OUT], self._columns[name]] = ON_PURPOSE
                if (sound := states == State.SOUND).any():
                    ledger[places[sound], self._columns[name]] = series.checksums(rows[sound])
        self._write(LEDGER, 0, ledger)
        self._count(int(np.flatnonzero(before >= 0).max(initial=-1)) + 1)

    def is_in_place(self) -> bool:
        """Whether its name still leads to the file that is being written."""
        return self.path.exists() and os.path.samestat(self.path.stat(), os.fstat(self._descriptor))

    def is_copied_at(self, path: Path) -> bool:
        """Whether another file is only an earlier state of this one, so that replacing it loses nothing."""
        with suppress(InputError):
            other = ResultsReader(path)
            same = all(other.attributes[name] == self.layout.attributes["/"][name] for name in ("chain", "settings"))
            ours = np.isin(other.roster.numbers, self.roster.numbers).all()
            return bool(same and ours and other.completed <= self.completed)
        return False

    def move_to(self, path: Path) -> None:
        """Go on in a copy of the file, which takes the place of whatever has this name."""
        with writing(path):
            with replacing(path) as temporary, temporary.open("wb") as copy:
                os.lseek(self._descriptor, 0, os.SEEK_SET)
                with open(self._descriptor, "rb", closefd=False) as original:
                    shutil.copyfileobj(original, copy)
            lost, self._descriptor, self.path = self._descriptor, os.open(path, os.O_RDWR), path
            os.close(lost)

    def _count(self, completed: int) -> None:
        self._write("completed", 0, np.array([completed], np.int64))
        self.completed, self._claimed = completed, np.int64(completed).tobytes()

    def _claimed_on_disk(self) -> bytes:
        return os.pread(self._descriptor, 8, self._offsets["completed"])

    def _write(self, name: str, first_row: int, rows: NDArray[Any]) -> None:
        data = np.ascontiguousarray(rows).reshape(-1).view(np.uint8).data
        offset = self._offsets[name] + first_row * len(data) // len(rows)
        with writing(self.path):
            while data:
                written = os.pwrite(self._descriptor, data, offset)
                data, offset = data[written:], offset + written

    def __enter__(self) -> ResultsFile:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)


def inherited(
    earlier: ResultsReader, name: str, series: Series, places: Places, retry: NDArray[np.int64]
) -> tuple[NDArray[Any], NDArray[np.int8]]:
    """A series' rows on some configurations of an earlier file, and their states in the new one."""
    part, found = part_of(name), earlier.layout.series.get(name)
    rows, again = series.blank(len(places)), np.isin(earlier.roster.turns[places], retry)
    if found is None and series.may_be_new:
        states = np.where(again, State.MISSING, State.SOUND)
    elif found is None or (found.shape, found.every) != (series.shape, series.every):
        raise InputError(f"{earlier.path}: /{name} is missing, or does not have the shape that its settings ask for")
    else:
        if (sound := earlier.states[part][places] == State.SOUND).any():
            rows[sound] = earlier.read(name, places[sound])[0]
        states = earlier.states[part][places]
        rows[states != State.SOUND] = series.blank(1)
    states[again & ((states == State.LEFT_OUT) | (name == LEFT_OUT))] = State.MISSING
    return rows, states
