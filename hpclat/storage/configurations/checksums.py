"""The formats' checksums. Each is put together from parts in any order, so any decomposition gives the same."""

from __future__ import annotations

import operator
import zlib
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PERIODS = 29, 31  # of the two sums of SciDAC and of MILC, which are kept as the high and the low half of one number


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
    return int(words_of(records).sum(dtype=np.uint64))


def rotated_crcs(records: NDArray[Any], sites: NDArray[np.intp]) -> int:
    """Each record's CRC-32, rotated by its position."""
    crcs = np.fromiter(map(zlib.crc32, records), np.uint64, len(records))
    return rotated(crcs, sites, PERIODS[0]) << 32 | rotated(crcs, sites, PERIODS[1])


def rotated_numbers(records: NDArray[Any], sites: NDArray[np.intp]) -> int:
    """Each number's word, rotated by its position. That of a double is the sum of its halves."""
    halves = np.moveaxis(words_of(records).reshape(len(records), records[0].size, -1), -1, 0)
    words = reduce(operator.add, halves.astype(np.uint32, copy=False))
    total = 0
    for period in PERIODS:  # sites at the same place in the period have the same rotations, and are joined first
        places = sites % period
        joined = np.array([np.bitwise_xor.reduce(words[places == place]) for place in range(period)])
        total = total << 32 | rotated(joined.ravel(), np.arange(joined.size), period)
    return total


def rotated(words: NDArray[Any], positions: NDArray[np.intp], period: int) -> int:
    """The xor of 32-bit words, each rotated left by its position mod the period."""
    shifted = int(np.bitwise_xor.reduce(words.astype(np.uint64) << (positions % period).astype(np.uint64)))
    return (shifted ^ shifted >> 32) % 2**32


def words_of(records: NDArray[Any]) -> NDArray[np.uint32]:
    return records.view(np.dtype(np.uint32).newbyteorder(records.dtype.byteorder))


NATIVE = Checksum(mixed_words, lambda a, b: (a + b) % 2**64)
NERSC = Checksum(plain_words, lambda a, b: (a + b) % 2**32)
MILC = Checksum(rotated_numbers, operator.xor)
SCIDAC = Checksum(rotated_crcs, operator.xor)
