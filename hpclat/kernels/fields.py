"""Loops over fields of any kind: ghost cells and linear algebra."""

import numpy as np
from numpy.typing import NDArray

from hpclat.kernels.cache import kernel
from hpclat.kernels.machine import WIDTH
from hpclat.kernels.sites import Indices, Sites, cells, colour, owned, put, wrap
from hpclat.kernels.su2 import dot, plus
from hpclat.kernels.vectors import add_where, choose, load, spread, store, sum_lanes


@kernel
def wrap_lines(field: Sites, lines: Indices, components: int) -> None:
    for line in lines:
        for slot in range(field.slots):
            wrap(field, slot, line, components)


@kernel
def scalar_product(a: Sites, b: Sites, lines: Indices) -> float:
    """Of two fields of colour vectors, over the sites of these lines."""
    total = spread(0.0)
    for line in lines:
        for slot in range(a.slots):
            for cell in cells(a, line):
                x = line, cell
                total = add_where(owned(a, x), total, dot(colour(a, slot, x), colour(b, slot, x)))
    return sum_lanes(total)


@kernel
def sum_sites(field: Sites, lines: Indices, sums: NDArray[np.float64]) -> None:
    """Add a field of colour vectors to the flattened sums[slot, colour, lane]."""
    for line in lines:
        for slot in range(field.slots):
            at = 3 * WIDTH * slot
            totals = load(sums, at), load(sums, at + WIDTH), load(sums, at + 2 * WIDTH)
            for cell in cells(field, line):
                x = line, cell
                totals = plus(totals, choose(owned(field, x), colour(field, slot, x), (0.0, 0.0, 0.0)))
            for c in range(3):
                store(sums, at + c * WIDTH, totals[c])


@kernel
def add_constants(field: Sites, lines: Indices, constants: NDArray[np.float64]) -> None:
    for line in lines:
        for slot in range(field.slots):
            constant = constants[slot, 0], constants[slot, 1], constants[slot, 2]
            for cell in cells(field, line):
                x = line, cell
                put(field, slot, x, plus(colour(field, slot, x), constant))


@kernel
def combine(own_factor: float, own: NDArray[np.floating], factor: float, other: NDArray[np.floating]) -> None:
    for i in range(len(own)):
        own[i] = own_factor * own[i] + factor * other[i]
