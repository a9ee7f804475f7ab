"""Two measures of how a tensor breaks rotational symmetry: b², and the reconstruction ratio R."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import svd

from hpclat.analysis.lines.bases import Bases
from hpclat.analysis.lines.means import LineMeans
from hpclat.errors import Undefined
from hpclat.statistics.curve import Curve, Value
from hpclat.statistics.gamma_method import with_error
from hpclat.statistics.timeline import Samples
from hpclat.symmetry.span import PRECISION

BLOCKS = 10


def breaking(means: LineMeans) -> Curve:
    """b² = ‖the rest of what is allowed‖² / ‖the part in the continuum's structures‖², of the ensemble mean."""
    means = means.amputated() if means.source.derived.amputated else means
    assert means.source.derived.continuum is not None
    structures = means.source.derived.continuum(means.momenta, means.theory)
    lacking, present = [], []
    for point, (own, allowed) in enumerate(zip(structures, means.bases.allowed, strict=True)):
        rows = own.reshape(len(own), -1)
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        continuum = orthonormal(rows / np.where(sizes > PRECISION, sizes, np.inf) @ allowed)
        lacking.append(squared_norm(means, point, orthonormal(allowed - continuum.T @ continuum)))
        present.append(squared_norm(means, point, continuum))
    return Curve(means.x, lacking, [isinstance(each, float) for each in lacking]) / Curve(means.x, present)


def orthonormal(rows: NDArray) -> NDArray:
    """Rows with the same span, given ones of about unit length."""
    _, sizes, directions = svd(rows, full_matrices=False, lapack_driver="gesvd")
    return directions[sizes > PRECISION]


def squared_norm(means: LineMeans, point: int, directions: NDArray) -> Value:
    """Of the mean's part along some directions. Noise adds the mean's variance to it, which blocks tell."""
    if not len(directions):
        return 0.0
    directions = directions * means.phases
    series = (means.tensor.values[point] @ directions.T).real
    mean, blocks = series.mean(axis=0), np.array_split(series, min(BLOCKS, len(series)))
    variance = sum(len(block) * np.sum((block.mean(axis=0) - mean) ** 2) for block in blocks)
    variance /= len(series) * (len(blocks) - 1)

    linear = with_error(means.tensor.linear(point, 2 * mean @ directions, means.correlated))
    # Where the mean is near zero the linear error vanishes, and the quadratic one, √(2 tr C²), remains.
    covariance = (series - mean).T @ (series - mean)
    quadratic = np.sqrt(2) * variance * np.linalg.norm(covariance) / (np.trace(covariance) or 1)
    widened = linear * float(quadratic / linear.dvalue) if quadratic > linear.dvalue > 0 else linear
    return widened + float(mean @ mean - variance - widened.value)


def ratio(samples: Samples, bases: Bases, point: int, reconstruction: NDArray, correlated: bool) -> Value:
    """R = Σ|original| / Σ|reconstructed| of the ensemble mean at one point."""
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
