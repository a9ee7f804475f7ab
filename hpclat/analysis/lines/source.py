"""Where a line's numbers come from: results files, or the array of another code."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.correlators.derived import Derived
from hpclat.errors import InputError, Undefined
from hpclat.statistics.timeline import Samples
from hpclat.symmetry.group import is_permutation, is_reflection
from hpclat.symmetry.legs import Legs
from hpclat.theory import Theory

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
    theory: Theory
    shape: tuple[int, ...]
    momenta: NDArray  # [point, leg, axis]
    spacing: Obs | Undefined = Undefined("no spacing is given")  # in GeV⁻¹
    keys: Mapping[str, Any] = {}  # the values of the correlator's `defining` keys
    is_tensor = True  # which a gluon without the half-link phase is not
    has_known_phase = False  # or else the tensor may have a factor i that hpclat's conventions lack
    warnings: Sequence[str] = ()  # of the data themselves, if no ensemble gives them

    @abstractmethod
    def tensor(self, average: str | None) -> Samples:
        """As it is stored, or one of the `AVERAGES` of its images."""

    @abstractmethod
    def holds(self, dataset: str) -> bool: ...

    def require(self, dataset: str) -> None:
        if not self.holds(dataset):
            raise InputError(f"the {self.correlator} at {self.label} comes without its {dataset}")

    def require_conventions(self) -> None:
        """Refuse data whose signs are not hpclat's, before anything is computed that depends on them."""
        return

    def samples(self, dataset: str) -> Samples:
        """Of what is stored beside the tensor."""
        raise InputError(f"the {self.correlator} at {self.label} comes without its {dataset}")

    def constant(self, dataset: str) -> NDArray:
        """A tensor that is stored once for each point."""
        raise InputError(f"the {self.correlator} at {self.label} comes without its {dataset}")

    def partner(self, correlator: str) -> "Source | None":
        """Another correlator of the ensemble, if it has these momenta."""
        return None


class Amputated(Source):
    """Another source's tensor without its legs. It has form factors and b², and no further quantities."""

    has_known_phase = True

    def __init__(self, whole: Source, samples: Samples) -> None:
        self.correlator, self.label, self.legs, self.momenta = whole.correlator, whole.label, whole.legs, whole.momenta
        self.theory, self.shape, self.spacing, self._samples = whole.theory, whole.shape, whole.spacing, samples
        own = whole.derived
        self.derived = Derived(f"{own.title}, amputated", continuum=own.continuum, abscissa=own.abscissa)

    def tensor(self, average: str | None) -> Samples:
        return self._samples

    def holds(self, dataset: str) -> bool:
        return False
