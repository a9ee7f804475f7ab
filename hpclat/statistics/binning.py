"""Putting unevenly spaced series on a regular grid of Monte Carlo time.

pyerrors takes the smallest step for the stride and fills all other places with zeros, on which its window closes.
Summing the fluctuations in bins changes neither a mean nor its true error, and leaves no such places.
"""

import copy
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyerrors import Obs

from hpclat.statistics.replicas import on_common_chains

FEWEST_SAMPLES = 5  # in a replica; pyerrors takes no fewer
FEWEST_BINS = 20  # for a short series beside a sparse one
Times = range | list[int]


class Binning(NamedTuple):
    """The i-th measurement of a replica goes to `times[places[i]]`."""

    times: Times
    places: NDArray[np.intp]


def own_bins(times: NDArray[np.int64]) -> Binning:
    """As wide as the series' usual step, so that a stray joins its neighbour."""
    return in_bins([times], times, usual_step(times))[0]


def common_bins(series: Sequence[Times]) -> list[Binning]:
    """As wide as the longer steps of the sparsest series, so that each has a share in most bins.

    But a much shorter series keeps enough bins for its own error: in a single one its fluctuations would cancel.
    """
    arrays = [np.asarray(times) for times in series]
    sparsest = max(arrays, key=lambda times: step(times, 0.75))
    short = [times for times in arrays if 2 * np.ptp(times) < np.ptp(sparsest)]
    widest = [max(int(np.ptp(times)) // FEWEST_BINS, usual_step(times)) for times in short]
    bins = in_bins(arrays, sparsest, min([step(sparsest, 0.75), *widest]))
    return bins if len(bins[0].times) >= FEWEST_SAMPLES else in_bins(arrays, sparsest, usual_step(sparsest))


def usual_step(times: ArrayLike) -> int:
    return step(times, 0.25)


def step(times: ArrayLike, quantile: float) -> int:
    steps = np.diff(times)
    return int(np.quantile(steps, quantile, method="lower")) if len(steps) else 1


def in_bins(series: Sequence[NDArray], pattern: NDArray, width: int) -> list[Binning]:
    """The bins are centred on the times at which `pattern` takes steps of that width. Empty ones are left out."""
    origin = pattern[np.argmax(np.diff(pattern) == width)]
    # What lies less than a step beyond the pattern joins its end, and makes no bin of its own.
    inside = [np.clip(times, pattern[0], pattern[-1]) for times in series]
    series = [np.where(np.abs(near - times) < width, near, times) for near, times in zip(inside, series, strict=True)]
    centres = [origin + (times - origin + width // 2) // width * width for times in series]
    filled = np.unique(np.concatenate(centres))
    first, last = int(filled[0]), int(filled[-1])
    times = range(first, last + width, width) if last - first == width * (len(filled) - 1) else filled.tolist()
    return [Binning(times, np.searchsorted(filled, each)) for each in centres]


def binned(observable: Obs, bins: Mapping[str, Binning]) -> Obs:
    """The same observable, with the fluctuations of some replicas summed in bins."""
    result = copy.copy(observable)
    result.idl = observable.idl | {name: times for name, (times, _) in bins.items()}
    result.shape = {name: len(times) for name, times in result.idl.items()}
    result.N = sum(result.shape.values())
    result.deltas = {}
    for pool in observable.mc_names:
        replicas = observable.e_content[pool]
        before, after = (sum(each.shape[name] for name in replicas) for each in (observable, result))
        for name in replicas:
            deltas = observable.deltas[name]
            summed = np.bincount(bins[name].places, deltas, result.shape[name]) if name in bins else deltas
            result.deltas[name] = summed * (after / before)
    return result


def on_common_bins(operands: Sequence[Obs | float]) -> list[Obs | float]:
    """The operands, with the same times wherever they share a replica."""
    operands = on_common_chains(operands)
    holders: dict[str, dict[int, Times]] = defaultdict(dict)
    for j, operand in enumerate(operands):
        for name, times in getattr(operand, "idl", {}).items():
            holders[name][j] = times
    changes: dict[int, dict[str, Binning]] = defaultdict(dict)
    for name, held in holders.items():
        first, *others = held.values()
        if any(times != first for times in others):
            for j, bins in zip(held, common_bins([first, *others]), strict=True):
                changes[j][name] = bins
    return [binned(operand, changes[j]) if j in changes else operand for j, operand in enumerate(operands)]
