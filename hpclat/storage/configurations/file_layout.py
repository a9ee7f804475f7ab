"""Where each link of a rank's block lies in a file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition, share
from hpclat.storage.configurations.encodings import OWN, Encoding

Indices = NDArray[np.intp]

# Blocks pass through in pieces, so that the temporaries are small beside them and stay in the cache.
SITES_PER_PIECE = 4096
TIME_FIRST = (3, 0, 1, 2)


class Piece(NamedTuple):
    """Some records, in the file's order."""

    in_block: Indices  # [record, link]: its place among the block's links
    in_file: Indices  # [record]


@dataclass(frozen=True)
class FileLayout:
    """A file holds one record for each site, with that site's links."""

    dtype: np.dtype[Any]
    encoding: Encoding
    axes: tuple[int, ...]  # the lattice's axes, from the slowest in the file to the fastest
    directions: tuple[int, ...]  # the order of the links within a record

    @classmethod
    def of_array(cls, dimensions: int, group: Group, dtype: DTypeLike = "<f8") -> FileLayout:
        """The layout of a block in memory."""
        return cls(np.dtype(dtype), OWN[group], tuple(range(dimensions)), tuple(range(dimensions)))

    @classmethod
    def x_fastest(cls, dimensions: int, dtype: str, encoding: Encoding) -> FileLayout:
        return cls(np.dtype(dtype), encoding, tuple(reversed(range(dimensions))), tuple(range(dimensions)))

    @property
    def record_size(self) -> int:
        return len(self.directions) * self.encoding.reals * self.dtype.itemsize

    def size(self, shape: Sequence[int]) -> int:
        return math.prod(shape) * self.record_size

    def in_file_order(self, per_axis: Sequence[Any]) -> list[Any]:
        return [per_axis[axis] for axis in self.axes]

    def position(self, x: Indices, shape: Sequence[int]) -> Indices:
        """Of the sites x[axis, site] among all that the file holds."""
        return np.asarray(np.ravel_multi_index(self.in_file_order(list(x)), self.in_file_order(shape)))

    def sites(self, box: Sequence[range], largest: int = 0) -> Iterator[Indices]:
        """Those of a box as x[axis, site], in the file's order and in as many pieces as `largest` sites would take."""
        extents = self.in_file_order([len(along) for along in box])
        count = -(-max(math.prod(extents), largest) // SITES_PER_PIECE)
        for index in range(count):
            sites = share(range(math.prod(extents)), count, index)
            within = np.array(np.unravel_index(np.arange(sites.start, sites.stop), extents))
            yield within[np.argsort(self.axes)] + np.array([[along.start] for along in box], np.intp)

    def piece(self, x: Indices, decomposition: Decomposition) -> Piece:
        return Piece(first_link(x, decomposition)[:, None] + self.directions, self.position(x, decomposition.shape))

    def pieces(self, decomposition: Decomposition) -> Iterator[Piece]:
        """This rank's sites. Every rank gets equally many pieces, as collective writes need."""
        largest = math.prod(-(-n // parts) for n, parts in zip(decomposition.shape, decomposition.grid, strict=True))
        return (self.piece(x, decomposition) for x in self.sites(decomposition.box(decomposition.position), largest))

    def arranged(self, links: Reals, decomposition: Decomposition) -> Reals:
        """The block from which `records` are taken. Collective, as a format may keep links at another site."""
        return links

    def records(self, links: Reals, piece: Piece) -> NDArray[Any]:
        """What the file holds for a piece of a block, as (sites, d, reals)."""
        chosen = links.reshape(-1, links.shape[-1]).take(piece.in_block, axis=0)
        return np.ascontiguousarray(self.encoding.encode(chosen), self.dtype)


def first_link(x: Indices, decomposition: Decomposition) -> Indices:
    """The place of U_0(x) among the block's links."""
    within = x - np.array(decomposition.start)[:, None]
    return np.asarray(np.ravel_multi_index(tuple(within), decomposition.local_shape)) * decomposition.dimensions


def is_own(x: Indices, decomposition: Decomposition) -> NDArray[np.bool_]:
    within = x.T - decomposition.start
    return np.asarray(((within >= 0) & (within < decomposition.local_shape)).all(axis=1))
