"""Fields of group elements: links have one slot for each direction, and a gauge transformation has a single slot."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hpclat.gauge.randomness import HOT_START, Key, Occasion, fill_from_haar
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.field import Field
from hpclat.lattice.layout import Layout
from hpclat.lattice.sites import Indices, Sites, cells, get, put
from hpclat.simd.cache import kernel


class GroupField(Field):
    def __init__(self, layout: Layout, slots: int, group: Group, dtype: DTypeLike = np.float64) -> None:
        super().__init__(layout, slots, group.components, dtype)
        self.group = group

    def zeros_like(self) -> GroupField:
        return GroupField(self.layout, self.slots, self.group, self.data.dtype)

    def in_single_precision(self) -> GroupField:
        """A field to `assign` this one to. Kernels do twice as much of it at once, and it takes half the memory."""
        return GroupField(self.layout, self.slots, self.group, np.float32)

    def set_to_identity(self) -> None:
        for slot, component in self:
            self[slot, component] = self.group.identity[component]
        self.refresh_halos()

    def randomise(self, key: Key, occasions: list[Occasion]) -> None:
        """From the Haar measure, with one occasion for each slot."""
        for slot, occasion in enumerate(occasions):
            fill_from_haar(self.group, self.sites, self.layout.strips, slot, key, occasion)
        self.refresh_halos()

    def remove_drift(self) -> None:
        reunitarise(self.group, self.sites, self.layout.strips)
        self.refresh_halos()

    def gauge_field(self, slot: int) -> Field:
        """A^a = ½ Im tr U λ^a of one slot, without halos."""
        result = Field(self.layout, 1, self.group.generators)
        project_on_algebra(self.group, self.sites, slot, self.layout.strips, result.sites)
        return result


@kernel
def reunitarise(group: Group, u: Sites, strips: Indices) -> None:
    for strip in strips:
        for slot in range(u.slots):
            for cell in cells(u, strip):
                x = strip, cell
                put(u, slot, x, group.without_drift(get(u, slot, x)))


@kernel
def project_on_algebra(group: Group, u: Sites, slot: int, strips: Indices, result: Sites) -> None:
    for strip in strips:
        for cell in cells(u, strip):
            x = strip, cell
            put(result, 0, x, group.gauge_field(get(u, slot, x)))


def from_block(decomposition: Decomposition, group: Group, block: NDArray[np.float64]) -> GroupField:
    links = GroupField(Layout(decomposition), decomposition.dimensions, group)
    links.fill(block)
    return links


def cold(layout: Layout, group: Group) -> GroupField:
    links = GroupField(layout, layout.dimensions, group)
    links.set_to_identity()
    return links


def hot(layout: Layout, group: Group, key: Key) -> GroupField:
    links = GroupField(layout, layout.dimensions, group)
    links.randomise(key, [(HOT_START, 0, mu) for mu in range(layout.dimensions)])
    return links
