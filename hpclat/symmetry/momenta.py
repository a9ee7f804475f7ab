"""Lattice momenta as integers n, with p_μ = 2π n_μ / N_μ. The last axis of an array of momenta is μ."""

from collections.abc import Sequence
from itertools import chain, combinations_with_replacement, product

import numpy as np
from numpy.typing import ArrayLike, NDArray


def fold(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.int64]:
    """The same momentum modulo 2π, with components in (−N/2, N/2]."""
    half = np.asarray(shape) // 2
    return half - (half - np.asarray(n)) % np.asarray(shape)


def angles(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.float64]:
    """p = 2π n / N, not folded."""
    return 2 * np.pi * np.asarray(n) / np.asarray(shape)


def hatted(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.float64]:
    """p̂ = 2 sin(p/2), which changes sign under p → p + 2π."""
    return 2 * np.sin(angles(n, shape) / 2)


def axis_classes(shape: Sequence[int]) -> list[list[int]]:
    """The axes grouped by extent, in order of first appearance. Only axes of one class can be exchanged."""
    return [[axis for axis, other in enumerate(shape) if other == extent] for extent in dict.fromkeys(shape)]


def orbit_representatives(shape: Sequence[int]) -> NDArray[np.int64]:
    """One momentum of each orbit, zero first: components in [0, N/2], ascending along axes of equal extent."""
    classes = axis_classes(shape)
    choices = [combinations_with_replacement(range(shape[axes[0]] // 2 + 1), len(axes)) for axes in classes]
    by_class = np.array([list(chain(*parts)) for parts in product(*choices)], dtype=np.int64)
    return by_class[:, np.argsort(list(chain(*classes)))]
