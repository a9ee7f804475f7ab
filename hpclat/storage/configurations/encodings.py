"""The ways in which files spell a link U = u0 + i u·σ = [[u0 + i u3, u2 + i u1], [−u2 + i u1, u0 − i u3]]."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]

DOUBLE_ROUNDING = 1e-12  # up to this distance from SU(2) a link is left as it is, bit for bit


class Encoding(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def reals(self) -> int:
        """How many numbers make a link."""

    def encode(self, links: Reals) -> Reals: ...

    def decode(self, stored: Reals) -> Reals: ...


@dataclass(frozen=True)
class Components:
    """Each stored number is one of (u0, u1, u2, u3), up to its sign."""

    name: str
    components: tuple[int, ...]
    signs: tuple[int, ...]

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

    def encode(self, links: Reals) -> Reals:
        u0, u1, u2, u3 = np.moveaxis(links, -1, 0)
        return np.stack([np.arctan2(u3, u0), u2, u1], axis=-1)

    def decode(self, stored: Reals) -> Reals:
        phase, u2, u1 = np.moveaxis(stored, -1, 0)
        modulus = np.sqrt(np.maximum(1 - u1**2 - u2**2, 0))
        return np.stack([modulus * np.cos(phase), u1, u2, modulus * np.sin(phase)], axis=-1)


QUATERNION = Components("quaternions", (0, 1, 2, 3), (1, 1, 1, 1))
HIREP_QUATERNION = Components("quaternions", (0, 1, 2, 3), (1, 1, -1, 1))
FIRST_ROW = Components("first rows", (0, 3, 2, 1), (1, 1, 1, 1))
MATRIX = Components("2×2 matrices", (0, 3, 2, 1, 2, 1, 0, 3), (1, 1, 1, 1, -1, 1, 1, -1))
THREE_PARAMETERS = ThreeParameters()


@np.errstate(all="ignore")
def unitarised(stored: NDArray[Any], encoding: Encoding) -> tuple[Reals, Reals]:
    """The links, and how far from SU(2) each was: infinitely, if it holds a NaN."""
    stored = stored.astype(np.float64, copy=False)
    links = encoding.decode(stored)
    norm = np.sqrt(sum(links[..., component] ** 2 for component in range(4)))
    distance = np.abs(norm - 1)
    if encoding.reals > 4:  # the second row must follow from the first
        distance = np.maximum(distance, np.abs(encoding.encode(links) - stored).max(axis=-1))
    drifted = np.abs(norm - 1) > DOUBLE_ROUNDING
    links[drifted] /= norm[drifted, None]
    return links, np.nan_to_num(distance, nan=np.inf, posinf=np.inf)
