"""One quantity along a line of momenta."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, overload

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from numpy.typing import ArrayLike, NDArray
from pyerrors import Obs

from hpclat.errors import InputError, Undefined
from hpclat.statistics.gamma_method import Summary, combine, is_noise, summary, with_error
from hpclat.statistics.pointwise import LOGARITHMS, OF_THE_VALUES, OPERATORS, SMOOTH, Value, evaluated

VANISHES = "its expectation is zero by symmetry"
NOISY = (
    "a denominator is not resolved from zero, or a number that is squared, so neither value nor error can be trusted"
)


class Curve:
    """A sequence of pyerrors observables, with `Undefined` where there is none, over the momentum `x`.

    Arithmetic and numpy's functions work point by point, and keep the correlations.
    """

    def __init__(
        self, x: ArrayLike, points: Sequence[Value], vanishing: ArrayLike = False, noisy: ArrayLike = False
    ) -> None:
        self.x = np.asarray(x, dtype=float)
        self.points = list(points)
        self._vanishing = np.broadcast_to(vanishing, len(self.points))
        self._noisy = np.broadcast_to(noisy, len(self.points))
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
        part = Curve(self.x[chosen], [self.points[j] for j in chosen], self._vanishing[chosen], self._noisy[chosen])
        return part.against(part.x, **{name: column[chosen] for name, column in self.about.items()})

    def __iter__(self) -> Iterator[Value]:
        return (self[index] for index in range(len(self)))

    @property
    def values(self) -> NDArray[np.float64]:
        return np.array([getattr(point, "value", point) for point in self.points], dtype=float)

    @property
    def errors(self) -> NDArray[np.float64]:
        return np.array([getattr(point, "dvalue", 0) for point in self], dtype=float)

    def table(self) -> pd.DataFrame:
        """A row for each point: x, value, error, τ_int with its error and window, samples, and a note."""
        table = pd.DataFrame(map(row, self.points, self._vanishing, self._noisy), columns=Summary._fields)
        table.insert(0, "x", self.x)
        return table.assign(**self.about).astype({"window": "Int64", "samples": "Int64"})

    def plot(self, axes: Axes, **style: Any) -> ErrorbarContainer:
        return axes.errorbar(self.x, self.values, self.errors, **{"fmt": "o", **style})

    def __repr__(self) -> str:
        return self.table().to_string(na_rep="")

    def _repr_html_(self) -> str:
        return self.table().to_html(na_rep="", escape=True, max_rows=pd.get_option("display.max_rows"))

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
        result = Curve(self.x, points, noisy=np.where(steep, divisor._noisy, self._noisy))._mapped(np.power, exponent)
        return Curve(self.x, result.points, self._vanishing & (exponent.values >= 1), result._noisy)

    def __rpow__(self, other: Any) -> Curve:
        return self._like(other) ** self

    def __add__(self, other: Any) -> Curve:
        return self._with(other, operator.add, np.logical_and)

    def __mul__(self, other: Any) -> Curve:
        return self._with(other, operator.mul, np.logical_or)

    def __truediv__(self, other: Any) -> Curve:
        return self._with(self._like(other)._as_divisor(), operator.truediv, np.logical_or)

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

    def against(self, x: ArrayLike, **about: ArrayLike) -> Curve:
        """The same points over another x."""
        curve = Curve(x, self.points, self._vanishing, self._noisy)
        curve.about = {name: np.asarray(column) for name, column in about.items()}
        return curve

    def squared(self) -> Curve:
        """Near zero a square is biased, and its linear error vanishes."""
        return Curve(self.x, (self * self).points, self._vanishing, self._as_divisor()._noisy)

    def _like(self, other: Any) -> Curve:
        if isinstance(other, Obs | Undefined):
            return Curve(self.x, [other] * len(self))
        size = len(other) if isinstance(other, Curve) or np.ndim(other) else len(self)
        if size != len(self):
            raise InputError(f"a curve of {len(self)} points cannot be combined with {size} values")
        if isinstance(other, Curve):
            return other
        return Curve(self.x, np.broadcast_to(other, size).astype(float).tolist())

    def _as_divisor(self) -> Curve:
        zero = self._vanishing | (self.values == 0)
        points = [
            Undefined("the denominator vanishes") if vanishes and not isinstance(point, Undefined) else point
            for point, vanishes in zip(self.points, zero, strict=True)
        ]
        noisy = [isinstance(point, Obs) and is_noise(point) for point in points]
        return Curve(self.x, points, noisy=self._noisy | np.array(noisy, dtype=bool))

    def _mapped(self, function: np.ufunc, *others: Curve) -> Curve:
        curves = self, *others
        points = [evaluated(function, *each) for each in zip(*(curve.points for curve in curves), strict=True)]
        return Curve(self.x, points, noisy=np.any([curve._noisy for curve in curves], axis=0))

    def _with(self, other: Any, operation: Callable, vanishing: Callable) -> Curve:
        other = self._like(other)
        points = [
            next((each for each in pair if isinstance(each, Undefined)), None) or combine(operation, *pair)
            for pair in zip(self.points, other.points, strict=True)
        ]
        return Curve(self.x, points, vanishing(self._vanishing, other._vanishing), self._noisy | other._noisy)


def joined(curves: Sequence[Curve]) -> Curve:
    x, vanishing, noisy = (
        np.concatenate(each) for each in zip(*((c.x, c._vanishing, c._noisy) for c in curves), strict=True)
    )
    return Curve(x, [point for curve in curves for point in curve.points], vanishing, noisy)


def row(point: Value, vanishes: bool, noisy: bool) -> Summary:
    if isinstance(point, Undefined):
        return Summary(np.nan, np.nan, note=str(point))
    found = summary(point) if isinstance(point, Obs) else Summary(point, 0.0)
    notes = (VANISHES if vanishes else "", NOISY if noisy else "", found.note)
    return found._replace(note="; ".join(filter(None, notes)))
