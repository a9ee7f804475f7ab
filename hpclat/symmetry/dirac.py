"""The Dirac axis: the 16 products 1, γ_μ, γ_μγ_ν (μ < ν), …, by rank and then in lexical order.

The coefficients of each rank are an antisymmetric tensor, and H(4) acts on them as such.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

PRODUCTS = [axes for rank in range(5) for axes in combinations(range(4), rank)]
# Charge conjugation turns each γ_μ into −γ_μ and reverses the product.
CONJUGATION = np.array([(-1) ** (len(axes) * (len(axes) + 1) // 2) for axes in PRODUCTS])


def parity(order: Sequence[int]) -> int:
    """The sign of the permutation that sorts distinct numbers."""
    return (-1) ** sum(a > b for a, b in combinations(order, 2))


def dirac_action(element: NDArray) -> NDArray[np.int64]:
    """An element of H(4) on the Dirac axis, again a signed permutation matrix."""
    source, signs = np.abs(element).argmax(axis=1).tolist(), element.sum(axis=1)
    matrix = np.zeros((len(PRODUCTS),) * 2, dtype=np.int64)
    for row, axes in enumerate(PRODUCTS):
        moved = [source[axis] for axis in axes]
        matrix[row, PRODUCTS.index(tuple(sorted(moved)))] = parity(moved) * signs[list(axes)].prod()
    return matrix
