"""The hypercubic group H(d) as signed permutation matrices. An element g sends a momentum n to `g @ n`."""

from collections.abc import Hashable, Sequence
from functools import cache
from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.dirac import PRODUCTS, dirac_action
from hpclat.symmetry.momenta import fold

MOST_DIMENSIONS = 6


@cache
def elements(shape: tuple[Hashable, ...]) -> NDArray[np.int64]:
    """The signed permutations that keep the lattice's shape, as a read-only (G, d, d) array, the identity first.

    Only axes with equal entries in `shape` are exchanged, so the labels of `axis_kinds` may stand for the extents.
    """
    d = len(shape)
    if d > MOST_DIMENSIONS:
        raise InputError(f"the group is listed for at most {MOST_DIMENSIONS} dimensions, not {d}")
    identity = np.eye(d, dtype=np.int64)
    orders = [list(order) for order in permutations(range(d)) if all(shape[i] == shape[j] for i, j in enumerate(order))]
    group = np.array([np.diag(signs) @ identity[order] for order in orders for signs in product((1, -1), repeat=d)])
    group.flags.writeable = False
    return group


def transform(matrix: NDArray, tensor: NDArray, rank: int) -> NDArray:
    """Apply the element `matrix` to the last `rank` axes of a tensor: T'_μν = g_μα g_νβ T_αβ.

    Leading axes are a batch. An axis of 16 entries is a Dirac axis.
    """
    for axis in range(-rank, 0):
        source, signs = signed_permutation(matrix, np.shape(tensor)[axis])
        tensor = np.take(tensor, source, axis=axis) * signs.reshape(-1, *[1] * (-1 - axis))
    return tensor


def signed_permutation(group: NDArray, length: int) -> tuple[NDArray[np.intp], NDArray]:
    """For a tensor's axis of some length: where each entry comes from, and its sign. Leading axes are elements."""
    matrices = dirac_action(group) if length == len(PRODUCTS) else group
    return np.abs(matrices).argmax(axis=-1), matrices.sum(axis=-1)


def rotations(group: NDArray, tensor_shape: Sequence[int]) -> tuple[NDArray[np.intp], NDArray]:
    """`transform` for many elements at once: the source and sign of each flattened component, [element, component]."""
    sources, signs = np.zeros((len(group), 1), np.intp), np.ones((len(group), 1), np.int64)
    for length in tensor_shape:
        source, sign = signed_permutation(group, length)
        sources = (length * sources[:, :, None] + source[:, None]).reshape(len(group), -1)
        signs = (signs[:, :, None] * sign[:, None]).reshape(len(group), -1)
    return sources, signs


def is_permutation(group: NDArray) -> NDArray[np.bool_]:
    """Which elements only exchange axes."""
    return group.min(axis=(-2, -1)) >= 0


def is_reflection(group: NDArray) -> NDArray[np.bool_]:
    """Which elements only reverse axes."""
    return np.trace(np.abs(group), axis1=-2, axis2=-1) == group.shape[-1]


def orbit(momenta: ArrayLike, shape: Sequence[int]) -> NDArray[np.int64]:
    """The distinct images, folded into the zone, of one momentum (d) or of several that move together (legs, d)."""
    return np.unique(fold(images(momenta, shape), shape), axis=0)


def stabiliser(momenta: ArrayLike, shape: Sequence[int]) -> NDArray[np.int64]:
    """The elements that map one momentum, or each of several, to itself modulo 2π."""
    group = elements(tuple(shape))
    moved = fold(images(momenta, shape) - np.asarray(momenta), shape)
    return group[~moved.reshape(len(group), -1).any(axis=1)]


def images(momenta: ArrayLike, shape: Sequence[Hashable]) -> NDArray:
    """`g @ n` for every element, along a new first axis. Not folded: a reflection sends N/2 to −N/2."""
    # Adding 0 turns −0.0 into 0.0, so that equal momenta have equal bytes.
    return np.einsum("gij,...j->g...i", elements(tuple(shape)), np.asarray(momenta)) + 0
