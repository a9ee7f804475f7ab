"""What a results file holds, and where its checksums are."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hpclat.storage.hdf5 import plain

FORMAT_VERSION = 2

# A script's correlator cannot have a name that starts with an underscore.
LEFT_OUT = "_left_out"  # the series of reasons
LEDGER = "_checksums/rows"
MANIFEST = "_checksums/contents"
ROSTER = {name: f"_roster/{name[:-1]}" for name in ("numbers", "turns", "files", "fingerprints")}

# What the ledger has in place of a checksum. No single wrong bit turns one into the other.
NOT_MEASURED, ON_PURPOSE = -1, -4

# The tolerances that may change between jobs, as the attribute `changes` records. Each may be tightened at will, and
# loosened up to this value, at which no correlator is off by more than about 1e-6.
LOOSEST = {"gauge_fixing.theta": 1e-12, "gauge_fixing.e6": 1e-10, "solver.tolerance": 1e-8, "fermion.tolerance": 1e-7}

BLOCK = 1 << 13  # bytes under one checksum, so that a few points of a long row can be read and checked alone
SLAB = 1 << 23  # bytes to read or write at a time
STRUCTURE = 1 << 16  # bytes, more than HDF5's own records take

Places = NDArray[np.intp]


class Series(NamedTuple):
    """A dataset that gains a row from every `every`-th configuration. The first axis of a row counts its points."""

    shape: tuple[int, ...]  # of one row
    dtype: DTypeLike
    every: int = 1
    may_be_new: bool = False  # an earlier file lacks it, and its rows so far stay blank

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    @property
    def points(self) -> int:
        return self.shape[0] if self.shape else 1

    @property
    def block_points(self) -> int:
        return max(BLOCK * self.points // max(self.row_bytes, 1), 1)

    @property
    def blocks(self) -> int:
        return -(-self.points // self.block_points)

    def blank(self, count: int) -> NDArray[Any]:
        """Rows that hold no result."""
        return np.full((count, *self.shape), {"i": -1, "S": b""}.get(np.dtype(self.dtype).kind, np.nan), self.dtype)

    def checksums(self, rows: NDArray[Any]) -> NDArray[np.int64]:
        """As [row, block], of whole rows or of the same whole blocks of each."""
        data = np.ascontiguousarray(rows).reshape(len(rows), -1).view(np.uint8)
        size = self.block_points * self.row_bytes // self.points
        starts = range(0, data.shape[1], size)
        return np.array(
            [[crc32(row[start : start + size]) for start in starts] for row in (each.data for each in data)]
        )


REASONS = Series((), "S400", may_be_new=True)


class Roster(NamedTuple):
    """The configurations that a file has room for, in the order of their numbers.

    Turns count them in the order in which they joined, and a series has rows for the turns that its `every` divides.
    So a configuration that joins late, between two others, changes nothing for the rest.
    """

    numbers: NDArray[np.int64]
    turns: NDArray[np.int64]
    files: NDArray[np.bytes_] | None = None  # that `measure` reads; empty where an earlier release noted no name
    fingerprints: NDArray[np.int64] | None = None  # of their contents

    @classmethod
    def in_order(cls, numbers: NDArray[np.int64]) -> Roster:
        return cls(numbers, np.arange(1, len(numbers) + 1))

    def due(self, every: int) -> Places:
        return np.flatnonzero(self.turns % every == 0)

    def constants(self) -> dict[str, NDArray[Any]]:
        return {ROSTER[name]: values for name, values in self._asdict().items() if values is not None}

    def series(self) -> dict[str, NDArray[np.int64]]:
        """The series that only repeat it."""
        return {"configuration": self.numbers} | (
            {} if self.fingerprints is None else {"fingerprint": self.fingerprints}
        )


@dataclass
class ResultsLayout:
    """All keys are paths within the file."""

    series: dict[str, Series] = field(default_factory=dict)
    constants: dict[str, NDArray[Any]] = field(default_factory=dict)
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    roster: Roster = field(default_factory=lambda: Roster.in_order(np.zeros(0, np.int64)))

    def enrol(self, roster: Roster) -> None:
        """Make room for these configurations, and tell each section the numbers of its own."""
        self.roster = roster
        self.constants |= roster.constants()
        self.attributes["/"] |= {"format_version": FORMAT_VERSION, "kind": "results"}
        for name, attributes in self.attributes.items():
            if "every" in attributes:
                self.constants[f"{name}/configuration"] = roster.numbers[roster.due(attributes["every"])]

    def shape_of(self, name: str) -> tuple[int, ...]:
        return len(self.roster.due(self.series[name].every)), *self.series[name].shape

    @property
    def fixed_bytes(self) -> int:
        """At most what never changes, and its spare copy."""
        return 2 * sum(constant.nbytes for constant in self.constants.values()) + STRUCTURE

    @property
    def ledger_shape(self) -> tuple[int, int]:
        return len(self.roster.numbers), sum(each.blocks for each in self.series.values())

    @property
    def total_bytes(self) -> int:
        rows = sum(self.shape_of(name)[0] * each.row_bytes for name, each in self.series.items())
        return self.fixed_bytes + rows + 8 * math.prod(self.ledger_shape)

    def manifest(self) -> dict[str, Any]:
        """The checksums of all that never changes, and the form of each series."""
        return {
            "attributes": {
                group: {name: attribute_checksum(value) for name, value in attributes.items()}
                for group, attributes in self.attributes.items()
            },
            "constants": {name: constant_checksum(constant) for name, constant in self.constants.items()},
            "series": {
                name: {
                    "shape": [int(extent) for extent in each.shape],
                    "dtype": np.dtype(each.dtype).str,
                    "every": each.every,
                    "block_points": int(each.block_points),
                    "column": int(columns.start),
                }
                for (name, each), columns in zip(self.series.items(), ledger_columns(self.series).values(), strict=True)
            },
        }


def ledger_columns(series: dict[str, Series]) -> dict[str, slice]:
    """Where each series has its checksums in a configuration's row of the ledger."""
    ends = accumulate(each.blocks for each in series.values())
    return {name: slice(end - each.blocks, end) for (name, each), end in zip(series.items(), ends, strict=True)}


def part_of(name: str) -> str:
    return name.partition("/")[0]


def attribute_checksum(value: Any) -> int:
    return crc32(json.dumps(plain(value)).encode())


def constant_checksum(constant: NDArray[Any]) -> int:
    return crc32(constant.tobytes(), crc32(f"{constant.dtype.str} {list(constant.shape)}".encode()))
