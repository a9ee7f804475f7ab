"""Vectors that hold a pair of complex numbers for each of several right-hand sides.

The lanes run over [right-hand side, member of the pair, real and imaginary part]. A coefficient that all right-hand
sides share is repeated as it is loaded, and no shuffle leaves a pair, so both are cheap on any CPU. Doubles have as
many lanes as singles, so that a field has the same layout in both precisions.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from hpclat.simd.formula import LanesType
from hpclat.simd.lanes import Lanes
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import lanes_of, loader

PAIR = 4  # the lanes of one pair
LANES = 2 * WIDTH
PAIRS = LANES // PAIR


def of_length(lanes: int) -> Callable[[types.Array], LanesType]:
    return lambda array: LanesType(ir.VectorType(lanes_of(array).vector.element, lanes))


# As `load_several`. Numbers and single pairs must be `repeated` before they meet a whole vector.
load_vectors, load_pairs, load_numbers = (loader(of_length(lanes)) for lanes in (LANES, PAIR, 1))


def shuffled(vector: Lanes, order: Sequence[int]) -> Lanes:
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), [int(lane) for lane in order])
    return Lanes(vector.builder, vector.builder.shuffle_vector(vector.value, vector.value, mask))


def repeated(short: Lanes) -> Lanes:
    return shuffled(short, [lane % short.value.type.count for lane in range(LANES)])


def within_pairs(vector: Lanes, order: Sequence[int]) -> Lanes:
    """With the four lanes of each pair in a new order."""
    return shuffled(vector, [first + lane for first in range(0, LANES, PAIR) for lane in order])


def swapped(vector: Lanes) -> Lanes:
    """With the real and the imaginary parts exchanged."""
    return within_pairs(vector, (1, 0, 3, 2))


def times_units(matrix: NDArray[Any], vector: Lanes) -> Lanes:
    """A constant 2 × 2 matrix times each pair. Each row has one entry, ±1 or ±i, so it only moves lanes and signs."""
    real = np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, -1], [1, 0]])
    signs = Lanes(vector.builder, ir.Constant(vector.value.type, real.sum(axis=1).tolist() * PAIRS))
    return within_pairs(vector, abs(real).argmax(axis=1)) * signs


def plus_i_times(a: Any, b: Any) -> Lanes:
    """a + i b"""
    return a + times_units(1j * np.eye(2), b)


def times_numbers(parts: Sequence[Lanes], vectors: Sequence[Lanes]) -> Lanes:
    """Σ_k z_k vectors[k], where `parts` are the real and the imaginary part of each z_k in turn."""
    real, imaginary = (sum(repeated(z) * v for z, v in zip(parts[i::2], vectors, strict=True)) for i in (0, 1))
    return plus_i_times(real, imaginary)


def times_columns(columns: Sequence[Lanes], vectors: Sequence[Lanes]) -> Lanes:
    """Σ_k m_k vectors[k], where `columns` are the two columns of each complex 2 × 2 matrix m_k in turn."""

    def weighted(part: int) -> Any:
        members = (within_pairs(vector, [2 * member + part] * PAIR) for vector in vectors for member in (0, 1))
        return sum(repeated(column) * member for column, member in zip(columns, members, strict=True))

    return plus_i_times(weighted(0), weighted(1))
