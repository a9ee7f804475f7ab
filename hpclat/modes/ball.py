"""The momenta within a sphere, in shells of equal p²."""

import math

import numpy as np
from numpy.typing import NDArray

from hpclat.symmetry.momenta import hatted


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
