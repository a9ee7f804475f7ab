"""What all correlators share: their momenta, the images of those, and the orbit average."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.groups import Group
from hpclat.modes.ghost_matrix import GhostMatrix
from hpclat.modes.gluon_field import GluonField
from hpclat.symmetry.group import elements, transform

Values = dict[str, NDArray[Any]]


class Sample(NamedTuple):
    """One configuration in momentum space."""

    group: Group
    gluon: GluonField
    ghost: GhostMatrix


class Correlator(ABC):
    """Rotating the configuration by g⁻¹ turns T(p) into g⁻¹ T(g p), so one configuration serves for all its images."""

    legs: ClassVar[tuple[str, ...]]  # the datasets of its momenta
    dataset: ClassVar[str]
    rank: ClassVar[int]  # the number of Lorentz indices
    dtype: ClassVar[type] = complex

    def __init__(self, section: Any, shape: tuple[int, ...]) -> None:
        self.section = section
        self.shape = shape
        self.points = section.points(shape)
        self.elements = elements(shape) if section.average or section.images else elements(shape)[:1]

    def images(self, leg: int) -> NDArray[np.int64]:
        """g n, not folded, as [element, point, axis]."""
        return self.points.momenta[:, leg] @ self.elements.transpose(0, 2, 1)

    def ghost_momenta(self) -> NDArray[np.int64]:
        """The pairs of momenta at which M⁻¹ is needed, as [pair, leg, axis]."""
        return np.zeros((0, 2, len(self.shape)), np.int64)

    def blank(self) -> Values:
        """Zeros in the shapes and types that `measure` returns."""
        points, tensor = len(self.points.momenta), (len(self.shape),) * self.rank
        values: Values = {self.dataset: np.zeros((points, *tensor), self.dtype)}
        if self.section.images:
            values["images"] = np.zeros((points, len(self.elements), *tensor), self.dtype)
        return values

    @abstractmethod
    def measure(self, sample: Sample) -> Values:
        """The values to store, by the names of their datasets. Collective."""

    def reduce(self, bare: Iterable[NDArray[Any]]) -> Values:
        """What to store of the bare values [element, point, ...]."""
        return self.reduce_parts((slice(None), values) for values in bare)

    def reduce_parts(self, bare: Iterable[tuple[Any, NDArray[Any]]]) -> Values:
        """The same, given for each element only some points and their values. The others count as zero."""
        stored = Correlator.blank(self)
        averaged = len(self.elements) if self.section.average else 1
        for number, (points, values) in enumerate(bare):
            if number < averaged:
                stored[self.dataset][points] += transform(self.elements[number].T, values, self.rank)
            if self.section.images:
                stored["images"][points, number] = values
        stored[self.dataset] /= averaged
        return stored
