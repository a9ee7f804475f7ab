"""One quantity along a line of momenta."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from numpy.typing import ArrayLike, NDArray
from pyerrors import Obs

from hpclat.errors import InputError, Undefined
from hpclat.statistics.caveats import Caveats, in_a_row, together
from hpclat.statistics.covariance import covariance_of
from hpclat.statistics.fit import Fit, Guess, Model
from hpclat.statistics.gamma_method import Summary, summary, weighted_sum
from hpclat.statistics.interpolation import USUAL, VARIATIONS, Interpolation, Recipe
from hpclat.statistics.points import Points
from hpclat.statistics.pointwise import Value

VANISHES = "its expectation is zero by symmetry"
NOISY = (
    "a denominator is not resolved from zero, or a number that is squared, so neither value nor error can be trusted"
)
NEAR_ZERO = "interpolated between p = 0 and the lowest momentum, where the box decides"
NEGLIGIBLE = 1e-8  # a smaller relative shift comes from rounding, or from the end of a minimisation
MINOR = 0.02  # a point with less than this share of the largest weight passes on no doubt

Weights = Sequence[NDArray | Undefined] | NDArray


class Curve(Points):
    """A sequence of pyerrors observables, with `Undefined` where there is none, over the momentum `x`.

    Arithmetic and numpy's functions work point by point, and keep the correlations.
    """

    @property
    def systematic(self) -> NDArray[np.float64]:
        """The errors of the interpolations and extrapolations that made the points. `errors` does not hold them."""
        found = self.caveats.systematic()
        return np.where(np.isfinite(self.values), found * (found > NEGLIGIBLE * np.abs(self.values)), np.nan)

    @property
    def doubts(self) -> list[str]:
        """For each point, why it should not be taken at face value, such as a bad fit behind it; or an empty text."""
        pairs = zip(self.points, self.caveats.doubts, strict=True)
        return ["" if isinstance(point, Undefined) else doubt for point, doubt in pairs]

    def covariance(self) -> NDArray[np.float64]:
        """The matrix of the points' covariances, with `errors` squared on its diagonal, and NaN where undefined."""
        found = covariance_of(self.points)
        factor = found.factor / np.where(found.errors > 0, found.errors, 1)[:, None]
        return factor @ factor.T * np.outer(self.errors, self.errors)

    def table(self) -> pd.DataFrame:
        """A row for each point: x, value, error, τ_int with its error and window, samples, and a note.

        The columns `systematic` and `doubt` are there if any point has one.
        """
        table = pd.DataFrame(map(row, self.points, self.vanishing, self.noisy, self.doubts), columns=Summary._fields)
        table.insert(0, "x", self.x)
        systematic = {"systematic": self.systematic} if self.caveats.shifts else {}
        doubts = {"doubt": self.doubts} if any(self.doubts) else {}
        return table.assign(**systematic, **self.about, **doubts).astype({"window": "Int64", "samples": "Int64"})

    def plot(self, axes: Axes, **style: Any) -> ErrorbarContainer:
        """Draw the points on `axes`, in the `style` of matplotlib's errorbar, and cross out the doubtful ones."""
        drawn = axes.errorbar(self.x, self.values, self.errors, **{"fmt": "o", **style})
        if (doubtful := np.array(self.doubts, dtype=bool)).any():
            axes.plot(self.x[doubtful], self.values[doubtful], "x", color="0.3", markersize=10)
        return drawn

    def __repr__(self) -> str:
        return self.table().to_string(na_rep="")

    def _repr_html_(self) -> str:
        return self.table().to_html(na_rep="", escape=True, max_rows=pd.get_option("display.max_rows"))

    def point(self, index: int) -> Value:
        """One point. If it is an observable, it takes along its `systematic` error and its `doubt`."""
        if isinstance(point := self[index], Obs):
            point.caveats = self.caveats[np.array([index])]
            point.systematic, point.doubt = float(self.systematic[index]), self.doubts[index]
        return point

    def at(self, x: ArrayLike) -> Any:
        """The curve between its points: an observable at a number `x`, and a curve at several.

        Beyond its ends a number is refused, and a point of the new curve is undefined.
        """
        targets, smooth = np.atleast_1d(numbers(x)), self._interpolation()
        outside = Undefined(f"it lies outside the curve, which runs from {smooth.lowest:g} to {smooth.highest:g}")

        def weights(recipe: Recipe) -> Weights:
            return [smooth.weights(each, recipe)[0] if smooth.covers(each) else outside for each in targets]

        varied = {name: weights(recipe) for name, recipe in VARIATIONS.items()}
        doubts = [NEAR_ZERO if each > smooth.lowest and smooth.is_near_zero(each) else "" for each in targets]
        found = self.linear(targets, weights(USUAL), varied=varied, doubts=doubts)
        found.power = self.power
        if not np.ndim(x) and found.points[0] is outside:
            raise InputError(f"there is no value at {targets[0]:g}: {outside.reason}. Only a fit can reach beyond it")
        return found if np.ndim(x) else found.point(0)

    def slopes(self) -> NDArray[np.float64]:
        """The derivative by x at each point, of the same local fit as `at`, and without an error."""
        smooth, values = self._interpolation(), np.nan_to_num(self.values)
        found = {x: smooth.weights(x)[1] @ values for x in np.unique(self.x[smooth.usable])}
        return np.array([found.get(x, 0.0) for x in self.x])

    def fit(
        self, model: Model, guess: Guess = None, *, correlated: bool = False, within: Sequence[float] | None = None
    ) -> Fit:
        """Fit `model(parameters, x)` by least squares, starting from `guess`, which a dictionary also gives names.

        `correlated` weights with the inverse covariance instead of the errors, and `within` is the lowest and the
        highest x to take. Either way the parameters' errors and the χ² allow for all correlations.
        """
        ends = np.array([-np.inf, np.inf]) if within is None else numbers(within)
        if ends.shape != (2,) or not (inside := (ends[0] <= self.x) & (self.x <= ends[1])).any():
            raise InputError(f"within is the lowest and the highest x, with points between, not {reprlib.repr(within)}")
        return Fit(self[inside], model, guess, correlated)

    def linear(
        self,
        x: ArrayLike,
        weights: Weights,
        *,
        values: NDArray | None = None,
        varied: Mapping[str, Weights] | None = None,
        doubts: Sequence[str] | None = None,
    ) -> Curve:
        """A curve over `x` whose points are sums of these, with a row of `weights` for each.

        With `values`, the weights are only the derivatives of a function that has those values. `varied` has the
        weights of variations of the method, which give the systematic error, and `doubts` are the method's own.
        """
        own, varied = np.nan_to_num(self.values), varied or {}
        points: list[Value] = []
        noisy, passed = np.zeros(len(weights), bool), list(doubts or [""] * len(weights))
        for j, each in enumerate(weights):
            if isinstance(each, Undefined):
                points.append(each)
                continue
            used, major = np.flatnonzero(each), np.flatnonzero(np.abs(each) > MINOR * np.abs(each).max(initial=0))
            offset = 0.0 if values is None else values[j] - each @ own
            points.append(weighted_sum(each[used], [self.points[k] for k in used], offset))
            noisy[j] = self.noisy[major].any()
            passed[j] = together([passed[j], *(self.caveats.doubts[k] for k in major.tolist())])

        def sums(rows: Weights, terms: NDArray) -> NDArray:
            return np.array([np.nan if isinstance(each, Undefined) else each @ terms for each in rows])

        shifts = {
            name: sums(varied.get(name, weights), own + np.nan_to_num(self.caveats.shift(name))) - sums(weights, own)
            for name in dict.fromkeys([*self.caveats.shifts, *varied])
        }
        found = Curve(x, points, noisy=noisy)
        found.caveats = Caveats(passed, shifts)
        return found

    def sum(self, *_: Any, **__: Any) -> Value:
        """Over the points, with their correlations. `np.sum` comes here, and `np.mean` to `mean`."""
        if undefined := [point for point in self.points if isinstance(point, Undefined)]:
            return undefined[0]
        return self.linear([0], np.ones((1, len(self)))).point(0)

    def mean(self, *_: Any, **__: Any) -> Value:
        return (self / len(self)).sum() if len(self) else Undefined("the curve has no points")

    def _interpolation(self) -> Interpolation:
        return Interpolation(self.x, np.isfinite(self.values), self.power)

    def _made(
        self, x: ArrayLike, points: Sequence[Value], vanishing: ArrayLike = False, noisy: ArrayLike = False
    ) -> Any:
        return Curve(x, points, vanishing, noisy)


def joined(curves: Sequence[Curve]) -> Curve:
    x, vanishing, noisy = (
        np.concatenate(each) for each in zip(*((c.x, c.vanishing, c.noisy) for c in curves), strict=True)
    )
    whole = Curve(x, [point for curve in curves for point in curve.points], vanishing, noisy)
    whole.caveats = in_a_row([curve.caveats for curve in curves])
    return whole


def numbers(given: Any) -> NDArray[np.float64]:
    """One number, or a list of them."""
    found = np.asarray(given)
    if found.dtype.kind not in "iuf" or found.ndim > 1 or np.isnan(found).any():
        raise InputError(f"x is a number or a list of numbers, not {reprlib.repr(given)}")
    return found.astype(float)


def row(point: Value, vanishes: bool, noisy: bool, doubt: str) -> Summary:
    if isinstance(point, Undefined):
        return Summary(np.nan, np.nan, note=str(point))
    found = summary(point) if isinstance(point, Obs) else Summary(point, 0.0)
    notes = (VANISHES if vanishes else "", NOISY if noisy else "", doubt, found.note)
    return found._replace(note="; ".join(filter(None, notes)))
