"""Writing the results file, on one process. docs/results-file.md gives its layout.

HDF5 cannot survive a kill while it changes a file's structure. So the file is made at its final size, under a
temporary name, and after that only the bytes of its series change. `/completed` moves on once they are on the disk.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.storage.atomic import replacing, reserve

FORMAT_VERSION = 1
SLAB = 1 << 22  # bytes to fill or copy at a time
STRUCTURE = 1 << 16  # bytes, more than HDF5's own records take


class Series(NamedTuple):
    blank: NDArray[Any]  # has the shape and type of one row
    every: int = 1


@dataclass
class Contents:
    """All keys are paths within the file."""

    series: dict[str, Series] = field(default_factory=dict)
    constants: dict[str, NDArray[Any]] = field(default_factory=dict)
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)

    def size(self, configurations: int) -> int:
        series = sum(blank.nbytes * (configurations // every) for blank, every in self.series.values())
        return series + sum(constant.nbytes for constant in self.constants.values()) + STRUCTURE


class Stored(NamedTuple):
    """What an existing results file holds."""

    attributes: dict[str, Any]
    configurations: int  # that it has room for
    completed: int
    columns: dict[str, NDArray[Any]]  # the valid rows of the series at its root


def read_stored(path: Path) -> Stored | None:
    if not path.exists() or not path.stat().st_size:
        return None
    try:
        with h5py.File(path, "r", locking=False) as file:
            attributes = dict(file.attrs)
            if attributes["kind"] != "results":
                raise KeyError("kind")
            if attributes["format_version"] > FORMAT_VERSION:
                raise InputError(f"output = {path} has format version {attributes['format_version']}: upgrade hpclat")
            completed = int(file["completed"][()])
            names = file.keys() & {"configuration", "plaquette", "fingerprint"}
            return Stored(
                attributes, len(file["plaquette"]), completed, {name: file[name][:completed] for name in names}
            )
    except (OSError, KeyError):
        raise InputError(f"output = {path} exists, and is not a sound results file: choose another output") from None


def create(path: Path, contents: Contents, configurations: int, carried_over: int) -> None:
    """Make the file anew, with the first `carried_over` configurations of the one that it replaces."""
    with replacing(path) as temporary:
        with temporary.open("wb") as trial:  # HDF5 itself takes a full disk badly
            reserve(trial.fileno(), contents.size(configurations))
        with h5py.File(temporary, "w", locking=False) as file:
            lay_out(file, contents, configurations)
        with ResultsFile(temporary, contents, name=path) as results:
            for name, (blank, every) in contents.series.items():
                slab = max(SLAB // blank.nbytes, 1)
                filler = np.full((slab, *blank.shape), -1 if blank.dtype.kind == "i" else np.nan, blank.dtype)
                for row in range(carried_over // every, configurations // every, slab):
                    results.write(name, row, filler[: configurations // every - row])
                for row in range(0, carried_over // every, slab):
                    with h5py.File(path, "r", locking=False) as old:
                        results.write(name, row, old[name][row : min(row + slab, carried_over // every)])
            results.completed = carried_over
            results.commit()


def lay_out(file: h5py.File, contents: Contents, configurations: int) -> None:
    file.attrs.update(format_version=FORMAT_VERSION, kind="results")
    file["completed"] = np.int64(0)
    file.update(contents.constants)
    for group, attributes in contents.attributes.items():
        file.require_group(group).attrs.update(attributes)
    for name, (blank, every) in contents.series.items():
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        file.create_dataset(name, (configurations // every, *blank.shape), blank.dtype, dcpl=properties)


class ResultsFile:
    """Appends to a file that `create` made. It takes no HDF5 lock, so others may read it meanwhile."""

    def __init__(self, path: Path, contents: Contents, name: Path | None = None) -> None:
        self.name = name or path
        self.series = contents.series
        with h5py.File(path, "r", locking=False) as file:
            self.completed = int(file["completed"][()])
            self._places = {}
            for key in [*self.series, "completed"]:
                dataset = file.get(key)
                shape = self.series[key].blank.shape if key in self.series else ()
                if dataset is None or dataset.shape[1:] != shape or (dataset.size and dataset.id.get_offset() is None):
                    raise InputError(f"output = {path} cannot be continued: another program has changed its /{key}")
                self._places[key] = dataset.id.get_offset(), dataset.dtype
        self._descriptor = os.open(path, os.O_WRONLY)

    def append(self, rows: Mapping[str, ArrayLike]) -> None:
        """Add one configuration, given a row of each series that is due."""
        for name, series in self.series.items():
            if (self.completed + 1) % series.every == 0:
                self.write(name, self.completed // series.every, np.reshape(rows[name], (1, *series.blank.shape)))
        self.completed += 1

    def commit(self) -> None:
        """Make all that was appended count."""
        os.fsync(self._descriptor)
        self.write("completed", 0, np.array([self.completed]))
        os.fsync(self._descriptor)

    def write(self, name: str, first_row: int, rows: NDArray[Any]) -> None:
        offset, dtype = self._places[name]
        data = rows.astype(dtype, casting="same_kind").tobytes()
        offset += first_row * len(data) // len(rows)
        try:
            while data:
                written = os.pwrite(self._descriptor, data, offset)
                data, offset = data[written:], offset + written
        except OSError as error:
            error.filename = self.name
            raise

    def __enter__(self) -> ResultsFile:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)
