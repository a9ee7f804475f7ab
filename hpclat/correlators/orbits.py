"""Averages over the lattice's rotations and reflections.

Rotating the configuration by g⁻¹ turns T(p) into g⁻¹ T(g p), so one configuration serves for all its images.
"""

from collections.abc import Hashable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hpclat.symmetry.group import elements, rotations


def images(group: NDArray[np.int64], points: NDArray[np.int64]) -> NDArray[np.int64]:
    """g n, not folded, of points[point, leg, axis], as [leg, element, point, axis]."""
    source, signs = np.abs(group).argmax(axis=-1), group.sum(axis=-1)
    return (points[..., source] * signs).transpose(1, 2, 0, 3)


def orbit_mean(values: NDArray, shape: tuple[Hashable, ...]) -> NDArray:
    """The mean of g⁻¹ T(g p), from T(g p) as [element, point, *tensor]. It may be given for the first elements only."""
    source, signs = (table[: len(values), np.newaxis] for table in inverse_rotations(shape, values.shape[2:]))
    turned = np.take_along_axis(values.reshape(*values.shape[:2], -1), source, axis=-1) * signs
    return turned.sum(axis=0).reshape(values.shape[1:]) / len(values)


@cache
def inverse_rotations(shape: tuple[Hashable, ...], tensor_shape: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    """For each g⁻¹, where the components of a flattened tensor come from, and their signs."""
    return rotations(elements(shape).swapaxes(1, 2), tensor_shape)
