"""Writing a results file.

HDF5 cannot survive a kill while it changes a file's structure. So the file is made at its final size, under a
temporary name, and after that only the bytes of its series change. `/completed` moves on once they are on the disk.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.storage.atomic import replacing, reserve
from hpclat.storage.results.reading import FORMAT_VERSION, opened

SLAB = 1 << 22  # bytes to fill or copy at a time
STRUCTURE = 1 << 16  # bytes, more than HDF5's own records take


class Series(NamedTuple):
    shape: tuple[int, ...]  # of one row
    dtype: type
    every: int = 1
    may_be_new: bool = False  # a file of an earlier release lacks it, and its rows so far stay unmeasured

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


@dataclass
class ResultsLayout:
    """All keys are paths within the file."""

    series: dict[str, Series] = field(default_factory=dict)
    constants: dict[str, NDArray[Any]] = field(default_factory=dict)
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)

    def size(self, configurations: int) -> int:
        series = sum(each.row_bytes * (configurations // each.every) for each in self.series.values())
        return series + sum(constant.nbytes for constant in self.constants.values()) + STRUCTURE


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file in a failure that knows only a descriptor or a temporary name."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def is_laid_out(path: Path, contents: ResultsLayout, configurations: int) -> bool:
    """Whether a file is as `create` would make it, but for the values in its series."""
    with opened(path) as file:
        return (
            all(file.attrs.get(name) == contents.attributes["/"][name] for name in ("chain", "settings", "versions"))
            and all(np.array_equal(file.get(name), constant) for name, constant in contents.constants.items())
            and all(
                name in file
                and file[name].shape == (configurations // series.every, *series.shape)
                and file[name].chunks is None  # as h5repack may leave it
                for name, series in contents.series.items()
            )
        )


def create(path: Path, contents: ResultsLayout, configurations: int, carried_over: int) -> None:
    """Make the file anew, with the first `carried_over` configurations of the one that it replaces."""
    with writing(path), replacing(path) as temporary:
        with temporary.open("wb") as trial:  # HDF5 itself takes a full disk badly
            reserve(trial.fileno(), contents.size(configurations))
            trial.write(bytes(contents.size(0)))  # as much as HDF5 will write: a quota may show in no other way
        with h5py.File(temporary, "w", locking=False) as file:
            lay_out(file, contents, configurations)
        with ResultsFile(temporary, contents) as results:
            for name, series in contents.series.items():
                slab = max(SLAB // series.row_bytes, 1)
                carried, rows = carried_over // series.every, configurations // series.every
                for row in range(0, carried, slab):
                    results.write(name, row, read_rows(path, name, row, min(slab, carried - row), series))
                for row in range(carried, rows, slab):
                    results.write(name, row, unmeasured(min(slab, rows - row), series))
            results.completed = carried_over
            results.commit()


def unmeasured(count: int, series: Series) -> NDArray[Any]:
    return np.full((count, *series.shape), -1 if np.dtype(series.dtype).kind == "i" else np.nan, series.dtype)


def read_rows(path: Path, name: str, first: int, count: int, series: Series) -> NDArray[Any]:
    with opened(path) as file:
        if series.may_be_new and name not in file:
            return unmeasured(count, series)
        rows = file[name][first : first + count]
        if rows.shape != (count, *series.shape):
            raise InputError(f"/{name} does not have the shape that its settings ask for")
    return rows


def lay_out(file: h5py.File, contents: ResultsLayout, configurations: int) -> None:
    file.attrs.update(format_version=FORMAT_VERSION, kind="results")
    file["completed"] = np.int64(0)
    file.update(contents.constants)
    for group, attributes in contents.attributes.items():
        file.require_group(group).attrs.update(attributes)
    for name, series in contents.series.items():
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        file.create_dataset(name, (configurations // series.every, *series.shape), series.dtype, dcpl=properties)


class ResultsFile:
    """Appends to a file that `create` made. It takes no HDF5 lock, so others may read it meanwhile."""

    def __init__(self, path: Path, contents: ResultsLayout) -> None:
        self.path = path
        self.series = contents.series
        with opened(path) as file:
            self.completed = int(file["completed"][()])
            self._places = {
                name: (file[name].id.get_offset(), file[name].dtype) for name in [*self.series, "completed"]
            }
        self._committed = self.completed
        self._descriptor = os.open(path, os.O_WRONLY)

    def append(self, rows: Mapping[str, ArrayLike]) -> None:
        """Add one configuration, given a row of each series that is due."""
        for name, series in self.series.items():
            if (self.completed + 1) % series.every == 0:
                self.write(name, self.completed // series.every, np.reshape(rows[name], (1, *series.shape)))
        self.completed += 1

    def commit(self) -> None:
        """Make all that was appended count. After a failure it never will."""
        # Linux reports a lost write once, and a second fsync succeeds without the data.
        appended, self.completed = self.completed, self._committed
        if appended > self._committed:
            with writing(self.path):
                os.fsync(self._descriptor)
                self.write("completed", 0, np.array([appended]))
                os.fsync(self._descriptor)
            self.completed = self._committed = appended

    def write(self, name: str, first_row: int, rows: NDArray[Any]) -> None:
        offset, dtype = self._places[name]
        data = np.ascontiguousarray(rows.astype(dtype, casting="same_kind", copy=False)).reshape(-1).view(np.uint8).data
        offset += first_row * len(data) // len(rows)
        with writing(self.path):
            while data:
                written = os.pwrite(self._descriptor, data, offset)
                data, offset = data[written:], offset + written

    def __enter__(self) -> ResultsFile:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)
