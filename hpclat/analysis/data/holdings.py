"""Where the files of an ensemble hold some momenta, and reading them from there."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.statistics.binning import FEWEST_SAMPLES
from hpclat.errors import InputError
from hpclat.symmetry.group import elements, images, is_permutation, is_reflection

KEYS = {"images": "images", "gluon_k": "dressing"}  # the key of the run file that brings an optional dataset
# The elements that each average runs over.
AVERAGES = {
    "none": lambda group: is_permutation(group) & is_reflection(group),
    "permutations": is_permutation,
    "reflections": is_reflection,
    "orbit": lambda group: np.ones(len(group), dtype=bool),
}


class Location(NamedTuple):
    """Where a file holds some momenta: the j-th is `rotations[j]` times those of its point `points[j]`."""

    file: Results
    points: NDArray[np.intp]
    rotations: NDArray[np.int64]


class Holdings(NamedTuple):
    """What some files have of one line. Only a tensor can be rotated into place."""

    files: Sequence[Results]
    correlator: str
    label: str
    momenta: NDArray[np.int64]
    is_tensor: bool

    def find(self, dataset: str) -> list[Location]:
        files = [file for file in self.files if dataset in file.measured[self.correlator].datasets]
        rotate = self.is_tensor and dataset != "images"
        return [location for file in files if (location := locate(file, self.correlator, self.momenta, rotate))]

    def require(self, dataset: str) -> list[Location]:
        if locations := self.find(dataset):
            return locations
        if dataset in KEYS:
            raise InputError(f"the {self.correlator} at {self.label} was not measured with {KEYS[dataset]} = true")
        labels = dict.fromkeys(label for file in self.files for label in file.measured[self.correlator].entries)
        raise InputError(
            f"no file has {FEWEST_SAMPLES} or more measurements of the {self.correlator} at {self.label}; "
            f"there are: {'; '.join(labels)}"
        )


def locate(file: Results, correlator: str, momenta: NDArray[np.int64], rotate: bool) -> Location | None:
    """With `rotate`, another member of the orbit may stand in for a momentum."""
    stored = {n.tobytes(): point for point, n in enumerate(file.measured[correlator].momenta)}
    group = elements(file.shape) if rotate else elements(file.shape)[:1]
    points, rotations = [], []
    for n in momenta:
        for element, image in zip(group, images(n, file.shape), strict=False):
            if image.tobytes() in stored:
                points.append(stored[image.tobytes()])
                rotations.append(element.T)
                break
        else:
            return None
    return Location(file, np.array(points), np.array(rotations))


def representation(element: NDArray, rank: int) -> NDArray:
    """The matrix of an element on flattened tensors."""
    return reduce(np.kron, [element] * rank, np.ones((1, 1)))


def read(
    location: Location, correlator: str, dataset: str, rank: int, average: str | None, into: NDArray, places: NDArray
) -> None:
    """Fill some places of [point, place, component], with what is stored or with an average of the images."""
    file, row = location.file, 0
    if average:
        assert file.symmetry is not None
        chosen = AVERAGES[average](file.symmetry)
        back = np.vstack([representation(element, rank) for element in file.symmetry[chosen]]) / chosen.sum()
    for slab in file.slabs(correlator, dataset, location.points):
        values = (slab[:, :, chosen] if average else slab).reshape(*slab.shape[:2], -1)
        into[:, places[row : row + len(slab)]] = (values @ back if average else values).swapaxes(0, 1)
        row += len(slab)
    for point in np.flatnonzero((location.rotations != np.eye(len(file.shape))).any(axis=(1, 2))):
        into[point, places] = into[point, places] @ representation(location.rotations[point], rank).T
