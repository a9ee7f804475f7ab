"""One rank's part of a field, and its linear algebra."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from hpclat.lattice.halo import Exchange
from hpclat.lattice.layout import Layout
from hpclat.lattice.sites import Indices, Sites, cells, get, owned, put, wrap
from hpclat.simd.cache import kernel
from hpclat.simd.machine import SINGLE_WIDTH, WIDTH
from hpclat.simd.vectors import (
    add_where,
    dot,
    load_several,
    plus,
    spread,
    store_several,
    sum_lanes,
)

SITES_IN_CACHE = 256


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
        self.in_a_strip = slots * components if interleaved else components
        slot_stride = components * layout.component_stride if interleaved else layout.size(components)
        near, self._offsets = layout.tables(self.in_a_strip)
        self.data = np.zeros(layout.size(slots * components) + WIDTH + SINGLE_WIDTH, dtype)
        self.sites = Sites(
            self.data, slots, ((),) * components, slot_stride, layout.component_stride, near, layout.strip_table
        )

    def zeros_like(self) -> Field:
        return Field(self.layout, self.slots, self.components, self.data.dtype, self.interleaved)

    def clear(self) -> None:
        self.data[:] = 0.0

    def assign(self, other: Field) -> None:
        self.data[:] = other.data

    def combine(self, own_factor: float, factor: float, other: Field) -> None:
        """self ← own_factor × self + factor × other"""
        real = self.data.dtype.type
        combine(real(own_factor), self.data, real(factor), other.data)

    def dot(self, other: Field) -> float:
        """The scalar product of two fields, over the whole lattice."""
        return float(self.layout.world.sum(scalar_product(self.sites, other.sites, self.layout.strips)))

    def sums(self) -> NDArray[np.float64]:
        """Over the whole lattice, as [slot, component]."""
        sums = np.zeros((self.slots, self.components, WIDTH))
        sum_sites(self.sites, self.layout.strips, sums.ravel())
        return self.layout.world.sum(sums.sum(axis=-1))

    def remove_constants(self) -> None:
        """Subtract the lattice mean from each component."""
        means = self.sums() / self.layout.decomposition.volume
        add_constants(self.sites, self.layout.strips, np.repeat(-means, SINGLE_WIDTH).astype(self.data.dtype))

    def refresh_halos(self) -> None:
        wrap_strips(self.sites, self.layout.strips)
        self.exchange()

    def __getitem__(self, which: tuple[int, int]) -> NDArray[np.float64]:
        """A copy of one slot's component, in the shape of the block."""
        return self._from(*which).take(self._offsets)

    def __setitem__(self, which: tuple[int, int], values: ArrayLike) -> None:
        self._from(*which)[self._offsets] = values

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return itertools.product(range(self.slots), range(self.components))

    def to_block(self) -> NDArray[np.float64]:
        """A copy as [*site, slot, component]."""
        block = np.empty((self._offsets.size, self.slots * self.components))
        for sites, places in self._pieces():
            block[sites] = self.data[places]
        return block.reshape(*self.layout.shape, self.slots, self.components)

    def fill(self, block: NDArray[np.float64]) -> None:
        """From [*site, slot, component], halos too."""
        by_site = block.reshape(self._offsets.size, -1)
        for sites, places in self._pieces():
            self.data[places.ravel()] = by_site[sites].ravel()
        self.refresh_halos()

    def _pieces(self) -> Iterator[tuple[slice, NDArray[np.intp]]]:
        """A few sites at a time, and where all their numbers are, so that memory is passed through once."""
        within = np.array(list(self)) @ (self.sites.slot_stride, self.sites.component_stride)
        for start in range(0, self._offsets.size, SITES_IN_CACHE):
            sites = slice(start, start + SITES_IN_CACHE)
            yield sites, self._offsets.reshape(-1, 1)[sites] + within

    def _from(self, slot: int, component: int) -> NDArray[np.float64]:
        return self.data[slot * self.sites.slot_stride + component * self.sites.component_stride :]

    @cached_property
    def exchange(self) -> Exchange:
        """Refreshes the halos but for the ghost cells of an undivided last axis."""
        return Exchange(self, lambda _slot, x: np.ones(x.shape[1], bool))


@kernel
def wrap_strips(field: Sites, strips: Indices) -> None:
    for strip in strips:
        for slot in range(field.slots):
            wrap(field, slot, strip)


@kernel
def scalar_product(a: Sites, b: Sites, strips: Indices) -> float:
    total = spread(0.0)
    for strip in strips:
        for slot in range(a.slots):
            for cell in cells(a, strip):
                x = strip, cell
                total = add_where(owned(a, x), total, dot(get(a, slot, x), get(b, slot, x)))
    return sum_lanes(total)


@kernel
def sum_sites(field: Sites, strips: Indices, sums: NDArray[np.float64]) -> None:
    """Add the field to the flattened sums[slot, component, lane]."""
    for strip in strips:
        for slot in range(field.slots):
            at = len(field.components) * WIDTH * slot
            totals = load_several(sums, at, WIDTH, field.components)
            for cell in cells(field, strip):
                x = strip, cell
                totals = add_where(owned(field, x), totals, get(field, slot, x))
            store_several(sums, at, WIDTH, totals)


@kernel
def add_constants(field: Sites, strips: Indices, constants: NDArray[np.floating]) -> None:
    """Add the flattened constants[slot, component, lane] to the field."""
    lanes = len(constants) // (field.slots * len(field.components))
    for strip in strips:
        for slot in range(field.slots):
            constant = load_several(constants, len(field.components) * lanes * slot, lanes, field.components)
            for cell in cells(field, strip):
                x = strip, cell
                put(field, slot, x, plus(get(field, slot, x), constant))


@kernel
def combine(
    own_factor: np.floating, own: NDArray[np.floating], factor: np.floating, other: NDArray[np.floating]
) -> None:
    for i in range(len(own)):
        own[i] = own_factor * own[i] + factor * other[i]
