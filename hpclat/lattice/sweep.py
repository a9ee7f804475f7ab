"""The orders in which a sweep may visit a field, and carrying it out. Each gives the same result on any decomposition.

Done one after another, every subsweep would pull the whole field through the cache. Instead all of them run together,
in the order of their times, on the rows that need no message: for subsweep s, those at least s steps inside the block.
The rest follows subsweep by subsweep, with a halo exchange after each. The result is the same to the last bit.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.field import Field
from hpclat.lattice.halo import Exchange, Selection
from hpclat.lattice.layout import Coordinates, Layout
from hpclat.lattice.sites import Indices


class Subsweep(NamedTuple):
    """Strips that change with no halo exchange between them. They read others within one step on each axis."""

    changes: Selection
    time: Callable[[int, Coordinates], NDArray[np.int64]]  # of a slot's strips; later than all that they depend on


def checkerboard(layout: Layout, slots: int, sweeps: int = 1) -> list[Subsweep]:
    """Slot by slot, the even sites and then the odd. Each subsweep follows the one before it a plane behind."""

    def changes(which: tuple[int, int], slot: int, x: Coordinates) -> NDArray[np.bool_]:
        return (slot == which[0]) & (layout.parity(x) == which[1])

    def time(lag: int, _slot: int, x: Coordinates) -> NDArray[np.int64]:
        return x[0] + lag

    selections = [partial(changes, which) for which in itertools.product(range(slots), (0, 1))]
    return [Subsweep(selection, partial(time, lag)) for lag, selection in enumerate(selections * sweeps)]


def rows(layout: Layout, slots: int) -> list[Subsweep]:
    """Row by row, and within a row as on the checkerboard, so that the field passes through the cache about once.

    A row's colour is the parities of its coordinates, read as a binary number. Rows of one colour are no neighbours,
    and of two neighbours the lower colour goes first. Visiting each axis in the order 0, 2, 1, 4, 3, … sees to that.
    """
    start, shape = np.array(layout.decomposition.start)[:-1, None], layout.decomposition.shape

    def digits(slot: int, x: Coordinates) -> list[NDArray[np.int64]]:
        return [*(x[:-1] + start) % 2, np.full_like(x[0], slot), layout.parity(x)]

    def changes(leading: tuple[int, ...], slot: int, x: Coordinates) -> NDArray[np.bool_]:
        return np.equal(digits(slot, x)[: len(leading)], np.reshape(leading, (-1, 1))).all(axis=0)

    def time(slot: int, x: Coordinates) -> NDArray[np.int64]:
        turns = x[:-1] + 2 * ((x[:-1] + start) % 2)
        return np.asarray(np.ravel_multi_index((*turns, *digits(slot, x)[-2:]), (*np.add(shape[:-1], 2), slots, 2)))

    # Only the digits up to the last divided axis need an exchange between them.
    bases = [2] * (layout.dimensions - 1) + [slots, 2]
    count = len(bases) if layout.divided[-1] else max(np.flatnonzero(layout.divided), default=0) + 1
    return [Subsweep(partial(changes, leading), time) for leading in np.ndindex(*bases[:count])]


ORDERS: dict[str, Callable[[Layout, int], list[Subsweep]]] = {"checkerboard": checkerboard, "rows": rows}


class Sweep:
    def __init__(self, field: Field, subsweeps: Sequence[Subsweep]) -> None:
        layout = field.layout
        x = layout.first_sites
        depth = np.minimum(x[0], layout.shape[0] - 1 - x[0])  # the first axis wraps round even if it is not divided
        for axis in np.flatnonzero(layout.divided[:-1]):
            depth = np.minimum(depth, np.minimum(x[axis], layout.shape[axis] - 1 - x[axis]))
        if layout.divided[-1]:
            depth[:] = 0

        parts = []
        for s, (changes, time) in enumerate(subsweeps):
            for slot in range(field.slots):
                columns = np.where(depth >= s, 0, s), time(slot, x), np.full_like(depth, slot), layout.strips
                parts.append(np.column_stack(columns)[changes(slot, x)])
        table = np.concatenate(parts)
        table = table[np.lexsort((table[:, 1], table[:, 0]))]
        phase, tasks = table[:, 0], table[:, 2:].astype(np.int32)

        exchanges = {changes: Exchange(field, changes) for changes in dict.fromkeys(each.changes for each in subsweeps)}
        self.phases: list[tuple[Indices, Exchange]] = [
            (tasks[phase == s], exchanges[subsweep.changes]) for s, subsweep in enumerate(subsweeps)
        ]
        if not any(layout.divided):  # nothing to wait for, and on small lattices each call counts
            self.phases = [(tasks, self.phases[0][1])]

    def __call__(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Run kernel(*arguments, tasks), where a task is a pair (slot, strip)."""
        for tasks, exchange in self.phases:
            kernel(*arguments, tasks)
            exchange()
