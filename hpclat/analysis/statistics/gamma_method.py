"""Errors by Wolff's Γ-method (hep-lat/0306017), through pyerrors, and when not to trust them."""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from pyerrors import Obs

S = 2.5
FEWEST_SAMPLES = 5  # in a replica; pyerrors takes no fewer
SHORTEST_CHAIN = 40  # in units of τ_int. There the error is itself uncertain by some 40%.
ROUNDING = 1e-14
RESOLVED = 3  # errors away from zero

CONSTANT = "the same on every configuration, so it has no statistical error"
TOO_SHORT = f"the chain is shorter than {SHORTEST_CHAIN} τ_int, so the error may be too small"


class Summary(NamedTuple):
    """What tables say of one number. τ_int and the window count measurements."""

    value: float
    error: float
    tau_int: float = np.nan
    tau_int_error: float = np.nan
    window: int | None = None
    samples: int | None = None
    note: str = ""


def with_error(observable: Obs) -> Obs:
    if not hasattr(observable, "e_dvalue"):
        observable.gamma_method(S=S)
    return observable


def is_noise(observable: Obs) -> bool:
    return bool(abs(observable.value) < RESOLVED * with_error(observable).dvalue)


def summary(observable: Obs) -> Summary:
    value, error = float(observable.value), float(with_error(observable).dvalue)
    if not observable.mc_names:
        return Summary(value, error)
    if error <= ROUNDING * abs(value):
        return Summary(value, error, samples=observable.N, note=CONSTANT)
    tau = observable.e_tauint
    slowest = max(observable.mc_names, key=tau.get)
    longest = {pool: max(observable.shape[name] for name in observable.e_content[pool]) for pool in observable.mc_names}
    note = TOO_SHORT if any(length < SHORTEST_CHAIN * tau[pool] for pool, length in longest.items()) else ""
    window = observable.e_windowsize[slowest]
    return Summary(value, error, float(tau[slowest]), observable.e_dtauint[slowest], window, observable.N, note)


def derive(function: Callable[..., Obs], *observables: Obs) -> Obs:
    """`function(*observables)` with its error, also if they were measured at different strides."""
    return with_error(combine(function, *observables))


def combine(function: Callable[..., Obs], *operands: Obs | float) -> Obs:
    """pyerrors fills the gaps of a sparse series with zeros, and the window would close on those. So bin them away."""
    result = function(*operands)
    observables = [each for each in (*operands, result) if isinstance(each, Obs)]  # equal strides can interleave
    for pool in result.mc_names if isinstance(result, Obs) else []:
        replicas = result.e_content[pool]
        strides = {stride(each.idl[name]) for each in observables for name in replicas if name in each.idl}
        if len(strides) > 1:
            result = binned(result, replicas, max(strides))
    return result


def stride(numbers: Sequence[int]) -> int:
    """The smallest step between configuration numbers."""
    return numbers.step if isinstance(numbers, range) else int(min(np.diff(numbers), default=1))


def binned(observable: Obs, replicas: list[str], width: int) -> Obs:
    """The same observable, with its fluctuations summed over configurations (0, width], (width, 2 width] and so on."""
    result = copy.deepcopy(observable)
    for name in replicas:
        bins = -(-np.asarray(observable.idl[name]) // width)
        result.deltas[name] = np.bincount(bins - bins[0], observable.deltas[name])
        result.idl[name] = range(bins[0] * width, bins[-1] * width + 1, width)
        result.shape[name] = len(result.idl[name])
    before, after = (sum(each.shape[name] for name in replicas) for each in (observable, result))
    for name in replicas:
        result.deltas[name] *= after / before
    result.N += after - before
    return result
