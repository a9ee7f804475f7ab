"""The ghost propagator G(p) = (1/nV) Σ_a M⁻¹^{aa}(p, −p)."""

import math

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Correlator, Sample, Values


def propagator(sample: Sample, n: NDArray[np.int64]) -> NDArray[np.float64]:
    return sample.ghost.trace(n, -n).real / (sample.group.generators * math.prod(sample.ghost.shape))


def diagonal(n: NDArray[np.int64]) -> NDArray[np.int64]:
    """The pairs (n, −n), as [pair, leg, axis]."""
    return np.stack([n, -n], axis=-2).reshape(-1, 2, n.shape[-1])


class GhostPropagator(Correlator):
    legs = ("momenta",)
    dataset = "value"
    rank = 0
    dtype = float

    def ghost_momenta(self) -> NDArray[np.int64]:
        return diagonal(self.images(0))

    def measure(self, sample: Sample) -> Values:
        return self.reduce(propagator(sample, self.images(0)))
