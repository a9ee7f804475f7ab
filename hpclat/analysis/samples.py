"""A correlator's components on every configuration, and functions of their means with errors."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs, cov_Obs, derived_observable

from hpclat.analysis.run import Run
from hpclat.analysis.sampling import Sampling
from hpclat.analysis.statistics import is_noise, with_error
from hpclat.symmetry.group import elements, images, is_permutation, is_reflection

# The elements that each average runs over.
AVERAGES = {
    "none": lambda group: is_permutation(group) & is_reflection(group),
    "permutations": is_permutation,
    "reflections": is_reflection,
    "orbit": lambda group: np.ones(len(group), dtype=bool),
}


class Source(NamedTuple):
    """Where a run holds some momenta: the j-th is `rotations[j]` times those of its point `points[j]`."""

    run: Run
    points: NDArray[np.intp]
    rotations: NDArray[np.int64]


def locate(run: Run, correlator: str, momenta: NDArray[np.int64], rotate: bool) -> Source | None:
    """With `rotate`, another member of the orbit may stand in for a momentum."""
    stored = {n.tobytes(): point for point, n in enumerate(run.measured[correlator].momenta)}
    group = elements(run.shape) if rotate else elements(run.shape)[:1]
    points, rotations = [], []
    for n in momenta:
        for element, image in zip(group, images(n, run.shape), strict=False):
            if image.tobytes() in stored:
                points.append(stored[image.tobytes()])
                rotations.append(element.T)
                break
        else:
            return None
    return Source(run, np.array(points), np.array(rotations))


def representation(element: NDArray, rank: int) -> NDArray:
    """The matrix of an element on flattened tensors."""
    return reduce(np.kron, [element] * rank, np.ones((1, 1)))


def read(source: Source, correlator: str, dataset: str, rank: int, average: str | None, into: NDArray) -> None:
    """Fill [point, row, component], with what is stored or with an average of the images."""
    run, row = source.run, 0
    if average:
        assert run.symmetry is not None
        chosen = AVERAGES[average](run.symmetry)
        back = np.vstack([representation(element, rank) for element in run.symmetry[chosen]]) / chosen.sum()
    for slab in run.slabs(correlator, dataset, source.points):
        values = (slab[:, :, chosen] if average else slab).reshape(*slab.shape[:2], -1)
        into[:, row : row + len(slab)] = (values @ back if average else values).swapaxes(0, 1)
        row += len(slab)
    for point in np.flatnonzero((source.rotations != np.eye(len(run.shape))).any(axis=(1, 2))):
        into[point] = into[point] @ representation(source.rotations[point], rank).T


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
