"""Lattice momenta as n, with p_μ = 2π n_μ / N_μ. The last axis of an array of momenta is μ.

The n are integers, except for quarks: an antiperiodic axis has half-integers, and a twisted one any real numbers.
"""

from collections.abc import Hashable, Sequence
from math import comb, lcm, prod, tau

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.lattice.axes import fault_of_shape

LARGEST_EXTENT, LARGEST_POWER = 100_000, 100
DECIMALS = 12  # that a real n keeps, so that one momentum is the same number however it was arrived at
WHOLE = 1e-9  # a real n that is this close to an integer is one


def fold(n: ArrayLike, shape: Sequence[int]) -> NDArray:
    """The same momentum modulo 2π, with components in (−N/2, N/2]."""
    half = np.asarray(shape) // 2
    return rounded(half - (half - rounded(n)) % np.asarray(shape))


def rounded(n: ArrayLike) -> NDArray:
    """Real momenta without their rounding errors, and without negative zeros. Integers stay as they are."""
    n = np.asarray(n)
    if n.dtype.kind != "f":
        return n
    return np.where(is_whole(2 * n), np.rint(2 * n) / 2, n.round(DECIMALS)) + 0.0


def is_whole(n: ArrayLike) -> NDArray[np.bool_]:
    """For each component, whether it is an integer but for rounding."""
    return np.abs(n - np.rint(n)) < WHOLE


def in_units(n: NDArray, shape: Sequence[int]) -> tuple[NDArray, float]:
    """Momenta as Python integers, which cannot overflow, and their unit: 2π / lcm(N), or a part of that for quarks."""
    period = lcm(*shape)
    choices = (1, 2, *(10**digits for digits in range(1, DECIMALS + 1)))
    parts = next((parts for parts in choices if np.array_equal(np.rint(parts * n) / parts, n)), choices[-1])
    steps = np.array([period // extent for extent in shape], dtype=object)
    return np.rint(parts * n).astype(np.int64).astype(object) * steps, tau / (parts * period)


def angles(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.float64]:
    """p = 2π n / N, not folded."""
    return 2 * np.pi * np.asarray(n) / np.asarray(shape)


def hatted(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.float64]:
    """p̂ = 2 sin(p/2), which changes sign under p → p + 2π."""
    return 2 * np.sin(angles(n, shape) / 2)


def sines(n: ArrayLike, shape: Sequence[int]) -> NDArray[np.float64]:
    """A quark's momentum sin p, which is exactly 0 at the multiples of π."""
    return np.where(is_whole(2 * np.asarray(n) / shape), 0.0, np.sin(angles(n, shape)))


def axis_kinds(shape: Sequence[int], antiperiodic: bool) -> tuple[Hashable, ...]:
    """A label for each axis, equal on those that can be exchanged: the shape, but with an antiperiodic time apart."""
    return (*shape[:-1], "time") if antiperiodic else tuple(shape)


def axis_classes(shape: Sequence[Hashable]) -> list[list[int]]:
    """The axes grouped by extent, in order of first appearance. Only axes of one class can be exchanged."""
    return [[axis for axis, other in enumerate(shape) if other == extent] for extent in dict.fromkeys(shape)]


def orbit_count(shape: Sequence[int], antiperiodic: bool = False) -> int:
    """The number of orbits of momenta, without listing them."""
    if antiperiodic:
        return orbit_count(shape[:-1]) * (int(shape[-1]) // 2)
    return prod(comb(int(shape[axes[0]]) // 2 + len(axes), len(axes)) for axes in axis_classes(shape))


def orbit_representatives(shape: Sequence[int], antiperiodic: bool = False) -> NDArray:
    """One momentum of each orbit, the lowest first: components in [0, N/2], ascending along axes of equal extent."""
    if antiperiodic:
        space, times = orbit_representatives(shape[:-1]), np.arange(0.5, shape[-1] / 2)
        return np.column_stack([space.repeat(len(times), axis=0), np.tile(times, len(space))])
    classes = axis_classes(shape)
    choices = [ascending_tuples(shape[axes[0]] // 2, len(axes)) for axes in classes]
    momenta = np.empty((*map(len, choices), len(shape)), dtype=np.int64)
    for place, (axes, choice) in enumerate(zip(classes, choices, strict=True)):
        np.moveaxis(momenta, place, -2)[..., axes] = choice
    return momenta.reshape(-1, len(shape))


def representative_of(n: NDArray, shape: Sequence[Hashable]) -> NDArray:
    """For each of the folded momenta n[point, axis], the one of `orbit_representatives` in its orbit."""
    chosen = np.abs(n)
    for axes in axis_classes(shape):
        chosen[:, axes] = np.sort(chosen[:, axes])
    return chosen


def ascending_tuples(largest: int, length: int) -> NDArray[np.int32]:
    """Every 0 ≤ a ≤ b ≤ … ≤ largest, in lexical order."""
    tuples = np.arange(largest + 1, dtype=np.int32)[:, None]
    for _ in range(length - 1):
        tails = [tuples[start:] for start in np.searchsorted(tuples[:, 0], range(largest + 1))]
        tuples = np.vstack([np.insert(tail, 0, first, axis=1) for first, tail in enumerate(tails)])
    return tuples


def invariant(p: ArrayLike, r: int, q: ArrayLike = 1, s: int = 0) -> NDArray:
    """The hypercubic scalar Σ_μ p_μ^r q_μ^s; of one momentum, p^[r]."""
    if min(r, s) < 0 or (r + s) % 2:
        raise InputError(f"Σ p^{r} q^{s} is no hypercubic scalar: the powers must be at least 0, with an even sum")
    if r + s > LARGEST_POWER:
        raise InputError(f"the powers of a scalar can add up to {LARGEST_POWER} at most")
    p, q = np.asarray(p), np.asarray(q)
    if np.result_type(p, q).kind in "iu":
        largest = np.sum(np.abs(p.astype(float) ** r * q.astype(float) ** s), axis=-1).max(initial=0)
        exact_or_not = np.int64 if largest < 2.0**62 else np.float64  # numpy's integers overflow in silence
        p, q = p.astype(exact_or_not), q.astype(exact_or_not)
    return np.sum(p**r * q**s, axis=-1)


def checked_shape(shape: Sequence[int], largest: int = LARGEST_EXTENT) -> tuple[int, ...]:
    """A lattice's extents as a tuple, if hpclat knows such a lattice."""
    if fault_of_shape(shape):
        raise InputError(f"a lattice has 2, 3 or 4 even extents of at least 2, not {list(shape)}")
    if max(shape) > largest:
        raise InputError(f"an extent can be at most {largest:,}")
    return tuple(map(int, shape))


def checked_momentum(n: ArrayLike, shape: Sequence[int], real: bool = False) -> NDArray:
    """A user's momentum in [−N/2, N/2]: N−1 means −1, and −N/2 stays, as the mirror image of N/2.

    It comes as integers, unless `real` admits the other numbers of a quark and it has some.
    """
    given, extents = np.asarray(n), np.asarray(shape)
    is_finite = given.dtype.kind in "iuf" and np.isfinite(given).all()
    if given.shape != extents.shape or not is_finite or (not real and (given % 1).any()):
        numbers = "real numbers" if real else "integers"
        raise InputError(f"a momentum on this lattice is {len(shape)} {numbers}, not {given.tolist()}")
    if (np.abs(given.astype(float)) >= extents).any():
        raise InputError(f"the momentum {given.tolist()} needs |n| < N on a lattice of shape {list(shape)}")
    given = np.rint(given).astype(np.int64) if is_whole(given).all() else rounded(given.astype(float))
    return np.where(2 * given == -extents, given, fold(given, shape))


def as_numbers(n: NDArray) -> list[int | float]:
    """A momentum for printing, with no decimal point on whole numbers."""
    return [x if x % 1 else int(x) for x in n.tolist()]
