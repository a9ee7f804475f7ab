"""From random words to the distributions that samplers are built from."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hpclat.simd.elementary import log, sin_quarter_turns, to_real

if TYPE_CHECKING:
    from hpclat.simd.lanes import Lanes


def uniform(word: Lanes, bits: int = 32) -> Lanes:
    """In (0, 1): the midpoints of 2^bits equal intervals."""
    return to_real(word, 0.5) * 2.0**-bits


def exponential(word: Lanes) -> Lanes:
    return -log(uniform(word))


def cosine(word: Lanes, bits: int) -> Lanes:
    """The cosine of a uniform angle."""
    return sin_quarter_turns(2.0 * uniform(word, bits) - 1.0)


def circle(word: Lanes, bits: int = 32) -> tuple[Lanes, Lanes]:
    """The cosine and sine of a uniform angle. The lowest bit is the sine's sign."""
    cos = cosine(word >> 1, bits - 1)
    return cos, (((1.0 - cos * cos) ** 0.5).bits() | word << 63).as_real()
