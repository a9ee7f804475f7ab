"""The reconstruction ratio R = Σ|original| / Σ|reconstructed| of an ensemble mean, with its error."""

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.bases import Bases
from hpclat.analysis.curve import Value
from hpclat.analysis.data.samples import Samples
from hpclat.symmetry.decomposition import Undefined
from hpclat.symmetry.span import PRECISION


def ratio(samples: Samples, bases: Bases, point: int, reconstruction: NDArray, correlated: bool) -> Value:
    if np.abs(bases.allowed[point]).max() < PRECISION:
        return Undefined("the correlator's expectation is zero by symmetry, so R is 0/0")
    original = samples.means[point]
    rebuilt = original @ reconstruction
    if bases.annihilates(point, reconstruction) or not rebuilt.any():
        return Undefined("the reconstructed tensor vanishes")
    size = np.abs(rebuilt).sum()
    value = np.abs(original).sum() / size
    gradient = (direction(original) - value * reconstruction @ direction(rebuilt)).conj() / size
    fluctuation = samples.linear(point, gradient, correlated)
    return fluctuation + float(value - fluctuation.value)


def direction(z: NDArray) -> NDArray:
    """The gradient of |z|, and 0 for an entry that is zero but for rounding."""
    size = np.abs(z)
    return z / np.where(size > PRECISION * size.max(), size, np.inf)
