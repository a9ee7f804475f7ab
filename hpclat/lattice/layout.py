"""Where a rank's sites lie in memory.

A *row* is the sites along the last axis, and a *strip* is the even or the odd sites of a row. A field is stored as

    [slot, parity, row, component, cell], or [parity, row, slot, component, cell] if its slots are used together,

so that consecutive sites of a strip fill a vector, and so do their neighbours in any direction. Each strip has a ghost
cell at either end. An axis that is divided among ranks has a layer of halo rows at either end; along the others
the table of neighbours wraps round.
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.lattice import sites
from hpclat.lattice.decomposition import Decomposition
from hpclat.simd.machine import WIDTH

Coordinates = NDArray[np.int64]  # [axis, ...], counted from the rank's first site


def component_stride(row: int) -> int:
    """Not rounded up to whole cache lines: the extra traffic would cost more than unaligned loads do."""
    return math.ceil(row / 2) + 2


def largest_block(shape: tuple[int, ...], grid: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-extent // parts) for extent, parts in zip(shape, grid, strict=True))


def padded_volume(block: tuple[int, ...], grid: tuple[int, ...]) -> int:
    """The numbers that one component of a field takes."""
    rows = math.prod(n + 2 * (parts > 1) for n, parts in zip(block[:-1], grid, strict=False))
    return 2 * (rows + 1) * component_stride(block[-1])


class Layout:
    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition = decomposition
        self.world = decomposition.world
        self.dimensions = decomposition.dimensions
        self.shape = decomposition.local_shape
        self.divided = tuple(parts > 1 for parts in decomposition.grid)
        self.padded_rows = tuple(n + 2 * cut for n, cut in zip(self.shape[:-1], self.divided, strict=False))
        # The spare strip catches vectors that overhang, and keeps the parities off each other's cache sets.
        self.strips_per_parity = math.prod(self.padded_rows) + 1
        self.component_stride = component_stride(self.shape[-1])
        self.first_sites = self._first_sites()
        self.strips = self.strip(self.first_sites).astype(np.int32)  # those that this rank owns, row by row
        self.parities = self.parity(self.first_sites)
        self._tables: dict[int, tuple[sites.Indices, NDArray[np.intp]]] = {}

    def parity(self, x: Coordinates) -> NDArray[np.int64]:
        return (x.sum(axis=0) + sum(self.decomposition.start)) % 2

    def strip(self, x: Coordinates) -> NDArray[np.int64]:
        padded = tuple(coordinate + cut for coordinate, cut in zip(x[:-1], self.divided, strict=False))
        return self.parity(x) * self.strips_per_parity + np.ravel_multi_index(padded, self.padded_rows, mode="wrap")

    def offset(self, x: Coordinates, components: int) -> NDArray[np.int64]:
        """Where in the first slot the first component of each site is. Sites may lie one step outside the block."""
        return WIDTH + self.strip(x) * components * self.component_stride + x[-1] // 2

    def size(self, components: int) -> int:
        return 2 * self.strips_per_parity * components * self.component_stride

    def tables(self, components: int) -> tuple[sites.Indices, NDArray[np.intp]]:
        """The neighbours of each strip, as `Sites.near`, and the offset of every site, in the shape of the block."""
        if components not in self._tables:
            # The tables have 32 bits. Every rank judges the largest block, so that all agree.
            largest, grid = largest_block(self.decomposition.shape, self.decomposition.grid), self.decomposition.grid
            if padded_volume(largest, grid) * components >= 2**31:
                raise InputError(f"lattice.shape: a rank's block {list(largest)} is too large: use more ranks")
            steps = np.eye(self.dimensions + 1, self.dimensions, k=-1, dtype=np.int64)[..., None]
            near = np.zeros((2 * self.strips_per_parity, len(steps), len(steps)), np.int32)
            for plus, minus in itertools.product(range(len(steps)), repeat=2):
                near[self.strips, plus, minus] = self.offset(self.first_sites + steps[plus] - steps[minus], components)
            z = np.arange(self.shape[-1])
            offsets = near[self.strips, 0, 0].reshape(-1, 2)[:, z % 2] + z // 2
            self._tables[components] = near, np.ascontiguousarray(offsets, np.intp).reshape(self.shape)
        return self._tables[components]

    @cached_property
    def strip_table(self) -> NDArray[np.int64]:
        """As `Sites.strips`."""
        x, z = self.first_sites, self.first_sites[-1]
        length = (self.shape[-1] - z + 1) // 2
        table = np.zeros((2 * self.strips_per_parity, 5), np.int64)
        table[self.strips, sites.LENGTH] = length
        global_x = x + np.array(self.decomposition.start)[:, None]
        table[self.strips, sites.GLOBAL_SITE] = np.ravel_multi_index(tuple(global_x), self.decomposition.shape, "clip")
        table[self.strips, sites.LOCAL_SITE] = np.ravel_multi_index(tuple(x), self.shape, "clip")  # clip: empty strips
        if not self.divided[-1]:
            table[self.strips, sites.EDGE] = np.where(z == 0, 0, length - 1)
            table[self.strips, sites.GHOST] = np.where(z == 0, length, -1)
        return table

    def _first_sites(self) -> Coordinates:
        return np.indices((*self.shape[:-1], 2)).reshape(self.dimensions, -1)
