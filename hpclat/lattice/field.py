"""One rank's part of a field."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.kernels import fields
from hpclat.kernels.machine import WIDTH
from hpclat.kernels.sites import Sites
from hpclat.lattice.halo import Exchange
from hpclat.lattice.layout import Layout

CACHE_LINE = 64


class Field:
    """slots × components real numbers at each site, zero at first.

    Whoever changes them calls `refresh_halos` before a kernel reads neighbours.
    """

    def __init__(self, layout: Layout, slots: int, components: int) -> None:
        self.layout = layout
        self.slots = slots
        self.components = components
        slot_stride = layout.slot_stride(components)
        self.data = aligned_zeros(slots * slot_stride + 2 * WIDTH)
        near, self._offsets = layout.tables(components)
        self.sites = Sites(self.data, slots, slot_stride, layout.component_stride, near, layout.line_table)

    def zeros_like(self) -> Field:
        return Field(self.layout, self.slots, self.components)

    def assign(self, other: Field) -> None:
        self.data[:] = other.data

    def combine(self, own_factor: float, factor: float, other: Field) -> None:
        """self ← own_factor × self + factor × other"""
        fields.combine(float(own_factor), self.data, float(factor), other.data)

    def dot(self, other: Field) -> float:
        """The scalar product of two fields of colour vectors, over the whole lattice."""
        return float(self.layout.world.sum(fields.scalar_product(self.sites, other.sites, self.layout.lines)))

    def remove_constants(self) -> None:
        """Subtract the lattice mean from each component of a field of colour vectors."""
        sums = np.empty((self.slots, self.components))
        fields.sum_sites(self.sites, self.layout.lines, sums)
        means = self.layout.world.sum(sums) / self.layout.decomposition.volume
        fields.add_constants(self.sites, self.layout.lines, -means)

    def refresh_halos(self) -> None:
        fields.wrap_lines(self.sites, self.layout.lines, self.components)
        self._exchange()

    def __getitem__(self, which: tuple[int, int]) -> NDArray[np.float64]:
        """A copy of one slot's component, in the shape of the block."""
        return self._from(*which).take(self._offsets)

    def __setitem__(self, which: tuple[int, int], values: ArrayLike) -> None:
        self._from(*which)[self._offsets] = values

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return itertools.product(range(self.slots), range(self.components))

    def to_block(self) -> NDArray[np.float64]:
        """A copy as [*site, slot, component]."""
        block = np.empty((*self.layout.shape, self.slots, self.components))
        for slot, component in self:
            block[..., slot, component] = self[slot, component]
        return block

    @classmethod
    def from_block(cls, layout: Layout, block: NDArray[np.float64]) -> Field:
        field = cls(layout, *block.shape[-2:])
        for slot, component in field:
            field[slot, component] = block[..., slot, component]
        field.refresh_halos()
        return field

    def _from(self, slot: int, component: int) -> NDArray[np.float64]:
        return self.data[slot * self.sites.slot_stride + component * self.sites.component_stride :]

    @cached_property
    def _exchange(self) -> Exchange:
        return Exchange(self, range(self.slots), parities=(0, 1))


def aligned_zeros(size: int) -> NDArray[np.float64]:
    raw = np.zeros(size + CACHE_LINE // 8)
    return raw[-raw.ctypes.data % CACHE_LINE // 8 :][:size]
