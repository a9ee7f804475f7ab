"""Several right-hand sides in one field, and the algebra that mixes them.

Memory bounds these kernels on any large lattice, so each does all that it can while a strip is in the cache.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hpclat.lattice.field import Field
from hpclat.lattice.layout import Layout
from hpclat.lattice.sites import HERE, Indices, Position, Sites, cells, get, index, owned, put
from hpclat.simd import elementary
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.machine import SINGLE_WIDTH, WIDTH
from hpclat.simd.vectors import (
    add_where,
    choose,
    dot,
    load_several,
    prefetch,
    spread,
    store_several,
    sum_lanes,
    zero_of,
    zeros,
)

Reals = NDArray[np.floating]
Matrix = NDArray[np.float64]

STRIPS_TO_A_SUM = 128  # few enough to add up in single precision
IN_REGISTERS = 24 if WIDTH == 8 else 12  # vectors that can be sums, while others are loaded


class Block(Field):
    """It has a slot for each right-hand side."""

    def __init__(self, layout: Layout, slots: int, components: int, dtype: DTypeLike) -> None:
        super().__init__(layout, slots, components, dtype, interleaved=True)
        # Kernels take a bundle of slots for one, so that they share what is loaded for them.
        count = max(count for count in range(1, IN_REGISTERS // components + 1) if slots % count == 0)
        self.bundles = self.sites._replace(
            slots=slots // count, components=self.sites.components * count, slot_stride=self.sites.slot_stride * count
        )

    def zeros_like(self) -> Block:
        return Block(self.layout, self.slots, self.components, self.data.dtype)

    def overlaps(self, other: Block) -> Matrix:
        """The scalar products of each slot with each of the other's."""
        sums = self.empty_sums(1)
        overlaps(other.bundles, self.sites, self.layout.strips, sums[0])
        return self.totals(sums)[0]

    def add_mixture(self, other: Block, weights: Matrix) -> float:
        """Slot j ← slot j + Σ_i weights[i, j] × the other's slot i. It gives this rank's share of the squared norm."""
        in_lanes = np.repeat(weights.astype(self.data.dtype), SINGLE_WIDTH)
        return add_mixture(self.bundles, other.sites, self.layout.strips, in_lanes)

    def empty_sums(self, count: int) -> Reals:
        """For `add_overlaps`: [matrix, some strips, the flattened [slot, slot, lane]]."""
        parts = len(self.layout.strips) // STRIPS_TO_A_SUM + 1
        return np.zeros((count, parts, self.slots**2 * SINGLE_WIDTH), self.data.dtype)

    def totals(self, sums: Reals) -> Matrix:
        return self.layout.world.sum(
            sums.sum(axis=1, dtype=float).reshape(len(sums), self.slots, self.slots, -1).sum(-1)
        )


@formula
def members(bundle: Any, slot: Any) -> tuple[float, ...]:
    """One entry for each slot in a bundle."""
    return (0.0,) * (len(bundle) // len(slot))


@formula
def add_products(totals: Any, bundle: Any, slot: Any) -> Any:
    """Add the scalar product of each slot in a bundle with another slot."""
    n = len(slot)
    return tuple(total + elementary.dot(bundle[n * i : n * (i + 1)], slot) for i, total in enumerate(totals))


@formula
def add_outer(bundle: Any, factors: Any, slot: Any) -> Any:
    """Add a multiple of one slot to each slot of a bundle."""
    return tuple(total + x * y for total, (x, y) in zip(bundle, product(factors, slot), strict=True))


@inline
def prefetch_next(field: Sites, slot: int, x: Position, plus: int = HERE, minus: int = HERE) -> None:
    """Say that the same will be got from the next row."""
    next_row = index(field, slot, x, plus, minus) + field.slots * field.slot_stride
    prefetch(field.data, next_row, field.component_stride, field.components)


@inline
def add_overlaps(sums: Reals, bundles: Sites, i: int, values: Any, other: Sites, x: Position, half: bool) -> None:
    """Add those of the i-th bundle's `values` to sums[the other's slot, own slot, lane], or to its upper `half`."""
    each = members(bundles.components, other.components)
    values = choose(owned(bundles, x), values, zeros(values, zero_of(bundles.data)))
    for j in range((i + 1) * len(each) if half else other.slots):
        at = SINGLE_WIDTH * len(each) * (j * bundles.slots + i)
        totals = add_products(load_several(sums, at, SINGLE_WIDTH, each), values, get(other, j, x))
        store_several(sums, at, SINGLE_WIDTH, totals)


@kernel
def overlaps(bundles: Sites, other: Sites, strips: Indices, sums: Reals) -> None:
    for number, strip in enumerate(strips):
        for cell in cells(bundles, strip):
            x = strip, cell
            for j in range(other.slots):
                prefetch_next(other, j, x)
            for i in range(bundles.slots):
                prefetch_next(bundles, i, x)
                add_overlaps(sums[number // STRIPS_TO_A_SUM], bundles, i, get(bundles, i, x), other, x, False)


@kernel
def add_mixture(own: Sites, other: Sites, strips: Indices, weights: Reals) -> float:
    """The weights are the flattened [the other's slot, own slot, lane]."""
    each, squares = members(own.components, other.components), spread(0.0)
    for strip in strips:
        for cell in cells(own, strip):
            x = strip, cell
            for i in range(other.slots):
                prefetch_next(other, i, x)
            for j in range(own.slots):
                prefetch_next(own, j, x)
                total = get(own, j, x)
                for i in range(other.slots):
                    factors = load_several(weights, SINGLE_WIDTH * len(each) * (i * own.slots + j), SINGLE_WIDTH, each)
                    total = add_outer(total, factors, get(other, i, x))
                put(own, j, x, total)
                squares = add_where(owned(own, x), squares, dot(total, total))
    return sum_lanes(squares)
