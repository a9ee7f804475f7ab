"""Hypercubic tensor structures: a pattern of equal indices, with one monomial p^r q^s for each distinct index."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from math import prod

import numpy as np
from numpy.typing import NDArray

Powers = tuple[int, int]  # of p and of q
PATTERNS = {1: ("i",), 2: ("ii", "ij"), 3: ("iii", "iij", "iji", "ijj", "ijk")}
INDICES = "ijk"
AXES = "xyzt"


@dataclass(frozen=True)
class Structure:
    """For the pattern "iij", the tensor with T_iij = m₀(p_i, q_i) m₁(p_j, q_j) where i ≠ j, and 0 elsewhere.

    On unequal extents, `axes` confines each distinct index to one class of axes.
    """

    pattern: str
    powers: tuple[Powers, ...]
    axes: tuple[tuple[int, ...], ...] | None = None

    def __call__(self, p: NDArray, q: NDArray | int = 1) -> NDArray:
        factors = [p**r * q**s for r, s in self.powers]
        tensor = np.zeros((len(p),) * len(self.pattern), dtype=p.dtype)
        slots = [INDICES.index(letter) for letter in self.pattern]
        for values in product(*(self.axes or [range(len(p))] * len(factors))):
            if len(set(values)) == len(values):
                tensor[tuple(values[slot] for slot in slots)] = prod(f[v] for f, v in zip(factors, values, strict=True))
        return tensor

    @property
    def degree(self) -> int:
        return sum(map(sum, self.powers))

    @property
    def precedence(self) -> tuple:
        """The order in which structures join a complete basis. Users' form factors depend on it: never change it."""
        monomials = [(r + s, r) for r, s in self.powers]
        pattern = PATTERNS[len(self.pattern)].index(self.pattern)
        return self.degree, pattern, sorted(monomials, reverse=True), monomials, self.axes or ()

    @property
    def name(self) -> str:
        """Such as `q^3`, `ij: p_i p_j^3` or `iij: q_i p_i q_j (i in xy, j in z)`."""
        is_vector = len(self.pattern) == 1
        factors = [
            symbol + ("" if is_vector else f"_{index}") + (f"^{power}" if power > 1 else "")
            for index, (r, s) in zip(INDICES, self.powers, strict=False)
            for symbol, power in (("q", s), ("p", r))
            if power
        ]
        name = ("" if is_vector else f"{self.pattern}: ") + (" ".join(factors) or "1")
        if self.axes is None:
            return name
        classes = ["".join(AXES[axis] for axis in axes) for axes in self.axes]
        return f"{name} ({', '.join(f'{index} in {axes}' for index, axes in zip(INDICES, classes, strict=False))})"


def monomials(parity: int, momenta: int) -> Iterator[Powers]:
    """Every p^r q^s of even (0) or odd (1) degree in one or two momenta: by degree, then by the power of p."""
    for degree in count(parity, 2):
        yield from ((r, degree - r) for r in range(0 if momenta == 2 else degree, degree + 1))
