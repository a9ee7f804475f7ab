"""A correlator's components on every configuration, and functions of their means with errors."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs, cov_Obs, derived_observable

from hpclat.analysis.data.timeline import Timeline
from hpclat.analysis.statistics.gamma_method import is_noise, with_error


class Samples:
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
