"""Random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11).

It maps a key and a counter to four 32-bit words and has no state. The counter names the site and the occasion, so
a site draws the same numbers whichever rank and lane hold it.
"""

from typing import Any

from hpclat.kernels.elementary import sin_quarter_turns, to_real
from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes, sqrt

LOW = 0xFFFFFFFF
HEAT_BATH, HOT_START, GRIBOV_COPY = 0, 1, 2  # purposes

Words = tuple[Lanes, ...]


@formula
def philox(key: Words, counter: Words) -> Words:
    k0, k1 = key
    c0, c1, c2, c3 = counter
    for _ in range(10):
        first, second = (c0 & LOW) * 0xD2511F53, (c2 & LOW) * 0xCD9E8D57
        c0, c1, c2, c3 = (second >> 32) ^ (c1 ^ k0), second, (first >> 32) ^ (c3 ^ k1), first
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    return c0 & LOW, c1 & LOW, c2 & LOW, c3 & LOW


@formula
def draw(key: Any, first_site: Any, purpose: Any, time: Any, slot: Any, attempt: Any) -> Words:
    """Four words for each of the sites first_site, first_site + 2, …; time < 2³², slot < 2¹⁶ and attempt < 2⁸."""
    site = first_site + (first_site.lane_numbers() << 1)
    return philox(key, (site, site >> 32, time, purpose << 24 | slot << 8 | attempt))


def uniform(word: Lanes, bits: int = 32) -> Lanes:
    """In (0, 1): the midpoints of 2^bits equal intervals."""
    return to_real(word, 0.5) * 2.0**-bits


def cosine(word: Lanes, bits: int) -> Lanes:
    """The cosine of a uniform angle."""
    return sin_quarter_turns(2.0 * uniform(word, bits) - 1.0)


def circle(word: Lanes, bits: int) -> tuple[Lanes, Lanes]:
    """The cosine and sine of a uniform angle. The lowest bit is the sine's sign."""
    cos = cosine(word >> 1, bits - 1)
    return cos, (sqrt(1.0 - cos * cos).bits() | word << 63).as_real()
