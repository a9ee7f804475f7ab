"""Elementary functions of `Lanes`, to double precision. libm has no vector versions that are the same everywhere."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hpclat.simd.lanes import Lanes

ONE_BITS, ROOT_HALF_BITS, TWO_52_BITS = struct.unpack("3q", struct.pack("3d", 1.0, math.sqrt(0.5), 2.0**52))


def dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    """Σ a_k b_k, added up from the first term to the last."""
    return sum((x * y for x, y in zip(a[1:], b[1:], strict=True)), a[0] * b[0])


def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Σ c_k x^k, as two interleaved Horner chains, which halves the wait for results."""

    def horner(y: Lanes, terms: Sequence[float]) -> Lanes:
        return y.like(terms[0]) if len(terms) == 1 else horner(y, terms[1:]) * y + terms[0]

    square = x * x
    return horner(square, coefficients[1::2]) * x + horner(square, coefficients[::2])


def to_real(word: Lanes, offset: float = 0.0) -> Lanes:
    """word + offset, for words below 2⁵¹. Few CPUs convert vectors of integers in one instruction."""
    return (word | TWO_52_BITS).as_real() - (2.0**52 - offset)


def log(x: Lanes) -> Lanes:
    """ln x = k ln 2 + 2 artanh((m − 1)/(m + 1)), where x = 2^k m and √½ ≤ m < √2."""
    biased_exponent = (x.bits() + (ONE_BITS - ROOT_HALF_BITS)) >> 52
    m = (x.bits() + ONE_BITS - (biased_exponent << 52)).as_real()
    s = (m - 1.0) / (m + 1.0)
    artanh_series = polynomial(s * s, [2 / (2 * k + 1) for k in range(10)])
    return to_real(biased_exponent, -1023) * math.log(2) + s * artanh_series


def log1p(x: Lanes) -> Lanes:
    rounded = x + 1.0
    return log(rounded) + (x - (rounded - 1.0)) / rounded


def expm1(x: Lanes) -> Lanes:
    """e^x − 1 for 0 ≤ x ≤ 4."""
    return x * polynomial(x, [1 / math.factorial(k + 1) for k in range(32)])


def sin_quarter_turns(x: Lanes) -> Lanes:
    """sin(πx/2) for |x| ≤ 1."""
    series = [(-1) ** k * (math.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11)]
    return x * polynomial(x * x, series)
