"""numpy's functions of the points of curves."""

import operator
from collections.abc import Callable
from typing import TypeAlias

import autograd.numpy as anp
import numpy as np
from pyerrors import Obs, derived_observable

from hpclat.errors import Undefined
from hpclat.statistics.gamma_method import combine

Value: TypeAlias = Obs | float | Undefined

# Those that a curve has as operators, which know about zeros and noise.
OPERATORS: dict[np.ufunc, Callable] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.absolute: abs,
    np.fabs: abs,
    np.power: operator.pow,
    np.square: lambda curve: curve**2,
    np.sqrt: lambda curve: curve**0.5,
    np.reciprocal: lambda curve: 1 / curve,
}
LOGARITHMS = {np.log, np.log2, np.log10}
SMOOTH = {
    *(np.exp, np.exp2, np.expm1, np.log1p, np.hypot, np.arctan2),
    *(np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan),
    *(np.sinh, np.cosh, np.tanh, np.arcsinh, np.arccosh, np.arctanh),
}
OF_THE_VALUES = {np.isfinite, np.isnan}


def evaluated(function: np.ufunc, *points: Value) -> Value:
    if undefined := [point for point in points if isinstance(point, Undefined)]:
        return undefined[0]
    with np.errstate(all="ignore"):
        value = float(function(*(point.value if isinstance(point, Obs) else point for point in points)))
        if not np.isfinite(value):
            return Undefined(f"{function.__name__} has no finite real value here")
        moving = [j for j, point in enumerate(points) if isinstance(point, Obs)]

        def of_observables(x: np.ndarray, **_: object) -> float:
            arguments = [x[moving.index(j)] if j in moving else point for j, point in enumerate(points)]
            return getattr(anp, function.__name__)(*arguments)

        if not moving:
            return value
        return combine(lambda *each: derived_observable(of_observables, each), *(points[j] for j in moving))
