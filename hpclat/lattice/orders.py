"""The orders in which a sweep may visit a field. Each gives the same result on any decomposition."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.halo import Selection
from hpclat.lattice.layout import Coordinates, Layout


class Stage(NamedTuple):
    """Lines that change with no halo exchange between them. They read other stages within one step on each axis."""

    changes: Selection
    time: Callable[[int, Coordinates], NDArray[np.int64]]  # of a slot's lines; later than all that they depend on


def checkerboard(layout: Layout, slots: int, sweeps: int = 1) -> list[Stage]:
    """Slot by slot, the even sites and then the odd. Each stage follows the one before it a plane behind."""

    def changes(which: tuple[int, int], slot: int, x: Coordinates) -> NDArray[np.bool_]:
        return (slot == which[0]) & (layout.parity(x) == which[1])

    def time(lag: int, _slot: int, x: Coordinates) -> NDArray[np.int64]:
        return x[0] + lag

    selections = [partial(changes, which) for which in itertools.product(range(slots), (0, 1))]
    return [Stage(selection, partial(time, lag)) for lag, selection in enumerate(selections * sweeps)]


def rows(layout: Layout, slots: int) -> list[Stage]:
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
    return [Stage(partial(changes, leading), time) for leading in np.ndindex(*bases[:count])]


ORDERS: dict[str, Callable[[Layout, int], list[Stage]]] = {"checkerboard": checkerboard, "rows": rows}
