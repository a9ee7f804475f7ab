"""Where a line's numbers come from: results files, or the array of another code."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.derived import Derived
from hpclat.errors import InputError
from hpclat.statistics.timeline import Samples
from hpclat.symmetry.group import is_permutation, is_reflection
from hpclat.symmetry.legs import Legs

# The elements that each average runs over.
AVERAGES = {
    "none": lambda group: is_permutation(group) & is_reflection(group),
    "permutations": is_permutation,
    "reflections": is_reflection,
    "orbit": lambda group: np.ones(len(group), dtype=bool),
}


class Source(ABC):
    correlator: str
    label: str
    legs: Legs
    derived: Derived
    shape: tuple[int, ...]
    momenta: NDArray  # [point, leg, axis]
    normalisation = np.nan  # 2β/N = 4/g²
    is_tensor = True  # which a gluon without the half-link phase is not
    has_known_phase = False  # or else the tensor may have a factor i that hpclat's conventions lack

    @abstractmethod
    def tensor(self, average: str | None) -> Samples:
        """As it is stored, or one of the `AVERAGES` of its images."""

    @abstractmethod
    def holds(self, dataset: str) -> bool: ...

    def require(self, dataset: str) -> None:
        if not self.holds(dataset):
            raise InputError(f"the {self.correlator} at {self.label} comes without its {dataset}")

    def samples(self, dataset: str) -> Samples:
        """Of what is stored beside the tensor."""
        raise InputError(f"the {self.correlator} at {self.label} comes without its {dataset}")

    def partner(self, correlator: str) -> "Source | None":
        """Another correlator of the ensemble, if it has these momenta."""
        return None
