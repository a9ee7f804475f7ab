"""What a curve's points carry beside their statistical errors, and how that follows them through arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

SEPARATOR = "; "


@dataclass(frozen=True)
class Caveats:
    """For each point a doubt, which is empty if there is none, and how far it moves if the method is varied.

    The shifts keep their signs and the name of their variation, so that they cancel in a ratio as far as they should.
    """

    doubts: Sequence[str]
    shifts: Mapping[str, NDArray] = field(default_factory=dict)

    def __getitem__(self, chosen: NDArray[np.intp]) -> Caveats:
        return Caveats([self.doubts[j] for j in chosen], {name: each[chosen] for name, each in self.shifts.items()})

    def adding(self, doubt: str) -> Caveats:
        """With one more doubt at every point."""
        return Caveats([together([doubt, each]) for each in self.doubts], self.shifts)

    def shift(self, name: str) -> NDArray:
        return self.shifts.get(name, np.zeros(len(self.doubts)))

    def systematic(self, kind: str = "") -> NDArray[np.float64]:
        """The shifts whose names start with `kind`, in quadrature."""
        squares = [each**2 for name, each in self.shifts.items() if name.startswith(kind)]
        return np.sqrt(sum(squares, np.zeros(len(self.doubts))))


def together(doubts: Iterable[str]) -> str:
    """Each of them once."""
    return SEPARATOR.join(dict.fromkeys(part for doubt in doubts if doubt for part in doubt.split(SEPARATOR)))


def variations(caveats: Iterable[Caveats]) -> list[str]:
    return list(dict.fromkeys(name for each in caveats for name in each.shifts))


def through(function: Callable[..., NDArray], values: Sequence[NDArray], caveats: Sequence[Caveats]) -> Caveats:
    """Those of a function, point by point, of operands with these values and caveats."""
    with np.errstate(all="ignore"):
        shifts = {
            name: function(*(value + each.shift(name) for value, each in zip(values, caveats, strict=True)))
            - function(*values)
            for name in variations(caveats)
        }
    return Caveats([together(doubts) for doubts in zip(*(each.doubts for each in caveats), strict=True)], shifts)


def in_a_row(caveats: Sequence[Caveats]) -> Caveats:
    shifts = {name: np.concatenate([each.shift(name) for each in caveats]) for name in variations(caveats)}
    return Caveats([doubt for each in caveats for doubt in each.doubts], shifts)
