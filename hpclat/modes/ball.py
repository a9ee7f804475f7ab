"""The momenta within a sphere, in shells of equal p²."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpclat.symmetry.momenta import hatted, representative_of


def radii(shape: tuple[int, ...], p2_max: float) -> list[int]:
    return [math.floor(math.sqrt(p2_max) * extent / (2 * math.pi) + 1e-9) for extent in shape]


class Ball:
    """All momenta with p² ≤ p2_max, in lexical order. Shell 0 is the origin."""

    def __init__(self, shape: tuple[int, ...], p2_max: float) -> None:
        self.shape, self.radii = shape, np.array(radii(shape, p2_max))
        period = math.lcm(*shape)
        self._scales = period // np.array(shape)
        box = np.indices(2 * self.radii + 1).reshape(len(shape), -1).T - self.radii
        self.momenta = box[(2 * np.pi / period) ** 2 * self.squares(box) <= p2_max]
        self.shell_squares, self.shells = np.unique(self.squares(self.momenta), return_inverse=True)
        self.p2 = (2 * np.pi / period) ** 2 * self.shell_squares  # of each shell
        self.hat2 = (hatted(self.momenta, shape) ** 2).sum(axis=-1)  # of each momentum

    def squares(self, n: NDArray[np.int64]) -> NDArray[np.int64]:
        """p² in units that make it a whole number, so that equality is exact."""
        return np.einsum("...i,...i,i->...", n, n, self._scales**2)

    def orbits(self) -> Iterator[tuple[int, int]]:
        """The place of one momentum in each orbit but the origin's, and the size of that orbit."""
        representatives = representative_of(self.momenta, self.shape)
        _, places, sizes = np.unique(representatives, axis=0, return_index=True, return_counts=True)
        return ((place, size) for place, size in zip(places, sizes, strict=True) if self.shells[place])

    def third_sides(self, places: NDArray[np.intp]) -> NDArray[np.intp]:
        """The place of −k − p as [k, p], for the k at some places and every p. It is −1 outside the ball."""
        codes, with_code = self._codes
        return with_code[-codes[places, None] - codes]

    @cached_property
    def _codes(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Numbers that add as the momenta do, and the place that each has. Negative ones count from the end."""
        spans = 4 * self.radii + 1
        codes, with_code = self.momenta @ (np.cumprod(spans) // spans), np.full(spans.prod(), -1)
        with_code[codes] = range(len(codes))
        return codes, with_code
