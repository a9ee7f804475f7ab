"""How well a least-squares fit describes its points, whatever weights it gave them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from hpclat.statistics.covariance import SINGULAR, Covariance

IMPLAUSIBLE = 0.01  # a fit with a lower p-value is a bad one


class Goodness(NamedTuple):
    """`chi2` is the sum of squares, scaled so that its expectation is `dof` if the model is right."""

    chi2: float
    dof: int
    p_value: float

    def __str__(self) -> str:
        if np.isnan(self.p_value):
            return f"no χ², with {self.dof} degrees of freedom"
        return f"χ²/dof = {self.chi2:.1f}/{self.dof}, p = {self.p_value:.2g}"


def goodness(residuals: NDArray, design: NDArray, covariance: Covariance) -> Goodness:
    """Of a fit with fixed weights, which the residuals, the model's derivatives and the covariance already have.

    The sum of squares is then Σ λ χ²₁ over the eigenvalues λ of the residuals' covariance (Bruno and Sommer,
    arXiv:2209.14188). The p-value is that of the χ² distribution with the same first three moments, widened to an F
    distribution for the λ's own errors.
    """
    dof = len(residuals) - design.shape[1]
    if not dof:
        return Goodness(0.0, 0, np.nan)
    tangents = np.linalg.qr(design)[0]
    left = covariance.factor - tangents @ (tangents.T @ covariance.factor)
    if np.linalg.norm(left) <= SINGULAR * np.linalg.norm(covariance.factor):
        return Goodness(np.nan, dof, np.nan)
    variances = np.linalg.svd(left, compute_uv=False) ** 2
    ratio, shares = residuals @ residuals / variances.sum(), variances / variances.sum()
    second, third = np.sum(shares**2), np.sum(shares**3)
    terms = second**3 / third**2
    reduced = 1 + (ratio - 1) / np.sqrt(second * terms)
    if np.isinf(covariance.samples):
        return Goodness(ratio * dof, dof, stats.chi2.sf(reduced * terms, terms))
    return Goodness(ratio * dof, dof, stats.f.sf(reduced, terms, terms * max(covariance.samples - 1, 1)))


def correlated_goodness(residuals: NDArray, dof: int, samples: float) -> Goodness:
    """Of a fit whose weights are the inverse of an estimated covariance: the sum of squares is Hotelling's T²."""
    t2 = float(residuals @ residuals)
    if not dof:
        return Goodness(0.0, 0, np.nan)
    if np.isinf(samples):
        return Goodness(t2, dof, stats.chi2.sf(t2, dof))
    p_value = stats.f.sf(t2 * (samples - dof) / (dof * (samples - 1)), dof, samples - dof)
    return Goodness(t2 * (samples - dof - 2) / (samples - 1), dof, p_value)
