"""Where each link of a rank's block lies in a file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition, share
from hpclat.storage.configurations.encodings import Encoding, Verbatim

# Blocks pass through in pieces, so that the temporaries are small beside them and stay in the cache.
SITES_PER_PIECE = 4096


class Piece(NamedTuple):
    """Some sites of a block, in the file's order."""

    in_block: NDArray[np.intp]
    in_file: NDArray[np.intp]


@dataclass(frozen=True)
class FileLayout:
    """A file holds one record for each site, with that site's links."""

    dtype: np.dtype[Any]
    encoding: Encoding
    axes: tuple[int, ...]  # the lattice's axes, from the slowest in the file to the fastest
    directions: tuple[int, ...]  # the order of the links within a record

    @classmethod
    def of_array(cls, dimensions: int, group: Group, dtype: np.dtype[Any] | str = "<f8") -> FileLayout:
        """The layout of a block in memory."""
        return cls(np.dtype(dtype), Verbatim(group), tuple(range(dimensions)), tuple(range(dimensions)))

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

    def pieces(self, decomposition: Decomposition) -> Iterator[Piece]:
        """This rank's sites. Every rank gets equally many pieces, as collective writes need."""
        largest = math.prod(-(-n // parts) for n, parts in zip(decomposition.shape, decomposition.grid, strict=True))
        count = -(-largest // SITES_PER_PIECE)
        box = self.in_file_order(decomposition.local_shape)
        corner = np.array(self.in_file_order(decomposition.start))[:, None]
        for index in range(count):
            sites = share(range(math.prod(box)), count, index)
            position = np.array(np.unravel_index(np.arange(sites.start, sites.stop), box))
            in_block = np.ravel_multi_index(tuple(position[np.argsort(self.axes)]), decomposition.local_shape)
            in_file = np.ravel_multi_index(tuple(position + corner), self.in_file_order(decomposition.shape))
            yield Piece(np.asarray(in_block), np.asarray(in_file))

    def records(self, links: Reals, piece: Piece) -> NDArray[Any]:
        """What the file holds for a piece of a block, as (sites, d, reals)."""
        chosen = links.reshape(-1, len(self.directions), links.shape[-1]).take(piece.in_block, axis=0)
        return np.ascontiguousarray(self.encoding.encode(chosen.take(self.directions, axis=1)), self.dtype)
