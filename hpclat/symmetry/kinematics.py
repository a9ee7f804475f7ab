"""What symmetry and Landau gauge allow of a correlator at given momenta.

A symmetry is an element of H(d), alone or with an exchange of like legs, that maps the momenta to themselves modulo
2π. A gluon field is antiperiodic in momentum, so its index μ takes a sign for each 2π that its p_μ moves. Exchanging
the quarks is charge conjugation, which acts on each Dirac axis.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, reduce
from itertools import permutations
from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.dirac import CONJUGATION, PRODUCTS, dirac_action, parity
from hpclat.symmetry.group import elements, images
from hpclat.symmetry.legs import Legs, Order, legs_of, name_of
from hpclat.symmetry.momenta import axis_kinds, checked_momentum, checked_shape, fold, hatted, is_whole, rounded

MOST_COMPONENTS = 1024


class Kinematics:
    """A correlator at momenta given as n. Its matrices act on flattened tensors."""

    def __init__(self, correlator: str | Legs, shape: Sequence[int], *momenta: ArrayLike | None) -> None:
        self.legs, self.shape, self.name = legs_of(correlator), checked_shape(shape), name_of(correlator)
        self.tensor_shape = self.legs.tensor_shape(len(shape))
        self.size = prod(self.tensor_shape)
        if self.size > MOST_COMPONENTS:
            raise InputError(f"a basis can have {MOST_COMPONENTS} components, but {self.name} has {self.size}")
        self.momenta = self.checked(momenta)
        self.leg_momenta = rounded(np.vstack([self.momenta, -self.momenta.sum(axis=0)]))
        if not is_whole(self.leg_momenta[self.legs.of_kind("gluon") + self.legs.of_kind("ghost")]).all():
            raise InputError(
                "only quarks have momenta that are not whole. The two must have them along the same axes, "
                "and such that their sum is whole"
            )
        if not (self.leg_momenta[self.legs.of_kind("ghost")] % self.shape).any(axis=1).all():
            raise InputError(f"the {self.name} correlator is undefined at its ghosts' zero modes, where n = 0")

    def checked(self, momenta: Sequence[ArrayLike | None]) -> NDArray:
        *others, last = self.legs.momentum_names
        given = [n for n in momenta[: self.legs.momenta] if n is not None]
        if len(given) < self.legs.momenta or any(n is not None for n in momenta[self.legs.momenta :]):
            wanted = f"{', '.join(others)} and {last}" if others else "p alone, with no q or r"
            raise InputError(f"the {self.name} correlator takes {wanted}")
        return np.array([checked_momentum(n, self.shape, real="quark" in self.legs.kinds) for n in given])

    @cached_property
    def axis_kinds(self) -> tuple[Hashable, ...]:
        """Equal for the axes that can be exchanged. Time is periodic where n_t is whole, and else stays apart."""
        has_parts = np.asarray(~is_whole(self.leg_momenta).all(axis=0))
        if self.legs.insertion or not is_whole(2 * self.leg_momenta).all():
            return axis_kinds(self.shape, antiperiodic=has_parts[-1])
        # Without twists, half-integers along a spatial axis make that antiperiodic too.
        return tuple(zip(self.shape, has_parts.tolist(), strict=True))

    def matches(self, order: Order) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The elements that move the legs' momenta into an order, and by how many 2π they miss: [element, leg, μ]."""
        missed = self.images - self.leg_momenta[list(order)]
        found = ~fold(missed, self.shape).any(axis=(1, 2))
        return elements(self.axis_kinds)[found], np.rint(missed[found] / self.shape).astype(np.int64)

    @cached_property
    def images(self) -> NDArray:
        return images(self.leg_momenta, self.axis_kinds)

    @cached_property
    def exchanges(self) -> Sequence[tuple[Order, int]]:
        """The legs' own, or all 24 where Jacobi's identity applies: where a symmetry exchanges three legs in a ring."""
        if self.legs.jacobi:
            every = [(order, parity(order)) for order in permutations(range(4))]
            if any(len(self.matches(order)[0]) for order, _ in every if np.equal(order, range(4)).sum() == 1):
                return every
        return self.legs.exchanges

    @cached_property
    def symmetry_sum(self) -> tuple[NDArray[np.int64], int]:
        """The exact form of `symmetric`, as whole numbers and their denominator."""
        total, count = self.summed(self.legs.exchanges)
        if self.legs.insertion:
            return total * np.isin(np.arange(self.size) % len(PRODUCTS), self.legs.insertion), count
        if self.exchanges == self.legs.exchanges:
            return total, count
        # (1 + C + C²)Γ = 0 removes the totally antisymmetric part, which has three times as many symmetries.
        antisymmetric, thrice = self.summed(self.exchanges)
        return 3 * total - antisymmetric, thrice

    def summed(self, exchanges: Iterable[tuple[Order, int]]) -> tuple[NDArray[np.int64], int]:
        """The sum of the symmetries' matrices, and their number. Each sends a component to one other, with a sign."""
        total, count = np.zeros((self.size, self.size), dtype=np.int64), 0
        components = np.indices(self.tensor_shape).reshape(-1, self.size)
        for order, sign in exchanges:
            group, windings = self.matches(order)
            if not len(group):
                continue
            targets, signs = np.zeros((len(group), self.size), dtype=int), np.full((len(group), self.size), sign)
            for leg, indices in zip(self.legs.indexed, components, strict=True):
                if self.legs.kinds[leg] == "gluon":
                    matrices, lands_on = (1 - 2 * (windings[:, leg, :, None] % 2)) * group, order[leg]
                else:
                    first_quark = self.legs.kinds.index("quark")
                    matrices = dirac_action(group) * (1 if order[first_quark] == first_quark else CONJUGATION)
                    lands_on = leg
                stride = prod(self.tensor_shape[self.legs.indexed.index(lands_on) + 1 :])
                targets += stride * np.abs(matrices).argmax(axis=1)[:, indices]
                signs *= matrices.sum(axis=1)[:, indices]
            np.add.at(total, (targets, np.arange(self.size)), signs)
            count += len(group)
        return total, count

    @cached_property
    def symmetric(self) -> NDArray[np.float64]:
        """The orthogonal projector on the tensors that every symmetry leaves fixed."""
        total, count = self.symmetry_sum
        return total / count

    @cached_property
    def gluon_momenta(self) -> NDArray[np.int64]:
        """Each gluon's momentum, mirrored at ±π into the zone: p̂ is the same, and exactly 0 at 2π."""
        extents = np.asarray(self.shape)
        n = fold(self.leg_momenta[self.legs.of_kind("gluon")].astype(np.int64), [2 * N for N in self.shape])
        return np.sign(n) * np.minimum(np.abs(n), extents - np.abs(n))

    def by_axis(self, for_gluons: Iterable[NDArray], for_quarks: NDArray) -> list[NDArray]:
        """A matrix for each axis of the tensor, from one for each gluon and one for the Dirac axes."""
        remaining = iter(for_gluons)
        return [next(remaining) if self.legs.kinds[leg] == "gluon" else for_quarks for leg in self.legs.indexed]

    @cached_property
    def allowed(self) -> NDArray[np.float64]:
        """The orthogonal projector on the symmetric tensors that are transverse to each gluon's p̂."""
        projectors = map(transverse_projector, hatted(self.gluon_momenta, self.shape))
        factors: list[NDArray] = [np.eye(1), *self.by_axis(projectors, np.eye(len(PRODUCTS)))]
        return reduce(np.kron, factors) @ self.symmetric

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


def multiply_axes(rows: NDArray, matrices: Sequence[NDArray]) -> NDArray:
    """Rows of flattened tensors times the Kronecker product of a matrix for each axis, without forming it."""
    tensors = rows.reshape(len(rows), *map(len, matrices))
    for matrix in matrices:
        tensors = np.tensordot(tensors, matrix, (1, 0))
    return tensors.reshape(rows.shape)
