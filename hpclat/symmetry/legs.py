"""A correlator's legs and their exchange symmetries, from which its tensor structure follows; and their names."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.symmetry.dirac import PRODUCTS, parity
from hpclat.symmetry.group import transform

Order = tuple[int, ...]
Exchanges = Mapping[Any, int] | Iterable[tuple[Sequence[int], int]]
# The ranks of the products of γ matrices that each kind of insertion has.
INSERTIONS = {
    "scalar": [0],
    "vector": [1],
    "tensor": [2],
    "axial": [3],
    "pseudoscalar": [4],
    "insertion": [0, 1, 2, 3, 4],
}
KINDS = ("gluon", "ghost", "quark", *INSERTIONS)
MOMENTA = "pqrst"
MOST_LEGS = len(MOMENTA) + 1


@dataclass(frozen=True, init=False)
class Legs:
    """All momenta flow in, and the last leg carries minus the sum of the others.

    The tensor has an axis for each gluon, and one Dirac axis for the pair of quarks, in the order of the legs.
    A bilinear is two quarks and one of the `INSERTIONS`, which has a Dirac axis of its own.
    `exchanges` gives the sign that it takes when like legs are put in another order, momenta and indices together.
    `jacobi` adds Jacobi's identity, for four legs contracted with f^abe f^cde.
    """

    kinds: tuple[str, ...]
    exchanges: tuple[tuple[Order, int], ...]  # the whole group, the identity first
    jacobi: bool

    def __init__(self, kinds: Sequence[str], exchanges: Exchanges = (), jacobi: bool = False) -> None:
        kinds = checked_kinds(kinds)
        group = closure(checked_exchanges(exchanges, kinds), len(kinds))
        if jacobi not in (True, False):
            raise InputError(f"jacobi is True or False, not {jacobi!r}")
        if jacobi and not (len(kinds) == 4 and len(group) == 8 and all(parity(o) == s for o, s in group.items())):
            raise InputError(
                "Jacobi's identity needs four like legs with the exchanges of f^abe f^cde, "
                "such as {(1, 0, 2, 3): -1, (2, 3, 0, 1): 1}"
            )
        object.__setattr__(self, "kinds", kinds)
        object.__setattr__(self, "exchanges", tuple(sorted(group.items())))
        object.__setattr__(self, "jacobi", bool(jacobi))

    @property
    def momenta(self) -> int:
        """The number of independent momenta."""
        return len(self.kinds) - 1

    @property
    def momentum_names(self) -> tuple[str, ...]:
        return tuple(MOMENTA[: self.momenta])

    def of_kind(self, kind: str) -> list[int]:
        return [leg for leg, other in enumerate(self.kinds) if other == kind]

    @property
    def indexed(self) -> list[int]:
        """For each axis of the tensor, its leg. The first quark stands for the pair."""
        second_quark = self.of_kind("quark")[1:]
        return [leg for leg, kind in enumerate(self.kinds) if kind != "ghost" and leg not in second_quark]

    @property
    def insertion(self) -> list[int]:
        """The places along the last Dirac axis that a bilinear's insertion fills. Other correlators have none."""
        return [place for place, axes in enumerate(PRODUCTS) if len(axes) in INSERTIONS.get(self.kinds[-1], [])]

    @property
    def rank(self) -> int:
        """The number of the tensor's axes."""
        return len(self.indexed)

    @property
    def part(self) -> Literal["real", "imaginary", "complex"]:
        """What survives the average over reflections, since reversing all momenta conjugates a real field's transform.

        With quarks that differs between Dirac components, and depends on conventions.
        """
        if "quark" in self.kinds:
            return "complex"
        return "imaginary" if self.rank % 2 else "real"

    def tensor_shape(self, d: int) -> tuple[int, ...]:
        if "quark" in self.kinds and d != 4:
            raise InputError(f"quarks need four dimensions, not {d}")
        return tuple(d if self.kinds[leg] == "gluon" else len(PRODUCTS) for leg in self.indexed)

    def transform(self, element: NDArray, tensor: NDArray) -> NDArray:
        """Apply an element of H(d) to a tensor. Leading axes are a batch."""
        tensor, shape = np.asarray(tensor), self.tensor_shape(len(element))
        if tensor.shape[tensor.ndim - self.rank :] != shape:
            raise InputError(f"these legs have tensors of shape {shape}, not {tensor.shape}")
        return transform(element, tensor, self.rank)

    def to_json(self) -> str:
        return json.dumps({"kinds": self.kinds, "exchanges": self.exchanges[1:], "jacobi": self.jacobi})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        try:
            return cls(**json.loads(text))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"this is no description of legs: {error}") from None


def bilinear(insertion: str = "insertion") -> Legs:
    """The legs of a quark bilinear with one kind of insertion, such as "axial", or by default with all 16."""
    return Legs(["quark", "quark", insertion], {(1, 0, 2): 1})


def checked_kinds(kinds: Sequence[str]) -> tuple[str, ...]:
    if isinstance(kinds, str) or not isinstance(kinds, Sequence):
        raise InputError(f"legs are a list of kinds, such as ['ghost', 'ghost', 'gluon'], not {kinds!r}")
    if not 2 <= len(kinds) <= MOST_LEGS:
        raise InputError(f"a correlator has 2 to {MOST_LEGS} legs, not {len(kinds)}")
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"there is no kind of leg {kind!r}; choose from {', '.join(KINDS)}")
    if kinds.count("quark") not in (0, 2):
        raise InputError(f"a correlator has one pair of quark legs or none, not {kinds.count('quark')} legs")
    if INSERTIONS.keys() & kinds and list(kinds[:-1]) != ["quark", "quark"]:
        raise InputError(f"an insertion is the third and last leg, after two quarks, which {list(kinds)} is not")
    return tuple(kinds)


def checked_exchanges(exchanges: Exchanges, kinds: tuple[str, ...]) -> list[tuple[Order, int]]:
    try:
        given = exchanges.items() if isinstance(exchanges, Mapping) else exchanges
        pairs = [(tuple(order), sign) for order, sign in given]
    except (TypeError, ValueError):
        raise InputError(f"exchanges map orders of legs to signs, as in {{(1, 0): 1}}, not {exchanges!r}") from None
    for order, sign in pairs:
        if not all(isinstance(leg, Integral) for leg in order) or sorted(order) != list(range(len(kinds))):
            raise InputError(f"the exchange {order} must list each of the legs 0 to {len(kinds) - 1} once")
        if sign not in (1, -1):
            raise InputError(f"the sign of the exchange {order} is 1 or -1, not {sign!r}")
        for kind, leg in zip(kinds, order, strict=True):
            if kinds[leg] != kind:
                raise InputError(f"the exchange {order} puts a {kinds[leg]} in the place of a {kind}")
    return [(tuple(map(int, order)), int(sign)) for order, sign in pairs]


def closure(generators: list[tuple[Order, int]], legs: int) -> dict[Order, int]:
    """Every product of some exchanges, with its sign."""
    group = {tuple(range(legs)): 1}
    waiting = list(group)
    for known in waiting:
        for order, sign in generators:
            combined = tuple(known[leg] for leg in order)
            if combined not in group:
                waiting.append(combined)
            if group.setdefault(combined, group[known] * sign) != group[known] * sign:
                raise InputError(
                    f"the exchanges contradict each other: combined, they give the order {combined} both signs, "
                    "so the correlator would vanish"
                )
    return group


SYNONYMS = {"vertex": "ghost-gluon", "bilinears": "bilinear"}  # the names of their sections in a run file
LEGS = {
    "gluon": Legs(["gluon"] * 2, {(1, 0): 1}),
    "ghost": Legs(["ghost"] * 2, {(1, 0): 1}),
    "ghost-gluon": Legs(["ghost", "ghost", "gluon"], {(1, 0, 2): -1}),
    "three-gluon": Legs(["gluon"] * 3, {(1, 0, 2): -1, (1, 2, 0): 1}),
    "four-gluon": Legs(["gluon"] * 4, {(1, 0, 2, 3): -1, (2, 3, 0, 1): 1}, jacobi=True),
    "quark": Legs(["quark"] * 2, {(1, 0): 1}),
    "quark-gluon": Legs(["quark", "quark", "gluon"], {(1, 0, 2): -1}),
    "bilinear": bilinear(),
}


def standard_name(name: str) -> str:
    """One spelling for all of a correlator's: `vertex` and `ghost_gluon` both give `ghost-gluon`."""
    spelled = name.strip().lower().replace("_", "-")
    return SYNONYMS.get(spelled, spelled)


def legs_of(correlator: str | Legs) -> Legs:
    if isinstance(correlator, Legs):
        return correlator
    if not isinstance(correlator, str) or standard_name(correlator) not in LEGS:
        raise InputError(f"there is no correlator {correlator!r}; choose from {', '.join(LEGS)}")
    return LEGS[standard_name(correlator)]


def name_of(correlator: str | Legs) -> str:
    """The standard name, or for legs that have none their kinds, as in `(ghost, ghost, gluon, gluon)`."""
    if not isinstance(correlator, Legs):
        return standard_name(str(correlator))
    if name := next((name for name, legs in LEGS.items() if legs == correlator), None):
        return name
    if correlator.insertion and correlator == bilinear(correlator.kinds[-1]):
        return f"{correlator.kinds[-1]} bilinear"
    return f"({', '.join(correlator.kinds)})"
