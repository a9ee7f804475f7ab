"""The ways in which files spell a link. Matrices go row by row, with each real part before its imaginary part.

An SU(2) link is U = u0 + i u·σ = [[u0 + i u3, u2 + i u1], [−u2 + i u1, u0 − i u3]].
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hpclat.groups.group import Group, Matrices, Reals
from hpclat.groups.su2 import SU2
from hpclat.groups.su3 import SU3


@dataclass(frozen=True)
class Encoding(ABC):
    group: Group
    name: str
    reals: int  # that make a link

    @abstractmethod
    def decode(self, stored: Reals) -> Reals: ...

    def encode(self, links: Reals) -> Reals:
        raise NotImplementedError(f"{self.name} are read, but never written")


class Verbatim(Encoding):
    """The group's own components."""

    def decode(self, stored: Reals) -> Reals:
        return stored

    def encode(self, links: Reals) -> Reals:
        return links


@dataclass(frozen=True)
class Signed(Encoding):
    """Each stored number is one of the components, up to its sign."""

    components: tuple[int, ...]
    signs: tuple[int, ...]

    def decode(self, stored: Reals) -> Reals:
        first = [self.components.index(component) for component in range(self.group.components)]
        return stored.take(first, axis=-1) * np.take(self.signs, first)

    def encode(self, links: Reals) -> Reals:
        return links.take(self.components, axis=-1) * self.signs


class ThreeParameters(Encoding):
    """arg U00, Re U01 and Im U01."""

    def decode(self, stored: Reals) -> Reals:
        phase, u2, u1 = np.moveaxis(stored, -1, 0)
        modulus = np.sqrt(np.maximum(1 - u1**2 - u2**2, 0))
        return np.stack([modulus * np.cos(phase), u1, u2, modulus * np.sin(phase)], axis=-1)


class TwoRows(Encoding):
    def decode(self, stored: Reals) -> Reals:
        return with_third_row(*np.moveaxis(stored.view(complex), -1, 0))


class EightParameters(Encoding):
    """U01, U02, U10, arg U00 and arg U20. The first row and column have unit length, and the cofactors are U*."""

    def decode(self, stored: Reals) -> Reals:
        u01, u02, u10, phases = np.moveaxis(stored.view(complex), -1, 0)
        rest = abs(u01) ** 2 + abs(u02) ** 2
        u00 = np.sqrt(np.maximum(1 - rest, 0)) * np.exp(1j * phases.real)
        u20 = np.sqrt(np.maximum(rest - abs(u10) ** 2, 0)) * np.exp(1j * phases.imag)
        # Where `rest` vanishes, the parameters do not fix the link. GLU then means the identity.
        u11 = np.where(rest, -((u20 * u02).conj() + u00.conj() * u10 * u01) / rest, 1)
        u12 = np.where(rest, ((u20 * u01).conj() - u00.conj() * u10 * u02) / rest, 0)
        return with_third_row(u00, u01, u02, u10, u11, u12)


def with_third_row(*entries: Matrices) -> Reals:
    """It is the conjugate of the cross product of the other two."""
    a, b = entries[:3], entries[3:]
    third = [(a[j] * b[k] - a[k] * b[j]).conj() for j, k in ((1, 2), (2, 0), (0, 1))]
    return np.stack([*entries, *third], axis=-1).view(np.float64)


OWN: dict[Group, Encoding] = {SU2: Verbatim(SU2, "quaternions", 4), SU3: Verbatim(SU3, "3×3 matrices", 18)}
MATRIX: dict[Group, Encoding] = {
    SU2: Signed(SU2, "2×2 matrices", 8, (0, 3, 2, 1, 2, 1, 0, 3), (1, 1, 1, 1, -1, 1, 1, -1)),
    SU3: OWN[SU3],
}
WITHOUT_LAST_ROW: dict[Group, Encoding] = {
    SU2: Signed(SU2, "first rows", 4, (0, 3, 2, 1), (1, 1, 1, 1)),
    SU3: TwoRows(SU3, "two rows", 12),
}
PARAMETERS: dict[Group, Encoding] = {
    SU2: ThreeParameters(SU2, "three parameters", 3),
    SU3: EightParameters(SU3, "eight parameters", 8),
}
# The shortest that keep every bit.
EXACT_ROWS: dict[Group, Encoding] = {SU2: WITHOUT_LAST_ROW[SU2], SU3: MATRIX[SU3]}
HIREP: dict[Group, Encoding] = {SU2: Signed(SU2, "quaternions", 4, (0, 1, 2, 3), (1, 1, -1, 1)), SU3: MATRIX[SU3]}
