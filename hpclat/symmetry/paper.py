"""The named bases of M. Vujinović, arXiv:1905.00651, for any number of dimensions."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.symmetry.basis import Basis
from hpclat.symmetry.complete import complete_structures
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import LEGS, Legs, legs_of, name_of
from hpclat.symmetry.structures import Structure

Structures = dict[str, Callable]
Q, P, Q_CUBED = (Structure("i", (powers,)) for powers in ((0, 1), (1, 0), (0, 3)))
DELTA, P_SQUARED, P_P = Structure("ii", ((0,),)), Structure("ii", ((2,),)), Structure("ij", ((1,), (1,)))
# Momenta on 1000^d at which no structures are dependent that are independent anywhere.
GENERIC_EXTENT, GENERIC_MOMENTA = 1000, np.array([[3, 17, 41, 73], [-29, 7, 59, -11]])


def outer_square(p: NDArray) -> NDArray:
    return np.outer(p, p)


def symmetrised(structure: Structure, p: NDArray) -> NDArray:
    return (structure(p) + structure(p).T) / 2


def generic_structures(correlator: str, d: int) -> Structures:
    """The complete basis at generic momenta, as a fixed list."""
    kinematics = Kinematics(correlator, [GENERIC_EXTENT] * d, *GENERIC_MOMENTA[: legs_of(correlator).momenta, :d])
    return {s.name: partial(symmetrised, s) if s.pattern == "ij" else s for s in complete_structures(kinematics)[0]}


def one_momentum_vectors(d: int) -> Structures:
    return {s.name: s for s in (Structure("i", ((2 * k + 1,),)) for k in range(d))}


def continuum_three_gluon(_: int) -> Structures:
    """The 14 rank-3 tensors of O(d): δ times a momentum, and three momenta."""

    def tensor(factors: tuple[str, ...], p: NDArray, q: NDArray) -> NDArray:
        known = {"p": p, "q": q, "delta": DELTA(p)}
        symbols, indices = zip(*(factor.split("_") for factor in factors), strict=True)
        return np.einsum(",".join(indices) + "->ijk", *(known[symbol] for symbol in symbols))

    linear = [(f"delta_{pair}", f"{v}_{last}") for pair, last in (("ij", "k"), ("ik", "j"), ("jk", "i")) for v in "qp"]
    cubic = [(f"{u}_i", f"{v}_j", f"{w}_k") for u, v, w in product("qp", repeat=3)]
    return {" ".join(factors): partial(tensor, factors) for factors in (*linear, *cubic)}


BASES: dict[str, dict[str, Callable[[int], Structures]]] = {
    "vector": {"lattice": one_momentum_vectors},
    "gluon": {
        "continuum": lambda _: {"A": DELTA, "B": outer_square},
        "lattice": lambda _: {"E": DELTA, "F": P_SQUARED, "G": P_P},
        "higher": partial(generic_structures, "gluon"),
    },
    "ghost-gluon": {
        "continuum": lambda _: {"A": Q, "B": P},
        "lattice": lambda _: {"E": Q, "F": P, "G": Q_CUBED},
        "higher": partial(generic_structures, "ghost-gluon"),
    },
    "three-gluon": {"continuum": continuum_three_gluon, "lattice": partial(generic_structures, "three-gluon")},
}


def named_bases(correlator: str | Legs) -> dict[str, Callable[[int], Structures]]:
    """Those that suit a correlator: the bases of the known one that has the same indices and as many momenta."""
    if name_of(correlator) in BASES:
        return BASES[name_of(correlator)]
    legs = legs_of(correlator)
    for name, known in LEGS.items():
        if (known.tensor_shape(4), known.momenta) == (legs.tensor_shape(4), legs.momenta):
            return BASES.get(name, {})
    return {}


@cache
def named_basis(correlator: str | Legs, name: str, d: int) -> Basis:
    """One of the paper's bases: "continuum", "lattice" or "higher"."""
    bases = named_bases(correlator)
    if not bases:
        raise InputError(f"there are no named bases for {name_of(correlator)}, only for {', '.join(BASES)}")
    if name not in bases:
        raise InputError(f"{name_of(correlator)} has no basis named {name!r}; choose from {', '.join(bases)}")
    if d not in (2, 3, 4):
        raise InputError(f"the number of dimensions is 2, 3 or 4, not {d}")
    return Basis(bases[name](d))
