"""What the files of an ensemble hold of one observable: all its rows, or a tensor at some momenta."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.ensemble.results_file import NewHolesError, Results, measuring, timeline_of
from hpclat.analysis.lines.source import AVERAGES, Source
from hpclat.correlators.correlator import values_dataset
from hpclat.correlators.derived import Stored
from hpclat.correlators.observable import Shape
from hpclat.errors import InputError
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.timeline import Samples
from hpclat.symmetry.group import elements, images, rotations

MOST_KEPT = 1 << 26  # bytes of one dataset of one file

# The rows of some points, by correlator and dataset. They go when their ensemble does.
kept: WeakKeyDictionary[Results, dict[tuple[str, str], dict[int, NDArray]]] = WeakKeyDictionary()


class StoredRows(Stored):
    """The rows of one observable, in those files that measured it often enough to have errors."""

    def __init__(self, files: Sequence[Results], name: str) -> None:
        for file in measuring(files, name):
            file.check(name)
        self._files, self._name = measuring(files, name), name
        if not self._files:
            raise InputError(f"too few measurements of the {name} are sound: errors need {FEWEST_SAMPLES}")
        self.paths, self.timeline = [file.path for file in self._files], timeline_of(self._files, name)
        self.shape, self.theory = self._files[0].shape, self._files[0].theory

    def series(self, dataset: str, reduce: Callable[[NDArray], NDArray] | None = None) -> NDArray:
        return self.timeline.merged(
            lambda file: np.concatenate([reduce(slab) if reduce else slab for slab in file.slabs(self._name, dataset)])
        )

    def constant(self, dataset: str) -> NDArray:
        return self._files[0].constant(self._name, dataset)

    def setting(self, section: str, key: str) -> Any:
        return self._files[0].setting(section, key)

    def row_shape(self, dataset: str) -> tuple[int, ...]:
        return self._files[0].measured[self._name].shapes[dataset]

    def split(self, key: Callable[[Stored], Any]) -> list[Stored]:
        groups = defaultdict(list)
        for file in self._files:
            groups[key(StoredRows([file], self._name))].append(file)
        parts = {each: StoredRows(files, self._name) for each, files in groups.items()}
        return [parts[each] for each in sorted(parts, key=lambda each: (parts[each].timeline.size, each), reverse=True)]


class Location(NamedTuple):
    """Where a file holds some momenta: the j-th is `rotations[j]` times those of its point `points[j]`."""

    file: Results
    points: NDArray[np.intp]
    rotations: NDArray[np.int64]


class StoredLine(Source):
    """What the files of an ensemble have of one line."""

    def __init__(self, files: Sequence[Results], correlator: str, label: str, momenta: NDArray) -> None:
        self._all_files, self._files = files, measuring(files, correlator)
        first = self._files[0]
        measured = first.measured[correlator]
        assert measured.legs is not None
        self.correlator, self.label, self.momenta = correlator, label, momenta.astype(measured.momenta.dtype)
        self.legs, self.derived, self.is_tensor = measured.legs, measured.derived, measured.is_tensor
        self.shape, self.theory = first.shape, first.theory
        self.has_known_phase, self.keys = measured.is_built_in, measured.keys
        self._found: dict[str, list[Location]] = {}

    def tensor(self, average: str | None) -> Samples:
        return self.samples("images" if average else values_dataset(self.legs), average)

    def holds(self, dataset: str) -> bool:
        if dataset not in self._found:
            files = [file for file in self._files if dataset in file.measured[self.correlator].datasets]
            locations = (locate(file, self.correlator, self.momenta, rotate=dataset != "images") for file in files)
            self._found[dataset] = [location for location in locations if location]
        return bool(self._found[dataset])

    def require(self, dataset: str) -> None:
        if self.holds(dataset):
            return
        if key := {"images": "images", **self.derived.optional}.get(dataset):
            raise InputError(f"the {self.correlator} at {self.label} was not measured with {key} = true")
        labels = dict.fromkeys(label for file in self._files for label in file.measured[self.correlator].entries)
        raise InputError(
            f"no file has {FEWEST_SAMPLES} or more measurements of the {self.correlator} at {self.label}; "
            f"there are: {'; '.join(labels)}"
        )

    def samples(self, dataset: str, average: str | None = None) -> Samples:
        try:
            return self._samples(dataset, average)
        except NewHolesError:
            self._files, self._found = measuring(self._files, self.correlator), {}
            return self.samples(dataset, average)

    def constant(self, dataset: str) -> NDArray:
        self.require(values := values_dataset(self.legs))
        file, points, turns = self._found[values][0]
        stored = file.constant(self.correlator, dataset)[points]
        sources, signs = rotations(turns, stored.shape[1:])
        return (np.take_along_axis(stored.reshape(len(stored), -1), sources, axis=1) * signs).reshape(stored.shape)

    def partner(self, correlator: str) -> Source | None:
        if not measuring(self._all_files, correlator):
            return None
        other = StoredLine(self._all_files, correlator, self.label, self.momenta)
        return other if other.holds(values_dataset(other.legs)) else None

    def _samples(self, dataset: str, average: str | None) -> Samples:
        self.require(dataset)
        locations = self._found[dataset]
        timeline = timeline_of([location.file for location in locations], self.correlator)
        measured = [location.file.measured[self.correlator] for location in locations]
        tensor = measured[0].shapes[dataset][2 if average else 1 :]
        dtype = np.result_type(float, *(each.datasets[dataset] for each in measured))
        values = np.empty((len(self.momenta), timeline.size, *tensor), dtype)
        flat = values.reshape(*values.shape[:2], -1)
        for location in reversed(locations):  # where several files hold a configuration, the first counts
            read(location, self.correlator, dataset, tensor, average, flat, timeline.places[location.file])
        return Samples(values, timeline)


def matches(
    file: Results, correlator: str, momenta: NDArray, rotate: bool = True
) -> Iterator[tuple[int, NDArray] | None]:
    """For each of some momenta, the file's point and its rotation. A tensor's orbit may stand in for a momentum."""
    measured = file.measured[correlator]
    stored = {n.tobytes(): point for point, n in enumerate(measured.momenta)}
    group = elements(file.shape)[: None if rotate and measured.is_tensor else 1]
    for n in momenta:
        keys = (image.tobytes() for image in ([n] if n.tobytes() in stored else images(n, file.shape)))
        yield next(((stored[key], g.T) for g, key in zip(group, keys, strict=False) if key in stored), None)


def locate(file: Results, correlator: str, momenta: NDArray[np.int64], rotate: bool) -> Location | None:
    found = []
    for match in matches(file, correlator, momenta, rotate):
        if match is None:
            return None
        found.append(match)
    return Location(file, *map(np.array, zip(*found, strict=True)))


def slabs_at(file: Results, correlator: str, dataset: str, points: NDArray[np.intp]) -> Iterable[NDArray]:
    """As `Results.slabs`. A few points are kept, since every curve of a cut asks for them, from all over the file."""
    measured, rows = file.measured[correlator], len(file.times(correlator))
    room = MOST_KEPT // (rows * math.prod(measured.shapes[dataset][1:]) * measured.datasets[dataset].itemsize)
    if len(points) > room:
        return file.slabs(correlator, dataset, points)
    columns = kept.setdefault(file, {}).setdefault((correlator, dataset), {})
    if len(columns.keys() | set(points.tolist())) > room or any(len(each) != rows for each in columns.values()):
        columns.clear()  # it is full, or damage has come to light since
    if len(missing := np.array(sorted(set(points.tolist()) - columns.keys()))):
        found = np.concatenate(list(file.slabs(correlator, dataset, missing)))
        columns.update(zip(missing.tolist(), found.swapaxes(0, 1), strict=True))
    return [np.stack([columns[point] for point in points.tolist()], axis=1)]


def read(
    location: Location,
    correlator: str,
    dataset: str,
    tensor: Shape,
    average: str | None,
    into: NDArray,
    places: NDArray,
) -> None:
    """Fill some places of [point, place, component], with what is stored or with an average of the images."""
    file, row, own = location.file, 0, location.file.measured[correlator].symmetry
    if average:
        group = file.symmetry if own is None else own
        assert group is not None
        chosen = np.flatnonzero(AVERAGES[average](group))
        sources, signs = rotations(group[chosen].swapaxes(1, 2), tensor)
    for slab in slabs_at(file, correlator, dataset, location.points):
        if average:
            each_image = slab.reshape(*slab.shape[:3], -1)
            slab = (each_image[:, :, chosen[:, None], sources] * signs).mean(axis=2)
        into[:, places[row : row + len(slab)]] = slab.reshape(*slab.shape[:2], -1).swapaxes(0, 1)
        row += len(slab)
    turned = np.flatnonzero((location.rotations != np.eye(len(file.shape))).any(axis=(1, 2)))
    for point in turned:
        (source,), (sign,) = rotations(location.rotations[point, None], tensor)
        into[point, places] = into[point, places][:, source] * sign
