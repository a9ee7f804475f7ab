"""A curve's points as a sequence, and arithmetic on them that keeps track of zeros, noise and doubts."""

from __future__ import annotations

import logging
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyerrors import Obs

from hpclat.errors import InputError, Undefined
from hpclat.statistics.caveats import Caveats, through
from hpclat.statistics.gamma_method import combine, is_noise, with_error
from hpclat.statistics.pointwise import LOGARITHMS, OF_THE_VALUES, OPERATORS, SMOOTH, Value, evaluated


class Points:
    """The part of a `Curve` that works point by point.

    A point is `vanishing` if its expectation is zero by symmetry, and `noisy` if its linear error cannot be trusted.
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
    def __getitem__(self, index: slice | Sequence[int] | NDArray) -> Self: ...
    def __getitem__(self, index: Any) -> Value | Self:
        if not isinstance(index, slice) and not np.ndim(index):
            point = self.points[operator.index(index)]
            return with_error(point) if isinstance(point, Obs) else point
        chosen = np.arange(len(self))[list(index) if isinstance(index, tuple) else index]
        if chosen.ndim != 1:
            raise IndexError("a curve has one axis")
        part = self._made(self.x[chosen], [self.points[j] for j in chosen], self.vanishing[chosen], self.noisy[chosen])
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

    def __pow__(self, other: Any) -> Self:
        """Below the first power, the error has the base in its denominator."""
        exponent = self._like(other)
        fluctuates = np.array([isinstance(point, Obs) for point in self.points], dtype=bool)
        steep, divisor = fluctuates & (exponent.values < 1) & (exponent.values != 0), self._as_divisor()
        points = [(divisor if each else self).points[j] for j, each in enumerate(steep)]
        base = self._made(self.x, points, noisy=np.where(steep, divisor.noisy, self.noisy))._carrying(self.caveats)
        result = base._mapped(np.power, exponent)
        result.vanishing = self.vanishing & (exponent.values >= 1)
        return result

    def __rpow__(self, other: Any) -> Self:
        return self._like(other) ** self

    def __add__(self, other: Any) -> Self:
        power = self.power if getattr(other, "power", 0) == self.power else 0
        return self._with(other, operator.add, np.logical_and, power)

    def __mul__(self, other: Any) -> Self:
        return self._with(other, operator.mul, np.logical_or, self._power_with(other, 1))

    def __truediv__(self, other: Any) -> Self:
        divisor = self._like(other)._as_divisor()
        return self._with(divisor, operator.truediv, np.logical_or, self._power_with(other, -1))

    def __rtruediv__(self, other: Any) -> Self:
        return self._like(other) / self

    def __sub__(self, other: Any) -> Self:
        return self + -self._like(other)

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    def __neg__(self) -> Self:
        return self * -1

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Self:
        return self * np.where(self.values < 0, -1, 1)

    __radd__, __rmul__ = __add__, __mul__

    def against(self, x: ArrayLike, power: float | None = None, **about: ArrayLike) -> Self:
        """The same points over another `x`, with further columns for its table.

        `power` says that they are x^power times a slowly varying function, which is then what is interpolated.
        """
        curve = self._made(x, self.points, self.vanishing, self.noisy)
        curve.about = {name: np.asarray(column) for name, column in about.items()}
        return curve._carrying(self.caveats, self.power if power is None else power)

    def squared(self) -> Self:
        """Near zero a square is biased, and its linear error vanishes."""
        square = self * self
        square.noisy = self._as_divisor().noisy
        return square

    def _made(
        self, x: ArrayLike, points: Sequence[Value], vanishing: ArrayLike = False, noisy: ArrayLike = False
    ) -> Self:
        """A result, of the class that the subclass chooses."""
        raise NotImplementedError

    def _carrying(self, caveats: Caveats, power: float = 0) -> Self:
        self.caveats, self.power = caveats, power
        return self

    def _power_with(self, other: Any, sign: int) -> float:
        """Of a product or a quotient. An array may be any function of x."""
        return self.power + sign * other.power if isinstance(other, Points) else 0 if np.ndim(other) else self.power

    def _like(self, other: Any) -> Any:
        if isinstance(other, Obs | Undefined):
            caveats = getattr(other, "caveats", Caveats([""]))
            return self._made(self.x, [other] * len(self))._carrying(caveats[np.zeros(len(self), int)])
        size = len(other) if isinstance(other, Points) or np.ndim(other) else len(self)
        if size != len(self):
            raise InputError(f"a curve of {len(self)} points cannot be combined with {size} values")
        if isinstance(other, Points):
            if len(differ := np.flatnonzero(~np.isclose(self.x, other.x, rtol=1e-6, atol=0, equal_nan=True))):
                logging.getLogger("hpclat").warning(
                    f"two curves are combined point by point, though their x differ: {self.x[differ[0]]:.6g} and "
                    f"{other.x[differ[0]]:.6g} at point {differ[0]}. For equal momenta, take second.at(first.x)"
                )
            return other.against(self.x, None, **other.about) if len(differ) else other
        return self._made(self.x, np.broadcast_to(other, size).astype(float).tolist())

    def _as_divisor(self) -> Self:
        zero = self.vanishing | (self.values == 0)
        points = [
            Undefined("the denominator vanishes") if vanishes and not isinstance(point, Undefined) else point
            for point, vanishes in zip(self.points, zero, strict=True)
        ]
        noisy = [isinstance(point, Obs) and is_noise(point) for point in points]
        return self._made(self.x, points, noisy=self.noisy | np.array(noisy, dtype=bool))._carrying(self.caveats)

    def _mapped(self, function: np.ufunc, *others: Self) -> Self:
        curves = self, *others
        points = [evaluated(function, *each) for each in zip(*(curve.points for curve in curves), strict=True)]
        caveats = through(function, [curve.values for curve in curves], [curve.caveats for curve in curves])
        return self._made(self.x, points, noisy=np.any([curve.noisy for curve in curves], axis=0))._carrying(caveats)

    def _with(self, other: Any, operation: Callable, vanishing: Callable, power: float) -> Self:
        other = self._like(other)
        points = [
            next((each for each in pair if isinstance(each, Undefined)), None) or combine(operation, *pair)
            for pair in zip(self.points, other.points, strict=True)
        ]
        result = self._made(self.x, points, vanishing(self.vanishing, other.vanishing), self.noisy | other.noisy)
        result.about = {} if self.about and other.about else self.about | other.about
        return result._carrying(through(operation, [self.values, other.values], [self.caveats, other.caveats]), power)
