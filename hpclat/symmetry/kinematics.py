"""What symmetry and Landau gauge allow of a correlator at given momenta.

A symmetry is an element of H(d), alone or with an exchange of like legs, that maps the momenta to themselves modulo
2π. A gluon field is antiperiodic in momentum, so its index μ takes a sign for each 2π that its p_μ moves.
"""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.group import elements, images
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import checked_momentum, checked_shape, hatted
from hpclat.symmetry.names import legs_of, name_of


class Kinematics:
    """A correlator at integer momenta. Its matrices act on tensors flattened to d^rank entries."""

    def __init__(self, correlator: str | Legs, shape: Sequence[int], p: ArrayLike, q: ArrayLike | None = None) -> None:
        self.legs, self.shape, name = legs_of(correlator), checked_shape(shape), name_of(correlator)
        self.momenta = np.array([checked_momentum(n, shape) for n in ([p] if q is None else [p, q])])
        if len(self.momenta) != self.legs.momenta:
            raise InputError(f"the {name} correlator takes {'p and q' if q is None else 'p alone, with no q'}")
        self.leg_momenta = np.vstack([self.momenta, -self.momenta.sum(axis=0)])
        if not (self.leg_momenta[self.legs.of_kind("ghost")] % self.shape).any(axis=1).all():
            raise InputError(f"the {name} correlator is undefined where a ghost has no momentum: those are zero modes")
        self.rank = self.legs.rank
        self.tensor_shape = (len(shape),) * self.rank

    @cached_property
    def symmetry_sum(self) -> tuple[NDArray[np.int64], int]:
        """The sum of the symmetries' matrices and their number: the exact form of `symmetric`."""
        gluons, d = self.legs.of_kind("gluon"), len(self.shape)
        moved = images(self.leg_momenta, self.shape)
        total, count = np.zeros(self.tensor_shape * 2, dtype=np.int64), 0
        for exchange, sign in self.legs.exchanges:
            windings, rest = np.divmod(moved - self.leg_momenta[list(exchange)], self.shape)
            found = ~rest.any(axis=(1, 2))
            operands: list = []
            for index, leg in enumerate(gluons):
                matrices = (1 - 2 * (windings[found, leg] % 2))[:, :, None] * elements(self.shape)[found]
                operands += [matrices, [2 * self.rank, gluons.index(exchange[leg]), self.rank + index]]
            total += sign * np.einsum(*operands, list(range(2 * self.rank)))
            count += int(found.sum())
        return total.reshape(d**self.rank, -1), count

    @cached_property
    def symmetric(self) -> NDArray[np.float64]:
        """The orthogonal projector on the tensors that every symmetry leaves fixed."""
        total, count = self.symmetry_sum
        return total / count

    @cached_property
    def gluon_momenta(self) -> NDArray[np.int64]:
        """Each gluon's momentum, mirrored at ±π into the zone: p̂ is the same, and exactly 0 at 2π."""
        n, extents = self.leg_momenta[self.legs.of_kind("gluon")], np.asarray(self.shape)
        return np.sign(n) * np.minimum(np.abs(n), extents - np.abs(n))

    @cached_property
    def allowed(self) -> NDArray[np.float64]:
        """The orthogonal projector on the symmetric tensors that are transverse to each gluon's p̂."""
        projectors: list[NDArray] = [transverse_projector(p_hat) for p_hat in hatted(self.gluon_momenta, self.shape)]
        return reduce(np.kron, projectors) @ self.symmetric

    @property
    def structure_count(self) -> int:
        total, count = self.symmetry_sum
        return int(np.trace(total)) // count

    @property
    def transverse_count(self) -> int:
        return round(np.trace(self.allowed))


def transverse_projector(p_hat: NDArray) -> NDArray[np.float64]:
    """δ − p̂p̂/p̂², and δ where p̂ = 0 sets no condition."""
    return np.eye(len(p_hat)) - np.outer(p_hat, p_hat) / (p_hat @ p_hat or 1)
