"""A field as kernels see it. hpclat.lattice.layout explains the layout and builds the tables.

A position `x` is the pair (strip, cell), and stands for one vector of sites from that cell on.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.simd.cache import inline
from hpclat.simd.lanes import Lanes
from hpclat.simd.vectors import choose, first_lanes, load_several, prefetch, store_several, width, zero_of

Position = tuple[int, int]
Indices = NDArray[np.int32]

HERE = -1  # a step along no axis
LENGTH, GLOBAL_SITE, LOCAL_SITE, EDGE, GHOST = range(5)  # the columns of `strips`


class Sites(NamedTuple):
    data: NDArray[np.floating]
    slots: int
    components: tuple[tuple[()], ...]  # one entry for each: a tuple's length is known to the compiler
    slot_stride: int
    component_stride: int
    near: Indices  # [strip, plus + 1, minus + 1]: where in a slot the sites x + e_plus − e_minus start
    strips: NDArray[np.int64]  # a strip's length, the numbers of its first site, and the two cells of `wrap`


@inline
def dimensions(field: Sites) -> int:
    return field.near.shape[1] - 1


@inline
def cells(field: Sites, strip: int) -> range:
    return range(0, field.strips[strip, LENGTH], width(field.data))


@inline
def owned(field: Sites, x: Position) -> Any:
    """The lanes that hold sites of this strip. The others compute on whatever follows it, and are thrown away."""
    return first_lanes(field.strips[x[0], LENGTH] - x[1], zero_of(field.data))


@inline
def global_site(field: Sites, x: Position) -> int:
    return field.strips[x[0], GLOBAL_SITE] + 2 * x[1]


@inline
def index(field: Sites, slot: int, x: Position, plus: int, minus: int) -> int:
    near = field.near[np.uintp(x[0]), np.uintp(plus + 1), np.uintp(minus + 1)]  # unsigned: no test for wrapping
    return slot * field.slot_stride + near + x[1]


@inline
def get(field: Sites, slot: int, x: Position, plus: int = HERE, minus: int = HERE) -> tuple[Lanes, ...]:
    """The components at x + e_plus − e_minus. A link's slot is its direction."""
    return load_several(field.data, index(field, slot, x, plus, minus), field.component_stride, field.components)


@inline
def prefetch_next_row(field: Sites, slot: int, x: Position, minus: int = HERE) -> None:
    """Say that the same will be got from the next row. The CPU foresees that by itself only for small elements."""
    if len(field.components) > 8:
        next_row = index(field, slot, x, HERE, minus) + len(field.components) * field.component_stride
        prefetch(field.data, next_row, field.component_stride, field.components)


@inline
def put(field: Sites, slot: int, x: Position, components: tuple[Lanes, ...]) -> None:
    """Store the lanes that are owned."""
    if x[1] + width(field.data) > field.strips[x[0], LENGTH]:
        components = choose(owned(field, x), components, get(field, slot, x))
    store_several(field.data, index(field, slot, x, HERE, HERE), field.component_stride, components)


@inline
def wrap(field: Sites, slot: int, strip: int) -> None:
    """Copy a strip's edge into the ghost cell at its other end, as periodicity along the last axis asks."""
    start = index(field, slot, (strip, 0), HERE, HERE)
    edge, ghost = start + field.strips[strip, EDGE], start + field.strips[strip, GHOST]
    for c in range(len(field.components)):
        step = c * field.component_stride
        field.data[np.uintp(ghost + step)] = field.data[np.uintp(edge + step)]
