"""Loops over fields of any kind: ghost cells, linear algebra, and the way to and from the FFT."""

import numpy as np
from numpy.typing import NDArray

from hpclat.kernels.cache import inline, kernel
from hpclat.kernels.machine import WIDTH
from hpclat.kernels.sites import HERE, LENGTH, LOCAL_SITE, Indices, Sites, cells, colour, index, owned, put, wrap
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


@inline
def component_start(field: Sites, number: int, line: int) -> int:
    """Where a line starts in a field of colour vectors, whose components are numbered on through the slots."""
    return index(field, number // 3, (line, 0), HERE, HERE) + number % 3 * field.component_stride


@kernel
def to_complex(field: Sites, lines: Indices, pairs: NDArray[np.complex64]) -> None:
    """pairs[k, site] = component 2k + i component 2k+1, with the sites in their natural order."""
    for line in lines:
        for k in range(len(pairs)):
            partner = min(2 * k + 1, 3 * field.slots - 1)  # an odd one out is its own
            real, imaginary = component_start(field, 2 * k, line), component_start(field, partner, line)
            site = field.lines[line, LOCAL_SITE]
            for cell in range(field.lines[line, LENGTH]):
                a, b = field.data[np.uintp(real + cell)], field.data[np.uintp(imaginary + cell)]
                pairs[k, np.uintp(site + 2 * cell)] = complex(a, b)


@kernel
def from_complex(field: Sites, lines: Indices, pairs: NDArray[np.complex64]) -> None:
    """The inverse of `to_complex`."""
    for line in lines:
        for k in range(len(pairs)):
            partner = min(2 * k + 1, 3 * field.slots - 1)
            real, imaginary = component_start(field, 2 * k, line), component_start(field, partner, line)
            site = field.lines[line, LOCAL_SITE]
            for cell in range(field.lines[line, LENGTH]):
                pair = pairs[k, np.uintp(site + 2 * cell)]
                field.data[np.uintp(imaginary + cell)] = pair.imag
                field.data[np.uintp(real + cell)] = pair.real
