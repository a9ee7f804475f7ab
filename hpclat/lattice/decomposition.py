"""Which block of the lattice each rank owns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from hpclat.errors import InputError
from hpclat.lattice.world import World


class Decomposition:
    """A periodic lattice cut into one box for each rank. Boxes may differ in size and have odd extents."""

    def __init__(self, world: World, shape: Sequence[int], grid: Sequence[int] | None = None) -> None:
        self.world = world
        self.shape = tuple(int(extent) for extent in shape)
        self.dimensions = len(self.shape)
        self.volume = math.prod(self.shape)
        self.grid = best_grid(self.shape, world.size) if grid is None else checked_grid(self.shape, world.size, grid)
        self.position = tuple(int(index) for index in np.unravel_index(world.rank, self.grid))
        ranges = self.box(self.position)
        self.start = tuple(owned.start for owned in ranges)
        self.local_shape = tuple(len(owned) for owned in ranges)
        self.slices = tuple(slice(owned.start, owned.stop) for owned in ranges)

    def box(self, position: Sequence[int]) -> list[range]:
        return [share(range(n), parts, i) for n, parts, i in zip(self.shape, self.grid, position, strict=True)]

    def rank_at(self, position: Sequence[int]) -> int:
        return int(np.ravel_multi_index(position, self.grid, mode="wrap"))

    def neighbour(self, axis: int, step: int) -> int:
        """The rank that lies `step` boxes along an axis."""
        position = list(self.position)
        position[axis] += step
        return self.rank_at(position)


def share(whole: range, parts: int, index: int) -> range:
    """One of `parts` consecutive pieces, whose lengths differ by one at most."""
    return whole[len(whole) * index // parts : len(whole) * (index + 1) // parts]


def checked_grid(shape: tuple[int, ...], ranks: int, grid: Sequence[int]) -> tuple[int, ...]:
    label = "--grid " + ",".join(map(str, grid))
    if len(grid) != len(shape):
        raise InputError(f"{label} has {len(grid)} axes, but the lattice {list(shape)} has {len(shape)}")
    if not all(1 <= parts <= extent for parts, extent in zip(grid, shape, strict=True)):
        raise InputError(f"{label} does not fit the lattice {list(shape)}: each entry must be from 1 to its extent")
    if math.prod(grid) != ranks:
        raise InputError(f"{label} needs {math.prod(grid)} ranks, but the job has {ranks}")
    return tuple(grid)


def best_grid(shape: tuple[int, ...], ranks: int) -> tuple[int, ...]:
    """The grid whose busiest rank has the least to update and to send."""

    def cost(grid: tuple[int, ...]) -> float:
        box = [math.ceil(extent / parts) for extent, parts in zip(shape, grid, strict=True)]
        faces = [2 / length if parts > 1 else 0 for length, parts in zip(box, grid, strict=True)]
        # Vectors run along the last axis: its faces are sent number by number, and cutting it leaves lanes empty.
        return math.prod(box) * (1 + sum(faces) + 15 * faces[-1])

    candidates = list(grids(shape, ranks))
    if not candidates:
        raise InputError(f"no grid of {ranks} ranks fits the lattice {list(shape)}: use another number of ranks")
    return min(candidates, key=cost)


def grids(shape: tuple[int, ...], ranks: int) -> Iterator[tuple[int, ...]]:
    """Every grid that fits, those that cut the first axes first."""
    if not shape:
        if ranks == 1:
            yield ()
        return
    for parts in divisors(ranks):
        if parts <= shape[0]:
            yield from ((parts, *rest) for rest in grids(shape[1:], ranks // parts))


@cache
def divisors(number: int) -> list[int]:
    """The largest first."""
    small = [k for k in range(1, math.isqrt(number) + 1) if number % k == 0]
    return sorted({*small, *(number // k for k in small)}, reverse=True)
