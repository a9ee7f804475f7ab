"""What a user can choose about the report's curves."""

import math
import reprlib
from dataclasses import dataclass
from numbers import Real

import numpy as np

from hpclat.analysis.lines import cuts
from hpclat.errors import InputError

CUTS = (*cuts.CUTS, "h4")


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the report."""

    mu: float | None = None
    cut: str | None = None
    radius: float = cuts.RADIUS
    angle: float = cuts.ANGLE

    def __post_init__(self) -> None:
        if self.mu is not None and not (isinstance(self.mu, Real) and 0 < float(self.mu) < math.inf):
            raise InputError(f"μ is a positive number of GeV, not {reprlib.repr(self.mu)}")
        if self.cut not in (None, *CUTS):
            raise InputError(f"there is no cut {reprlib.repr(self.cut)}; choose from {', '.join(CUTS)}")
        cuts.passes(np.zeros((0, 2)), (2, 2), "none", self.radius, self.angle)  # refuses a bad radius or angle

    def described(self, cut: str) -> str:
        cylinder = f"within {self.radius:g} × 2π/L of a diagonal of the lattice, for its shortest spatial extent L"
        return {
            "cylinder": f"Cylinder cut: the momenta {cylinder}.",
            "cone": f"Cone cut: the momenta within {self.angle:g}° and {cylinder}.",
            "none": "No cut: all momenta.",
            "h4": "H4 extrapolation: the dependence on the direction of p is fitted away.",
        }[cut]
