"""A correlator's bases at each point of a line, and what symmetry allows there."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.kinds import KINDS
from hpclat.errors import InputError
from hpclat.symmetry.basis import Basis
from hpclat.symmetry.complete import complete_basis
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.paper import BASES, named_basis
from hpclat.symmetry.span import PRECISION

AUTOMATIC = ("complete", "transverse")


class Bases:
    """`is_tensor` is false for a gluon without the half-link phase, of which symmetry promises nothing here."""

    def __init__(self, correlator: str, shape: tuple[int, ...], momenta: NDArray[np.int64], is_tensor: bool) -> None:
        self.correlator, self.shape, self.momenta, self.is_tensor = correlator, shape, momenta, is_tensor
        self.kind = KINDS[correlator]
        self.named = list(BASES.get(self.kind.basis, ()))
        self._found: dict[str | Basis, list[Decomposition]] = {}

    def __getitem__(self, basis: str | Basis) -> list[Decomposition]:
        if basis not in self._found:
            self._found[basis] = [self._at(basis, n) for n in self.momenta]
        return self._found[basis]

    @cached_property
    def allowed(self) -> list[NDArray]:
        """For each point, the projector on what the expectation can be."""
        if self.kind.rank and self.is_tensor:
            return [Kinematics(self.kind.basis, self.shape, *n).allowed for n in self.momenta]
        return [np.eye(len(self.shape) ** self.kind.rank)] * len(self.momenta)

    def annihilates(self, point: int, projector: NDArray) -> bool:
        """Whether a projector gives zero on all that is allowed."""
        return bool(np.linalg.norm(projector @ self.allowed[point]) <= PRECISION * np.linalg.norm(projector))

    def _at(self, basis: str | Basis, n: NDArray) -> Decomposition:
        kind = self.kind
        if not kind.rank:
            raise InputError("the ghost propagator is a scalar, with no tensor basis: take its propagator or dressing")
        if basis in AUTOMATIC:
            return complete_basis(kind.basis, self.shape, *n, transverse=basis == "transverse")
        if isinstance(basis, str) and basis not in self.named:
            known = ", ".join([*self.named, *AUTOMATIC])
            raise InputError(f"the {self.correlator} has no basis {basis!r}; choose from {known}")
        found = (named_basis(kind.basis, basis, len(self.shape)) if isinstance(basis, str) else basis).at(
            self.shape, *n
        )
        if len(found.tensor_shape) != kind.rank:
            raise InputError(f"the {self.correlator} has {kind.rank} indices, and the basis {len(found.tensor_shape)}")
        return found
