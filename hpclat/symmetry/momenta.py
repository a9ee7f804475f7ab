"""Lattice momenta as integers n, with p_μ = 2π n_μ / N_μ. The last axis of an array of momenta is μ."""

from collections.abc import Sequence
from itertools import chain, combinations_with_replacement, product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError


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


def invariant(p: ArrayLike, r: int, q: ArrayLike = 1, s: int = 0) -> NDArray:
    """The hypercubic scalar Σ_μ p_μ^r q_μ^s; of one momentum, p^[r]."""
    if min(r, s) < 0 or (r + s) % 2:
        raise InputError(f"Σ p^{r} q^{s} is no hypercubic scalar: the powers must be at least 0, with an even sum")
    return np.sum(np.asarray(p) ** r * np.asarray(q) ** s, axis=-1)


def checked_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """A lattice's extents as a tuple, if hpclat knows such a lattice."""
    if not 2 <= len(shape) <= 4 or any(extent < 2 or extent % 2 for extent in shape):
        raise InputError(f"a lattice has 2, 3 or 4 even extents of at least 2, not {list(shape)}")
    return tuple(map(int, shape))


def checked_momentum(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.int64]:
    """A user's momentum in [−N/2, N/2]: N−1 means −1, and −N/2 stays, as the mirror image of N/2."""
    given, extents = np.asarray(n), np.asarray(shape)
    if given.shape != extents.shape or given.dtype.kind not in "iu":
        raise InputError(f"a momentum on this lattice is {len(shape)} integers, not {given.tolist()}")
    given = given.astype(np.int64)
    if (np.abs(given) >= extents).any():
        raise InputError(f"the momentum {given.tolist()} needs |n| < N on a lattice of shape {list(shape)}")
    return np.where(2 * given == -extents, given, fold(given, shape))
