"""The ways in which files spell a link U = u0 + i u·σ = [[u0 + i u3, u2 + i u1], [−u2 + i u1, u0 − i u3]]."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpclat.groups.group import Group, Reals
from hpclat.groups.su2 import SU2

__all__ = ["Reals"]


class Encoding(Protocol):
    @property
    def group(self) -> Group: ...

    @property
    def name(self) -> str: ...

    @property
    def reals(self) -> int:
        """How many numbers make a link."""

    def encode(self, links: Reals) -> Reals: ...

    def decode(self, stored: Reals) -> Reals: ...


@dataclass(frozen=True)
class Verbatim:
    """The group's own components."""

    group: Group

    @property
    def name(self) -> str:
        return "quaternions" if len(self.group.array_shape) == 1 else "matrices"

    @property
    def reals(self) -> int:
        return self.group.components

    def encode(self, links: Reals) -> Reals:
        return links

    def decode(self, stored: Reals) -> Reals:
        return stored


@dataclass(frozen=True)
class Components:
    """Each stored number is one of (u0, u1, u2, u3), up to its sign."""

    name: str
    components: tuple[int, ...]
    signs: tuple[int, ...]
    group: Group = SU2

    @property
    def reals(self) -> int:
        return len(self.components)

    def encode(self, links: Reals) -> Reals:
        return links.take(self.components, axis=-1) * self.signs

    def decode(self, stored: Reals) -> Reals:
        first = [self.components.index(component) for component in range(4)]
        return stored.take(first, axis=-1) * np.take(self.signs, first)


@dataclass(frozen=True)
class ThreeParameters:
    """arg U00, Re U01 and Im U01."""

    name: str = "three parameters"
    reals: int = 3
    group: Group = SU2

    def encode(self, links: Reals) -> Reals:
        u0, u1, u2, u3 = np.moveaxis(links, -1, 0)
        return np.stack([np.arctan2(u3, u0), u2, u1], axis=-1)

    def decode(self, stored: Reals) -> Reals:
        phase, u2, u1 = np.moveaxis(stored, -1, 0)
        modulus = np.sqrt(np.maximum(1 - u1**2 - u2**2, 0))
        return np.stack([modulus * np.cos(phase), u1, u2, modulus * np.sin(phase)], axis=-1)


HIREP_QUATERNION = Components("quaternions", (0, 1, 2, 3), (1, 1, -1, 1))
FIRST_ROW = Components("first rows", (0, 3, 2, 1), (1, 1, 1, 1))
MATRIX = Components("2×2 matrices", (0, 3, 2, 1, 2, 1, 0, 3), (1, 1, 1, 1, -1, 1, 1, -1))
THREE_PARAMETERS = ThreeParameters()
