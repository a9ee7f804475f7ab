"""The Dirac axis: the 16 products 1, γ_μ, γ_μγ_ν (μ < ν), …, by rank and then in lexical order.

The coefficients of each rank are an antisymmetric tensor, and H(4) acts on them as such.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations, combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError

PRODUCTS = [axes for rank in range(5) for axes in combinations(range(4), rank)]
RANKS = np.array([len(axes) for axes in PRODUCTS])
UNIT = (RANKS == 0) * 1.0  # the components of the unit matrix
# Charge conjugation turns each γ_μ into −γ_μ and reverses the product.
CONJUGATION = (-1) ** (RANKS * (RANKS + 1) // 2)
CLIFFORD_TOLERANCE = 1e-6  # admits matrices in single precision


def parity(order: Sequence[int]) -> int:
    """The sign of the permutation that sorts distinct numbers."""
    return (-1) ** sum(a > b for a, b in combinations(order, 2))


def dirac_action(matrices: NDArray) -> NDArray:
    """How 4×4 matrices that act on vectors act on the Dirac axis: by their minors. Leading axes are a batch."""
    action = np.zeros((*matrices.shape[:-2], len(PRODUCTS), len(PRODUCTS)))
    for rank in range(5):
        places = np.flatnonzero(rank == RANKS)
        axes = np.array([PRODUCTS[place] for place in places], dtype=int)
        squares = matrices[..., axes[:, None, :, None], axes[None, :, None, :]]
        action[..., places[:, None], places] = np.linalg.det(squares)
    return action if matrices.dtype.kind == "f" else np.rint(action).astype(matrices.dtype)


class Gammas:
    """Four Euclidean γ matrices in any representation, in the order of the lattice's axes."""

    def __init__(self, gammas: ArrayLike) -> None:
        checked = checked_gammas(gammas)
        self._products = np.array([reduce(np.matmul, checked[list(axes)], np.eye(4)) for axes in PRODUCTS])
        self._inverses = np.linalg.inv(self._products)

    def components(self, matrices: ArrayLike, axis: int = -1) -> NDArray[np.complex128]:
        """The 16 coefficients of the 4×4 matrices in the last two axes, as axis `axis` of the result."""
        matrices = np.asarray(matrices)
        if matrices.shape[-2:] != (4, 4):
            raise InputError(f"Dirac matrices fill the last two axes, as 4×4, but the shape is {matrices.shape}")
        return np.moveaxis(np.einsum("aij,...ji->...a", self._inverses, matrices) / 4, -1, axis)

    def matrices(self, components: ArrayLike, axis: int = -1) -> NDArray[np.complex128]:
        """The reverse of `components`."""
        components = np.asarray(components)
        if not -components.ndim <= axis < components.ndim or components.shape[axis] != len(PRODUCTS):
            raise InputError(f"axis {axis} must hold the 16 Dirac components, but the shape is {components.shape}")
        return np.tensordot(components, self._products, (axis, 0))


def checked_gammas(gammas: ArrayLike) -> NDArray[np.complex128]:
    try:
        checked = np.array(gammas, dtype=complex)
    except (TypeError, ValueError):
        raise InputError("the γ matrices are four 4×4 matrices of numbers") from None
    if checked.shape != (4, 4, 4):
        raise InputError(f"the γ matrices are four 4×4 matrices, without γ5, not of shape {checked.shape}")
    for mu, nu in combinations_with_replacement(range(4), 2):
        anticommutator = checked[mu] @ checked[nu] + checked[nu] @ checked[mu]
        if not np.abs(anticommutator - 2 * (mu == nu) * np.eye(4)).max() < CLIFFORD_TOLERANCE:
            fault = f"number {mu} does not square to 1" if mu == nu else f"numbers {mu} and {nu} do not anticommute"
            raise InputError(f"the γ matrices must obey the Euclidean {{γ_μ, γ_ν}} = 2δ_μν, but {fault} (from 0)")
    return checked


PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# For arithmetic on the Dirac axis, whose results do not depend on the representation.
CHIRAL = Gammas([*(np.kron(PAULI[1], sigma) for sigma in PAULI), np.kron(PAULI[0], np.eye(2))])


def slashed(vectors: NDArray) -> NDArray:
    """The Dirac components [..., 16] of Σ γ_μ v_μ, from v as [..., μ]."""
    return vectors @ np.eye(len(PRODUCTS))[RANKS == 1]


def wedge(vectors: NDArray, components: NDArray) -> NDArray:
    """The antisymmetrised product of Σ γ_μ v_μ with real Dirac components [..., 16], which raises each rank by 1."""
    left, right = CHIRAL.matrices(slashed(vectors)), CHIRAL.matrices(components)
    return CHIRAL.components(left @ right + CHIRAL.matrices(components * (-1) ** RANKS) @ left).real / 2
