"""Errors by Wolff's Γ-method (hep-lat/0306017), through pyerrors, and when not to trust them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs, derived_observable

from hpclat.statistics.binning import on_common_bins
from hpclat.statistics.replicas import recognising

S = 2.5
SHORTEST_CHAIN = 40  # in units of τ_int. There the error is itself uncertain by some 40%.
ROUNDING, CANCELLED = 1e-14, 1e-13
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
    """Lags count measurements. Across holes pyerrors would count time, as if the missing ones added to τ_int."""
    if not hasattr(observable, "e_dvalue"):
        times, observable.idl = observable.idl, {name: range(len(each)) for name, each in observable.idl.items()}
        try:
            observable.gamma_method(S=S)
        finally:
            observable.idl = times
    return recognising(observable)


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
    return function(*on_common_bins(operands))


def weighted_sum(weights: NDArray, values: Sequence, offset: float = 0.0) -> Obs | float:
    """Σ weights × values + offset, where the values are observables or numbers."""
    moving = np.array([isinstance(each, Obs) for each in values], dtype=bool)
    offset += float(weights[~moving] @ [each for each in values if not isinstance(each, Obs)])
    if not moving.any():
        return offset
    own, observables = weights[moving], [each for each in values if isinstance(each, Obs)]
    total = combine(lambda *each: derived_observable(lambda x, **_: x @ own + offset, each, man_grad=own), *observables)
    # Where all fluctuations cancel, as where a curve was renormalised, rounding must not pass for an error.
    left = [np.abs(each).max() for each in total.deltas.values()] + [
        each.errsq() ** 0.5 for each in total.covobs.values()
    ]
    return total * 0 + float(f"{total.value:.13g}") if max(left) < CANCELLED * abs(total.value) else total
