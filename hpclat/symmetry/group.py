"""The hypercubic group H(d) as signed permutation matrices. An element g sends a momentum n to `g @ n`."""

from functools import cache
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray


@cache
def elements(shape: tuple[int, ...]) -> NDArray[np.int64]:
    """The signed permutations that keep the lattice's shape, as a read-only (G, d, d) array, the identity first."""
    d = len(shape)
    identity = np.eye(d, dtype=np.int64)
    orders = [list(order) for order in permutations(range(d)) if all(shape[i] == shape[j] for i, j in enumerate(order))]
    group = np.array([np.diag(signs) @ identity[order] for order in orders for signs in product((1, -1), repeat=d)])
    group.flags.writeable = False
    return group


def transform(matrix: NDArray, tensor: NDArray, rank: int) -> NDArray:
    """Apply an element to the last `rank` axes of a tensor: T'_μν = g_μα g_νβ T_αβ. Leading axes are a batch."""
    source, signs = np.abs(matrix).argmax(axis=1), matrix.sum(axis=1)
    for later_axes in range(rank):
        tensor = np.take(tensor, source, axis=-1 - later_axes) * signs.reshape(-1, *[1] * later_axes)
    return tensor
