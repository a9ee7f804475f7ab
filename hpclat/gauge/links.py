"""Links are a field with one slot for each direction, and a gauge transformation is a field with a single slot."""

import numpy as np
from numpy.typing import NDArray

from hpclat.kernels.philox import HOT_START
from hpclat.kernels.update import randomise
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.field import Field
from hpclat.lattice.layout import Layout

Key = tuple[int, int]  # of the random numbers: two 32-bit words


def from_block(decomposition: Decomposition, block: NDArray[np.float64]) -> Field:
    return Field.from_block(Layout(decomposition), block)


def identity(layout: Layout, slots: int) -> Field:
    field = Field(layout, slots, components=4)
    for slot in range(slots):
        field[slot, 0] = 1.0
    field.refresh_halos()
    return field


def cold(layout: Layout) -> Field:
    return identity(layout, layout.dimensions)


def hot(layout: Layout, key: Key) -> Field:
    links = Field(layout, layout.dimensions, components=4)
    for mu in range(layout.dimensions):
        randomise(links.sites, layout.lines, mu, key, (HOT_START, 0, mu))
    links.refresh_halos()
    return links
