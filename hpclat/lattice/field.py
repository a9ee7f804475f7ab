"""One rank's part of a field."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from hpclat.lattice import field_kernels
from hpclat.lattice.halo import Exchange
from hpclat.lattice.layout import Layout
from hpclat.lattice.sites import Sites
from hpclat.simd.machine import WIDTH


class Field:
    """slots × components real numbers at each site, zero at first.

    Whoever changes them calls `refresh_halos` before a kernel reads neighbours.
    """

    def __init__(
        self, layout: Layout, slots: int, components: int, dtype: DTypeLike = np.float64, interleaved: bool = False
    ) -> None:
        self.layout = layout
        self.slots = slots
        self.components = components
        self.interleaved = interleaved
        self.in_a_line = slots * components if interleaved else components
        slot_stride = components * layout.component_stride if interleaved else layout.size(components)
        self.data = np.zeros(layout.size(slots * components) + 2 * WIDTH, dtype)
        near, self._offsets = layout.tables(self.in_a_line)
        self.sites = Sites(
            self.data, slots, ((),) * components, slot_stride, layout.component_stride, near, layout.line_table
        )

    def zeros_like(self) -> Field:
        return Field(self.layout, self.slots, self.components, self.data.dtype, self.interleaved)

    def assign(self, other: Field) -> None:
        self.data[:] = other.data

    def combine(self, own_factor: float, factor: float, other: Field) -> None:
        """self ← own_factor × self + factor × other"""
        field_kernels.combine(float(own_factor), self.data, float(factor), other.data)

    def dot(self, other: Field) -> float:
        """The scalar product of two fields, over the whole lattice."""
        return float(self.layout.world.sum(field_kernels.scalar_product(self.sites, other.sites, self.layout.lines)))

    def sums(self) -> NDArray[np.float64]:
        """Over the whole lattice, as [slot, component]."""
        sums = np.zeros((self.slots, self.components, WIDTH))
        field_kernels.sum_sites(self.sites, self.layout.lines, sums.ravel())
        return self.layout.world.sum(sums.sum(axis=-1))

    def remove_constants(self) -> None:
        """Subtract the lattice mean from each component."""
        means = self.sums() / self.layout.decomposition.volume
        field_kernels.add_constants(self.sites, self.layout.lines, np.repeat(-means, WIDTH))

    def refresh_halos(self) -> None:
        field_kernels.wrap_lines(self.sites, self.layout.lines)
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

    def fill(self, block: NDArray[np.float64]) -> None:
        """From [*site, slot, component], halos too."""
        for slot, component in self:
            self[slot, component] = block[..., slot, component]
        self.refresh_halos()

    def _from(self, slot: int, component: int) -> NDArray[np.float64]:
        return self.data[slot * self.sites.slot_stride + component * self.sites.component_stride :]

    @cached_property
    def _exchange(self) -> Exchange:
        return Exchange(self, lambda _slot, x: np.ones(x.shape[1], bool))
