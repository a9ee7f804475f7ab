"""A correlator's components on every configuration, and functions of their means with errors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs, cov_Obs, derived_observable

from hpclat.analysis.sampling import Sampling
from hpclat.analysis.sources import Source, read
from hpclat.analysis.statistics import is_noise, with_error


class Samples:
    def __init__(
        self, sources: Sequence[Source], correlator: str, dataset: str, rank: int, average: str | None
    ) -> None:
        runs = [source.run for source in sources]
        self.sampling = Sampling(runs, correlator)
        dtype = np.result_type(float, *(run.measured[correlator].datasets[dataset] for run in runs))
        self.values = np.empty((len(sources[0].points), self.sampling.size, len(runs[0].shape) ** rank), dtype)
        ends = np.cumsum([len(run.numbers(correlator)) for run in runs])
        for source, into in zip(sources, np.split(self.values, ends[:-1], axis=1), strict=True):
            read(source, correlator, dataset, rank, average, into)
        self.means = self.values.mean(axis=1)
        origin = f"{' '.join(run.chain for run in runs)} {self.sampling.size} {correlator}/{dataset} {average}"
        self._names = [
            f"{origin} {point} {rotation.tolist()}"
            for point, rotation in zip(sources[0].points, sources[0].rotations, strict=True)
        ]
        self._independent: dict[int, list[Obs]] = {}

    def linear(self, point: int, weights: NDArray, correlated: bool) -> Obs:
        """Re Σ weights × components."""
        if correlated:
            return self.sampling.observable((self.values[point] @ self._typed(weights)).real)
        gradient = self._typed(weights).conj().view(float)
        return derived_observable(lambda x, **_: x @ gradient, self.independent(point), man_grad=gradient)

    @cached_property
    def noisy(self) -> list[bool]:
        """For each point, whether not even the largest component is resolved from zero."""
        largest = np.abs(self.means.view(float)).argmax(axis=1)
        series = (values.view(float)[:, j] for values, j in zip(self.values, largest, strict=True))
        return [is_noise(self.sampling.observable(each)) for each in series]

    def independent(self, point: int) -> list[Obs]:
        """Each component's real and imaginary part with its own error, and no memory of the others."""
        if point not in self._independent:
            parts = [with_error(self.sampling.observable(series)) for series in self.values[point].view(float).T]
            found = cov_Obs([part.value for part in parts], [part.dvalue**2 for part in parts], self._names[point])
            self._independent[point] = [found] if isinstance(found, Obs) else found
        return self._independent[point]

    def _typed(self, weights: NDArray) -> NDArray:
        return np.array(weights if np.iscomplexobj(self.values) else weights.real, self.values.dtype).ravel()
