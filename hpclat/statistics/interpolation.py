"""Interpolation by moving least squares, with weights that depend on the abscissas alone.

About each target x₀, the points are fitted in 1/x, 1, x, x² and x³, with a weight that falls smoothly to zero a little
over three knots away. The knots are the distinct abscissas, of which those that nearly coincide count as one. So the
window always reaches to both sides of a gap, and orbits that share a momentum are averaged instead of being joined.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NEARLY_EQUAL = 0.06  # the least distance of two knots, over their x
FEWEST_STEPS = 20  # but knots that lie this fraction of the whole range apart always count
DEGREE = 4
ROUNDING = 1e-9


class Recipe(NamedTuple):
    reach: float = 3.25  # in knots
    other_terms: bool = False


USUAL = Recipe()
# Their differences from the usual one are the interpolation's own error.
VARIATIONS = {"interpolation: other terms": Recipe(other_terms=True), "interpolation: wider window": Recipe(4.25)}


class Interpolation:
    """Of a function that is x^power times a slowly varying one, from its values at those `x` that are `usable`."""

    def __init__(self, x: NDArray, usable: NDArray[np.bool_], power: float = 0) -> None:
        self.x, self.power = x, power
        self.usable = usable & np.isfinite(x)
        known = x[self.usable] if self.usable.any() else np.array([np.nan])
        self.lowest, self.highest = float(known.min()), float(known.max())
        # A power of x says nothing of x = 0, where a propagator in a box is finite.
        self._regular = self.usable & ((x > 0) | (power == 0))
        self._knots = knots(x[self._regular])

    def covers(self, target: float) -> bool:
        slack = ROUNDING * abs(target)
        return bool(self.lowest - slack <= target <= self.highest + slack)

    def is_near_zero(self, target: float) -> bool:
        """Whether it lies below the lowest x at which the power has a meaning."""
        return self.power != 0 and not (self._regular & (self.x <= target * (1 + ROUNDING))).any()

    def weights(self, target: float, recipe: Recipe = USUAL) -> NDArray:
        """Those of all the points, in the value and in the slope at a target that it covers."""
        chosen, places, power = self._regular, self._knots, self.power
        if self.is_near_zero(target):
            places, power = np.append(self.lowest, places[:2]), 0
            chosen = self.usable & (self.x <= places[-1] * (1 + NEARLY_EQUAL))
        degree = min(DEGREE, len(places) - 1)
        if places[0] > 0 and degree:
            power -= (degree >= 3) + recipe.other_terms
        elif recipe.other_terms:
            degree = max(degree - 1, 0)

        ranks = np.arange(len(places))
        centre = np.interp(target, places, ranks)
        reach = max(recipe.reach, 2 * recipe.reach - 1 - min(centre, ranks[-1] - centre))  # as many knots at the ends
        distances = np.abs(np.interp(self.x, places, ranks) - centre) / reach
        near = np.flatnonzero(chosen & (distances < 1))
        roots, steps = (1 - distances[near] ** 2) ** 1.5, self.x[near] - target
        width = np.abs(steps).max() or 1.0
        design = np.vander(steps / width, degree + 1, increasing=True) * roots[:, None]
        coefficients = np.linalg.pinv(design) * roots * ((target / self.x[near]) ** power if power else 1)

        found = np.zeros((2, len(self.x)))
        found[0, near] = coefficients[0]
        found[1, near] = (coefficients[1] / width if degree else 0) + (coefficients[0] * power / target if power else 0)
        return found


def knots(x: NDArray) -> NDArray:
    """Ascending, from the lowest x to the highest."""
    distinct = np.unique(x)
    found = list(distinct[:1])
    for each in distinct[1:]:
        least = min(NEARLY_EQUAL * abs(each), (distinct[-1] - distinct[0]) / FEWEST_STEPS)
        if each - found[-1] >= max(least, ROUNDING * abs(each)):
            found.append(each)
    return np.array([*found[:-1], *distinct[-1:]])
