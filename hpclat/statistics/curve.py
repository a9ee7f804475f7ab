"""One quantity along a line of momenta."""

from __future__ import annotations

import logging
import operator
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from numpy.typing import ArrayLike, NDArray
from pyerrors import Obs

from hpclat.errors import InputError, Undefined
from hpclat.statistics.caveats import Caveats, in_a_row, through, together
from hpclat.statistics.covariance import covariance_of
from hpclat.statistics.fit import Fit, Guess, Model
from hpclat.statistics.gamma_method import Summary, combine, is_noise, summary, weighted_sum, with_error
from hpclat.statistics.interpolation import USUAL, VARIATIONS, Interpolation, Recipe
from hpclat.statistics.pointwise import LOGARITHMS, OF_THE_VALUES, OPERATORS, SMOOTH, Value, evaluated

VANISHES = "its expectation is zero by symmetry"
NOISY = (
    "a denominator is not resolved from zero, or a number that is squared, so neither value nor error can be trusted"
)
NEAR_ZERO = "interpolated between p = 0 and the lowest momentum, where the box decides"
MINOR = 0.02  # a point with less than this share of the largest weight passes on no doubt

Weights = Sequence[NDArray | Undefined] | NDArray


class Curve:
    """A sequence of pyerrors observables, with `Undefined` where there is none, over the momentum `x`.

    Arithmetic and numpy's functions work point by point, and keep the correlations.
    """

    def __init__(
        self, x: ArrayLike, points: Sequence[Value], vanishing: ArrayLike = False, noisy: ArrayLike = False
    ) -> None:
        self.x = np.asarray(x, dtype=float)
        self.points = list(points)
        self.vanishing = np.broadcast_to(vanishing, len(self.points))
        self.noisy = np.broadcast_to(noisy, len(self.points)).astype(bool)
        self.caveats = Caveats([""] * len(self.points))
        self.power: float = 0  # the curve is this power of x times a slowly varying function
        self.about: dict[str, NDArray] = {}  # further columns of its table

    def __len__(self) -> int:
        return len(self.points)

    @overload
    def __getitem__(self, index: int | np.integer) -> Value: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray) -> Curve: ...
    def __getitem__(self, index: Any) -> Value | Curve:
        if not isinstance(index, slice) and not np.ndim(index):
            point = self.points[operator.index(index)]
            return with_error(point) if isinstance(point, Obs) else point
        chosen = np.arange(len(self))[list(index) if isinstance(index, tuple) else index]
        if chosen.ndim != 1:
            raise IndexError("a curve has one axis")
        part = Curve(self.x[chosen], [self.points[j] for j in chosen], self.vanishing[chosen], self.noisy[chosen])
        part.about = {name: column[chosen] for name, column in self.about.items()}
        return part._carrying(self.caveats[chosen], self.power)

    def __iter__(self) -> Iterator[Value]:
        return (self[index] for index in range(len(self)))

    @property
    def values(self) -> NDArray[np.float64]:
        return np.array([getattr(point, "value", point) for point in self.points], dtype=float)

    @property
    def errors(self) -> NDArray[np.float64]:
        return np.array([getattr(point, "dvalue", 0) for point in self], dtype=float)

    @property
    def systematic(self) -> NDArray[np.float64]:
        """The errors of the interpolations and extrapolations that made the points. `errors` does not hold them."""
        return np.where(np.isfinite(self.values), self.caveats.systematic(), np.nan)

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
            used, major = np.flatnonzero(each), np.flatnonzero(np.abs(each) > MINOR * np.abs(each).max())
            offset = 0.0 if values is None else values[j] - each @ own
            points.append(weighted_sum(each[used], [self.points[k] for k in used], offset))
            noisy[j] = self.noisy[major].any()
            passed[j] = together([passed[j], *(self.caveats.doubts[k] for k in major)])

        def sums(rows: Weights, terms: NDArray) -> NDArray:
            return np.array([np.nan if isinstance(each, Undefined) else each @ terms for each in rows])

        shifts = {
            name: sums(varied.get(name, weights), own + np.nan_to_num(self.caveats.shift(name))) - sums(weights, own)
            for name in dict.fromkeys([*self.caveats.shifts, *varied])
        }
        return Curve(x, points, noisy=noisy)._carrying(Caveats(passed, shifts))

    def sum(self, *_: Any, **__: Any) -> Value:
        """Over the points, with their correlations. `np.sum` comes here, and `np.mean` to `mean`."""
        if undefined := [point for point in self.points if isinstance(point, Undefined)]:
            return undefined[0]
        return Curve([0], [combine(lambda *points: sum(points, 0.0), *self.points)])[0]

    def mean(self, *_: Any, **__: Any) -> Value:
        return (self / len(self)).sum() if len(self) else Undefined("the curve has no points")

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        curves = [self._like(each) for each in inputs]
        if function in OPERATORS:
            return OPERATORS[function](*curves)
        if function in LOGARITHMS:
            return self._as_divisor()._mapped(function)
        if function in SMOOTH:
            return curves[0]._mapped(function, *curves[1:])
        return function(self.values) if function in OF_THE_VALUES else NotImplemented

    def __pow__(self, other: Any) -> Curve:
        """Below the first power, the error has the base in its denominator."""
        exponent = self._like(other)
        fluctuates = np.array([isinstance(point, Obs) for point in self.points], dtype=bool)
        steep, divisor = fluctuates & (exponent.values < 1) & (exponent.values != 0), self._as_divisor()
        points = [(divisor if each else self).points[j] for j, each in enumerate(steep)]
        base = Curve(self.x, points, noisy=np.where(steep, divisor.noisy, self.noisy))._carrying(self.caveats)
        result = base._mapped(np.power, exponent)
        result.vanishing = self.vanishing & (exponent.values >= 1)
        return result

    def __rpow__(self, other: Any) -> Curve:
        return self._like(other) ** self

    def __add__(self, other: Any) -> Curve:
        power = self.power if getattr(other, "power", 0) == self.power else 0
        return self._with(other, operator.add, np.logical_and, power)

    def __mul__(self, other: Any) -> Curve:
        return self._with(other, operator.mul, np.logical_or, self._power_with(other, 1))

    def __truediv__(self, other: Any) -> Curve:
        divisor = self._like(other)._as_divisor()
        return self._with(divisor, operator.truediv, np.logical_or, self._power_with(other, -1))

    def __rtruediv__(self, other: Any) -> Curve:
        return self._like(other) / self

    def __sub__(self, other: Any) -> Curve:
        return self + -self._like(other)

    def __rsub__(self, other: Any) -> Curve:
        return -self + other

    def __neg__(self) -> Curve:
        return self * -1

    def __pos__(self) -> Curve:
        return self

    def __abs__(self) -> Curve:
        return self * np.where(self.values < 0, -1, 1)

    __radd__, __rmul__ = __add__, __mul__

    def against(self, x: ArrayLike, power: float | None = None, **about: ArrayLike) -> Curve:
        """The same points over another `x`, with further columns for its table.

        `power` says that they are x^power times a slowly varying function, which is then what is interpolated.
        """
        curve = Curve(x, self.points, self.vanishing, self.noisy)
        curve.about = {name: np.asarray(column) for name, column in about.items()}
        return curve._carrying(self.caveats, self.power if power is None else power)

    def squared(self) -> Curve:
        """Near zero a square is biased, and its linear error vanishes."""
        square = self * self
        square.noisy = self._as_divisor().noisy
        return square

    def _carrying(self, caveats: Caveats, power: float = 0) -> Curve:
        self.caveats, self.power = caveats, power
        return self

    def _power_with(self, other: Any, sign: int) -> float:
        """Of a product or a quotient. An array may be any function of x."""
        return self.power + sign * other.power if isinstance(other, Curve) else 0 if np.ndim(other) else self.power

    def _interpolation(self) -> Interpolation:
        return Interpolation(self.x, np.isfinite(self.values), self.power)

    def _like(self, other: Any) -> Curve:
        if isinstance(other, Obs | Undefined):
            caveats = getattr(other, "caveats", Caveats([""]))
            return Curve(self.x, [other] * len(self))._carrying(caveats[np.zeros(len(self), int)])
        size = len(other) if isinstance(other, Curve) or np.ndim(other) else len(self)
        if size != len(self):
            raise InputError(f"a curve of {len(self)} points cannot be combined with {size} values")
        if isinstance(other, Curve):
            if len(differ := np.flatnonzero(~np.isclose(self.x, other.x, rtol=1e-6, atol=0, equal_nan=True))):
                logging.getLogger("hpclat").warning(
                    f"two curves are combined point by point, though their x differ: {self.x[differ[0]]:.6g} and "
                    f"{other.x[differ[0]]:.6g} at point {differ[0]}. For equal momenta, take second.at(first.x)"
                )
            return other.against(self.x, None, **other.about) if len(differ) else other
        return Curve(self.x, np.broadcast_to(other, size).astype(float).tolist())

    def _as_divisor(self) -> Curve:
        zero = self.vanishing | (self.values == 0)
        points = [
            Undefined("the denominator vanishes") if vanishes and not isinstance(point, Undefined) else point
            for point, vanishes in zip(self.points, zero, strict=True)
        ]
        noisy = [isinstance(point, Obs) and is_noise(point) for point in points]
        return Curve(self.x, points, noisy=self.noisy | np.array(noisy, dtype=bool))._carrying(self.caveats)

    def _mapped(self, function: np.ufunc, *others: Curve) -> Curve:
        curves = self, *others
        points = [evaluated(function, *each) for each in zip(*(curve.points for curve in curves), strict=True)]
        caveats = through(function, [curve.values for curve in curves], [curve.caveats for curve in curves])
        return Curve(self.x, points, noisy=np.any([curve.noisy for curve in curves], axis=0))._carrying(caveats)

    def _with(self, other: Any, operation: Callable, vanishing: Callable, power: float) -> Curve:
        other = self._like(other)
        points = [
            next((each for each in pair if isinstance(each, Undefined)), None) or combine(operation, *pair)
            for pair in zip(self.points, other.points, strict=True)
        ]
        result = Curve(self.x, points, vanishing(self.vanishing, other.vanishing), self.noisy | other.noisy)
        result.about = {} if self.about and other.about else self.about | other.about
        return result._carrying(through(operation, [self.values, other.values], [self.caveats, other.caveats]), power)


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
