"""From series over the configurations of some replicas to pyerrors observables."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs, cov_Obs, derived_observable

from hpclat.statistics.binning import Binning, binned, own_bins
from hpclat.statistics.gamma_method import is_noise, with_error
from hpclat.statistics.replicas import pool_of

LONGEST_SPAN = 10**7  # of uneven numbers, since pyerrors spreads a series over all that lie between
STEP = 1e-6  # of a fluctuation, for a derivative along it
BATCH = 1 << 18  # components that are differentiated at a time


def is_time_axis(numbers: NDArray[np.int64]) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() and (len(set(steps)) <= 1 or numbers[-1] - numbers[0] <= LONGEST_SPAN))


class Timeline:
    """The configurations that some holders have, given each holder's replica and Monte Carlo times.

    Each has one place, however many hold it. Places go by replica, and by time within each.
    """

    def __init__(self, held: Mapping[Any, tuple[str, NDArray[np.int64]]]) -> None:
        self.places: dict[Hashable, NDArray[np.intp]] = {}  # of each holder's rows
        self.size = 0
        self._rows: dict[str, slice] = {}
        self._pools: dict[str, dict[str, Binning]] = defaultdict(dict)
        for name in dict.fromkeys(replica for replica, _ in held.values()):
            own = {holder: times for holder, (replica, times) in held.items() if replica == name}
            times = np.unique(np.concatenate(list(own.values())))
            self.places |= {holder: self.size + np.searchsorted(times, each) for holder, each in own.items()}
            self._rows[name] = slice(self.size, self.size + len(times))
            self._pools[pool_of(name)][name] = own_bins(times)
            self.size += len(times)

    def merged(self, rows: Callable[[Any], NDArray]) -> NDArray:
        """One series from each holder's rows. Where several have a configuration, the first counts."""
        first_held = np.unique(np.concatenate(list(self.places.values())), return_index=True)[1]
        return np.concatenate([rows(holder) for holder in self.places])[first_held]

    def observable(self, series: NDArray[np.float64]) -> Obs:
        pools = [(Obs([series[self._rows[name]] for name in bins], list(bins)), bins) for bins in self._pools.values()]
        if len(pools) == 1:
            return binned(*pools[0])
        return reduce(add, (binned(part, bins) * (part.N / self.size) for part, bins in pools))


class Samples:
    """The components of some tensors on every configuration, and linear functions of their means."""

    def __init__(self, values: NDArray, timeline: Timeline) -> None:
        """`values` is [point, place in the timeline, *tensor]."""
        self.timeline, self.tensor_shape = timeline, values.shape[2:]
        self.values = np.ascontiguousarray(values).reshape(*values.shape[:2], -1)
        self.means = self.values.mean(axis=1)
        self._independent: dict[int, list[Obs]] = {}

    def linear(self, point: int, weights: NDArray, correlated: bool) -> Obs:
        """Re Σ weights × components."""
        if correlated:
            return self.timeline.observable((self.values[point] @ self._typed(weights)).real)
        gradient = self._typed(weights).conj().view(float)
        return derived_observable(lambda x, **_: x @ gradient, self.independent(point), man_grad=gradient)

    @cached_property
    def noisy(self) -> list[bool]:
        """For each point, whether not even the largest component is resolved from zero."""
        largest = np.abs(self.means.view(float)).argmax(axis=1)
        series = (values.view(float)[:, j] for values, j in zip(self.values, largest, strict=True))
        return [is_noise(self.timeline.observable(each)) for each in series]

    def independent(self, point: int) -> list[Obs]:
        """Each component's real and imaginary part with its own error, and no memory of the others."""
        if point not in self._independent:
            parts = [with_error(self.timeline.observable(series)) for series in self.values[point].view(float).T]
            name = hashlib.sha256(self.values[point].tobytes()).hexdigest()  # the same numbers are one source of error
            found = cov_Obs([part.value for part in parts], [part.dvalue**2 for part in parts], name)
            self._independent[point] = [found] if isinstance(found, Obs) else found
        return self._independent[point]

    def _typed(self, weights: NDArray) -> NDArray:
        return np.array(weights if np.iscomplexobj(self.values) else weights.real, self.values.dtype).ravel()


def linearised(function: Callable[..., NDArray], inputs: Sequence[Samples]) -> Samples:
    """A function of some means, with its response to each configuration's fluctuation.

    So any linear function of the result has the right value, error and correlations. `function` takes each of the
    `inputs`, which share their timeline, as [..., point, *tensor].
    """
    means = [each.means.reshape(-1, *each.tensor_shape) for each in inputs]
    central, timeline = function(*means), inputs[0].timeline
    responses, step = np.empty((timeline.size, *central.shape), central.dtype), max(BATCH // central.size, 1)
    for first in range(0, timeline.size, step):
        rows = (each.values[:, first : first + step].swapaxes(0, 1) for each in inputs)
        moved = (mean + STEP * (row.reshape(-1, *mean.shape) - mean) for mean, row in zip(means, rows, strict=True))
        responses[first : first + step] = (function(*moved) - central) / STEP
    responses += central - responses.mean(axis=0)
    return Samples(responses.swapaxes(0, 1), timeline)
