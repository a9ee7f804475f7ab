"""An array of another code as the source of a line."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.analysis.lines.line import Line
from hpclat.analysis.lines.source import AVERAGES, Source
from hpclat.analysis.own_data.axes import checked_momenta, checked_numbers, checked_tensors
from hpclat.analysis.own_data.phases import check_phases, folding_signs
from hpclat.correlators import TENSORS
from hpclat.correlators.derived import Derived
from hpclat.statistics.timeline import Samples, Timeline
from hpclat.symmetry.dirac import Gammas
from hpclat.symmetry.group import elements, images
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import checked_shape, fold
from hpclat.symmetry.names import legs_of, name_of, standard_name


def from_array(
    correlator: str | Legs,
    data: ArrayLike,
    momenta: ArrayLike,
    shape: Sequence[int],
    *,
    gammas: Gammas | ArrayLike | None = None,
    average: bool = True,
    numbers: ArrayLike | None = None,
    correlated: bool = True,
) -> Line:
    """A line from `data` [configuration, momentum, …] at `momenta` [momentum, axis] or [momentum, leg, axis].

    It has a point for each orbit, averaged over the members that are given; without `average`, one for each momentum.
    """
    legs, shape = legs_of(correlator), checked_shape(shape)
    n = checked_momenta(momenta, legs, shape)
    values = checked_tensors(data, legs, len(n), len(shape), gammas)
    check_phases(values.mean(axis=0), n, legs, shape)
    # One name for a lattice: observables of the same configurations stay correlated, and others lose nothing by it.
    timeline = Timeline({None: (f"own data {'x'.join(map(str, shape))}|1", checked_numbers(numbers, len(values)))})
    return Line(Array(correlator, values.swapaxes(0, 1), n, shape, timeline, average), correlated)


class Array(Source):
    def __init__(
        self,
        correlator: str | Legs,
        values: NDArray,
        n: NDArray,
        shape: tuple[int, ...],
        timeline: Timeline,
        average: bool,
    ) -> None:
        self.correlator, self.legs, self.shape, self.label = (
            name_of(correlator),
            legs_of(correlator),
            shape,
            "its momenta",
        )
        own = {standard_name(name): each.derived for name, each in TENSORS.items()}
        self.derived = own.get(self.correlator, Derived(self.correlator))
        self._timeline, self._usual = timeline, "orbit" if average else "none"

        # Momenta that are equal modulo 2π are one, with the mean of their values.
        folded = fold(n, shape)
        places: dict[bytes, int] = {}
        which = np.array([places.setdefault(each.tobytes(), len(places)) for each in folded])
        self._values = np.zeros((len(places), *values.shape[1:]), values.dtype)
        shares = (folding_signs(n, self.legs, shape).T / np.bincount(which)[which]).T
        for place, value, share in zip(which, values, shares, strict=True):
            self._values[place] += value * share

        momenta, members = [], []
        seen: set[int] = set()
        for place, momentum in enumerate(folded[np.unique(which, return_index=True)[1]]):
            if place not in seen:
                momenta.append(momentum)
                members.append([places.get(image.tobytes(), -1) for image in fold(images(momentum, shape), shape)])
                seen.update(members[-1] if average else ())
        self.momenta = np.array(momenta)
        self._members = np.transpose(members)  # [element, point]: the place of each image, or −1

    def holds(self, dataset: str) -> bool:
        return dataset == "images"

    def tensor(self, average: str | None) -> Samples:
        """The mean of g⁻¹ T(g p) over the elements whose image is given."""
        group = elements(self.shape)
        chosen = AVERAGES[average or self._usual](group)
        counts = (self._members[chosen] >= 0).sum(axis=0)
        total = np.zeros((len(self.momenta), *self._values.shape[1:]), self._values.dtype)
        for g, members in zip(group[chosen], self._members[chosen], strict=True):
            if len(given := np.flatnonzero(members >= 0)):
                signs = folding_signs(self.momenta[given] @ g.T, self.legs, self.shape)
                total[given] += self.legs.transform(g.T, self._values[members[given]] * signs[:, None])
        return Samples((total.T / counts).T, self._timeline)
