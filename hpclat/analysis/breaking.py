"""The hypercubic breaking that no change of variable removes: what lies outside the continuum's structures."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import svd

from hpclat.analysis.curve import Curve, Value
from hpclat.analysis.means import Means
from hpclat.analysis.statistics.gamma_method import with_error
from hpclat.symmetry.span import PRECISION

BLOCKS = 10


def breaking(means: Means) -> Curve:
    """b² = ‖the rest of what is allowed‖² / ‖the part in the continuum's structures‖², of the ensemble mean."""
    assert means.source.derived.continuum is not None
    structures = means.source.derived.continuum(means.momenta, means.shape)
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


def squared_norm(means: Means, point: int, directions: NDArray) -> Value:
    """Of the mean's part along some directions. Noise adds the mean's variance to it, which blocks tell."""
    if not len(directions):
        return 0.0
    phase = -1j if means.part == "imag" else 1
    series = (phase * (means.tensor.values[point] @ directions.T)).real
    mean, blocks = series.mean(axis=0), np.array_split(series, min(BLOCKS, len(series)))
    variance = sum(len(block) * np.sum((block.mean(axis=0) - mean) ** 2) for block in blocks)
    variance /= len(series) * (len(blocks) - 1)

    linear = with_error(means.tensor.linear(point, 2 * phase * mean @ directions, means.correlated))
    # Where the mean is near zero the linear error vanishes, and the quadratic one, √(2 tr C²), remains.
    covariance = (series - mean).T @ (series - mean)
    quadratic = np.sqrt(2) * variance * np.linalg.norm(covariance) / (np.trace(covariance) or 1)
    widened = linear * float(quadratic / linear.dvalue) if quadratic > linear.dvalue > 0 else linear
    return widened + float(mean @ mean - variance - widened.value)
