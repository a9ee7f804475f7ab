"""What symmetry and Landau gauge allow of a correlator at given momenta.

A symmetry is an element of H(d), alone or with an exchange of like legs, that maps the momenta to themselves modulo
2π. A gluon field is antiperiodic in momentum, so its index μ takes a sign for each 2π that its p_μ moves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.group import elements, images
from hpclat.symmetry.momenta import checked_momentum, checked_shape, hatted


@dataclass(frozen=True)
class Legs:
    """Which of a correlator's legs carry an index, and the sign of each way to exchange like legs."""

    momenta: int  # the independent ones; the last leg carries minus their sum
    gluons: tuple[int, ...]
    exchanges: dict[tuple[int, ...], int]


LEGS = {
    "gluon": Legs(1, (0, 1), {(0, 1): 1, (1, 0): 1}),
    "ghost-gluon": Legs(2, (2,), {(0, 1, 2): 1, (1, 0, 2): -1}),
    "three-gluon": Legs(
        2, (0, 1, 2), {(0, 1, 2): 1, (1, 2, 0): 1, (2, 0, 1): 1, (1, 0, 2): -1, (0, 2, 1): -1, (2, 1, 0): -1}
    ),
}


def legs_of(correlator: str) -> Legs:
    if correlator not in LEGS:
        raise InputError(f"there is no correlator {correlator!r}; choose from {', '.join(LEGS)}")
    return LEGS[correlator]


class Kinematics:
    """A correlator at integer momenta. Its matrices act on tensors flattened to d^rank entries."""

    def __init__(self, correlator: str, shape: Sequence[int], p: ArrayLike, q: ArrayLike | None = None) -> None:
        self.correlator, self.legs, self.shape = correlator, legs_of(correlator), checked_shape(shape)
        self.momenta = np.array([checked_momentum(n, shape) for n in ([p] if q is None else [p, q])])
        if len(self.momenta) != self.legs.momenta:
            raise InputError(f"the {correlator} correlator takes {'p and q' if q is None else 'p alone, with no q'}")
        if correlator == "ghost-gluon" and not self.momenta.any(axis=1).all():
            raise InputError("the ghost-gluon vertex is undefined at p = 0 and at q = 0, the ghost's zero modes")
        self.leg_momenta = np.vstack([self.momenta, -self.momenta.sum(axis=0)])
        self.rank = len(self.legs.gluons)
        self.tensor_shape = (len(shape),) * self.rank

    @cached_property
    def symmetry_sum(self) -> tuple[NDArray[np.int64], int]:
        """The sum of the symmetries' matrices and their number: the exact form of `symmetric`."""
        gluons, d = self.legs.gluons, len(self.shape)
        moved = images(self.leg_momenta, self.shape)
        total, count = np.zeros(self.tensor_shape * 2, dtype=np.int64), 0
        for exchange, sign in self.legs.exchanges.items():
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
        n, extents = self.leg_momenta[list(self.legs.gluons)], np.asarray(self.shape)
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
