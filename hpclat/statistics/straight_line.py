"""A straight line through a few points of different ensembles, whose abscissas have errors too."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.statistics.covariance import Covariance, covariance_of
from hpclat.statistics.curve import Curve
from hpclat.statistics.fit import EXACT
from hpclat.statistics.goodness import Goodness, goodness

# Which points a variation keeps, and whether it gives them a slope.
Subset = tuple[NDArray[np.bool_], bool]


def straight_line(x: Sequence[Obs], y: Curve, variations: Mapping[str, Subset]) -> tuple[Curve, Goodness]:
    """Its intercept and slope as a curve of two points, by least squares with the full covariance, and how it fits.

    The intercept's changes under the `variations` are its systematic error.
    """
    centres = np.array([each.value for each in x])
    design, everything = np.vander(centres, 2, increasing=True), np.ones(len(y), bool)
    is_exact = np.any(y.errors <= EXACT * np.abs(y.values))  # as at the point where a curve was renormalised

    def weighting(covariance: Covariance, kept: NDArray[np.bool_]) -> NDArray:
        if is_exact:
            return np.eye(len(y))[kept]
        return Covariance(covariance.factor[kept], covariance.samples).whitening() @ np.eye(len(y))[kept]

    def gain(covariance: Covariance, kept: NDArray[np.bool_], has_slope: bool = True) -> NDArray:
        weights = weighting(covariance, kept)
        return np.linalg.pinv(weights @ (design * [1, has_slope])) @ weights

    # To first order, a point that is moved along x is a point that is moved along y against the slope.
    slope = gain(covariance_of(y.points), everything)[1] @ y.values
    y = y - (Curve(y.x, x) - centres) * slope
    covariance = covariance_of(y.points)
    usual = gain(covariance, everything)
    varied = {name: gain(covariance, *subset) for name, subset in variations.items()}
    line, weights = y.linear([0, 1], usual, varied=varied), weighting(covariance, everything)
    residuals = y.values - design @ line.values
    if is_exact:
        return line, Goodness(0.0 if np.allclose(y.values, y.values - residuals) else np.nan, len(y) - 2, np.nan)
    return line, goodness(
        weights @ residuals, weights @ design, covariance._replace(factor=weights @ covariance.factor)
    )
