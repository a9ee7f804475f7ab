"""The formats' checksums. Each is put together from parts in any order, so any decomposition gives the same."""

from __future__ import annotations

import operator
import zlib
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Checksum(NamedTuple):
    part: Callable[[NDArray[Any], NDArray[np.intp]], int]  # of some records and their positions in the file
    join: Callable[[int, int], int]

    def total(self, parts: Iterable[int]) -> int:
        return reduce(self.join, parts, 0)


def mixed_words(records: NDArray[Any], sites: NDArray[np.intp]) -> int:
    """The sum of each double's bits, offset by its position and scrambled by the SplitMix64 finaliser."""
    per_site = records.shape[1] * records.shape[2]
    words = (sites[:, None] * per_site + np.arange(1, per_site + 1)).astype(np.uint64).ravel()
    words *= np.uint64(0x9E3779B97F4A7C15)
    words += records.astype(np.float64, copy=False).view(np.uint64).ravel()
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    words ^= words >> np.uint64(31)
    return int(words.sum())


def plain_words(records: NDArray[Any], sites: NDArray[np.intp]) -> int:
    """The sum of the 32-bit words, each in the file's byte order."""
    return int(records.view(np.dtype(np.uint32).newbyteorder(records.dtype.byteorder)).sum(dtype=np.uint64))


def rotated_crcs(records: NDArray[Any], sites: NDArray[np.intp]) -> int:
    """Each record's CRC-32, rotated left by its position mod 29 and mod 31: `suma` above `sumb`, joined by xor."""
    crcs = np.fromiter(map(zlib.crc32, records), np.uint64, len(records))

    def rotated(period: int) -> int:
        shifted = int(np.bitwise_xor.reduce(crcs << (sites % period).astype(np.uint64)))
        return (shifted ^ shifted >> 32) % 2**32

    return rotated(29) << 32 | rotated(31)


NATIVE = Checksum(mixed_words, lambda a, b: (a + b) % 2**64)
NERSC = Checksum(plain_words, lambda a, b: (a + b) % 2**32)
SCIDAC = Checksum(rotated_crcs, operator.xor)
