"""Hypercubic tensor structures: a pattern of equal indices, with one monomial of the momenta for each distinct index.

A pattern has a letter for each gluon. The Dirac axis has one for each γ matrix, in brackets: `[ij]i` is γ_i γ_j with
the gluon's index equal to i. A bilinear's insertion is a second pair of brackets.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from math import prod

import numpy as np
from numpy.typing import NDArray

from hpclat.symmetry.dirac import PRODUCTS, parity
from hpclat.symmetry.legs import MOMENTA, Legs

Powers = tuple[int, ...]  # of p, q, …
Classes = tuple[tuple[int, ...], ...]
INDICES = "ijkl"
AXES = "xyzt"


@dataclass(frozen=True)
class Structure:
    """For the pattern "iij", the tensor with T_iij = m₀(p_i, q_i) m₁(p_j, q_j) where i ≠ j, and 0 elsewhere.

    Where not all axes are alike, `axes` confines each distinct index to one class of them.
    """

    pattern: str
    powers: tuple[Powers, ...]
    axes: Classes | None = None

    def __call__(self, *momenta: NDArray) -> NDArray:
        if any(any(powers[len(momenta) :]) for powers in self.powers):
            raise TypeError(f"{self.name} is a function of {len(self.powers[0])} momenta")
        d = len(momenta[0])
        factors = [prod(k**power for k, power in zip(momenta, powers, strict=False)) for powers in self.powers]
        shape = [len(PRODUCTS) if slot.startswith("[") else d for slot in slots(self.pattern)]
        tensor = np.zeros(shape, dtype=momenta[0].dtype)
        for values, place, sign in entries(self.pattern, self.axes or (tuple(range(d)),) * len(factors)):
            tensor[place] += sign * prod(np.asarray(f)[v] for f, v in zip(factors, values, strict=True))
        return tensor

    @property
    def degree(self) -> int:
        return sum(map(sum, self.powers))

    @property
    def precedence(self) -> tuple:
        """The order in which structures join a complete basis. Users' form factors depend on it: never change it."""
        monomials = [(sum(powers), *powers) for powers in self.powers]
        pattern = len(self.pattern), self.pattern
        return self.degree, pattern, sorted(monomials, reverse=True), monomials, self.axes or ()

    @property
    def name(self) -> str:
        """Such as `q^3`, `ij: p_i p_j^3`, `[i]: p_i` or `iij: q_i p_i q_j (i in xy, j in z)`."""
        is_plain = len(self.pattern) <= 1
        factors = [
            symbol + ("" if is_plain else f"_{index}") + (f"^{power}" if power > 1 else "")
            for index, powers in zip(INDICES, self.powers, strict=False)
            for symbol, power in written(powers)
        ]
        name = ("" if is_plain else f"{self.pattern}: ") + (" ".join(factors) or "1")
        if not self.axes:
            return name
        classes = ["".join(AXES[axis] for axis in axes) for axes in self.axes]
        return f"{name} ({', '.join(f'{index} in {axes}' for index, axes in zip(INDICES, classes, strict=False))})"


def written(powers: Powers) -> list[tuple[str, int]]:
    """A monomial's momenta and their powers, in the order in which they are written."""
    return [(symbol, power) for symbol, power in zip(MOMENTA, powers, strict=False) if power][::-1]


def slots(pattern: str) -> list[str]:
    """A pattern's part for each axis of the tensor."""
    return re.findall(r"\[\w*\]|\w", pattern)


@cache
def entries(pattern: str, classes: Classes) -> list[tuple[tuple[int, ...], tuple[int, ...], int]]:
    """For each way to give the indices distinct values: those, their place in the tensor, and the sign of the γs."""
    found = []
    for values in product(*classes):
        if len(set(values)) == len(values):
            place, sign = [], 1
            for slot in slots(pattern):
                axes = [values[INDICES.index(letter)] for letter in slot.strip("[]")]
                place.append(PRODUCTS.index(tuple(sorted(axes))) if slot.startswith("[") else axes[0])
                sign *= parity(axes)
            found.append((values, tuple(place), sign))
    return found


@cache
def patterns(legs: Legs, d: int) -> list[str]:
    """Every pattern of at most d distinct indices, lettered in the order in which they first appear."""
    letters = INDICES[:d]
    if legs.insertion:
        # The order within brackets only gives a sign, so the indices that both share may come first.
        ranks = sorted({len(PRODUCTS[place]) for place in legs.insertion})
        return [
            f"[{letters[:r]}][{letters[:shared]}{letters[r : r + rank - shared]}]"
            for r, rank in product(range(d + 1), ranks)
            for shared in range(max(r + rank - d, 0), min(r, rank) + 1)
        ]
    dirac = [f"[{''.join(letters[axis] for axis in axes)}]" for axes in PRODUCTS if max(axes, default=0) < d]
    every = map("".join, product(*(letters if legs.kinds[leg] == "gluon" else dirac for leg in legs.indexed)))
    return [pattern for pattern in every if letters.startswith("".join(dict.fromkeys(filter(str.isalpha, pattern))))]


def monomials(degree: int, momenta: int) -> Iterator[Powers]:
    """Every monomial of a degree: by the power of p, then by that of q, and so on."""
    for factors in reversed(list(combinations_with_replacement(range(momenta), degree))):
        yield tuple(map(factors.count, range(momenta)))


def component_labels(legs: Legs, d: int) -> list[str]:
    """A name for each entry of a flattened tensor, such as `xxy`, or `[xy]t` with a Dirac axis."""
    dirac = [f"[{''.join(AXES[axis] for axis in axes)}]" for axes in PRODUCTS]
    return list(map("".join, product(*(AXES[:d] if legs.kinds[leg] == "gluon" else dirac for leg in legs.indexed))))
