"""A correlator's bases at each point of a line, and what symmetry allows there."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.symmetry.basis import Basis
from hpclat.symmetry.complete import complete_basis
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.paper import named_bases, named_basis
from hpclat.symmetry.span import PRECISION

AUTOMATIC = ("complete", "transverse")


@lru_cache(maxsize=32)
def recent_basis(legs: Legs, shape: tuple[int, ...], momenta: tuple[tuple, ...], transverse: bool) -> Decomposition:
    """A bilinear's takes up to a second, and every κ has the same."""
    return complete_basis(legs, shape, *momenta, transverse=transverse)


class Bases:
    """`is_tensor` is false for a gluon without the half-link phase, of which symmetry promises nothing here."""

    def __init__(self, correlator: str, legs: Legs, shape: tuple[int, ...], momenta: NDArray, is_tensor: bool) -> None:
        self.correlator, self.legs, self.shape, self.momenta, self.is_tensor = (
            correlator,
            legs,
            shape,
            momenta,
            is_tensor,
        )
        self.tensor_shape = legs.tensor_shape(len(shape))
        self.named = list(named_bases(legs))
        self._found: dict[str | Basis, list[Decomposition]] = {}

    def __getitem__(self, basis: str | Basis) -> list[Decomposition]:
        if basis not in self._found:
            self._found[basis] = [self._at(basis, n) for n in self.momenta]
        return self._found[basis]

    @cached_property
    def allowed(self) -> list[NDArray]:
        """For each point, the projector on what the expectation can be."""
        if self.legs.rank and self.is_tensor:
            return [Kinematics(self.legs, self.shape, *n).allowed for n in self.momenta]
        return [np.eye(math.prod(self.tensor_shape))] * len(self.momenta)

    def annihilates(self, point: int, projector: NDArray) -> bool:
        """Whether a projector gives zero on all that is allowed."""
        return bool(np.linalg.norm(projector @ self.allowed[point]) <= PRECISION * np.linalg.norm(projector))

    def _at(self, basis: str | Basis, n: NDArray) -> Decomposition:
        if not self.legs.rank:
            raise InputError(
                f"the {self.correlator} is a scalar, with no tensor basis: take its component() or dressing"
            )
        if basis in AUTOMATIC:
            return recent_basis(self.legs, self.shape, tuple(map(tuple, n.tolist())), basis == "transverse")
        if isinstance(basis, str) and basis not in self.named:
            known = ", ".join([*self.named, *AUTOMATIC])
            raise InputError(f"the {self.correlator} has no basis {basis!r}; choose from {known}")
        chosen = named_basis(self.legs, basis, len(self.shape)) if isinstance(basis, str) else basis
        found = chosen.at(self.shape, *n)
        if found.tensor_shape != self.tensor_shape:
            raise InputError(
                f"the {self.correlator} has {self.legs.rank} indices, of the shape {self.tensor_shape}, "
                f"and the basis {found.tensor_shape}"
            )
        return found
