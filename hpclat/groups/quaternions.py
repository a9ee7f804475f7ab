"""q0 + i q·σ as the tuple (q0, q1, q2, q3): the elements of SU(2), alone or within a larger group, and their sums."""

from typing import Any

from hpclat.groups.group import Numbers
from hpclat.simd.elementary import dot


def product_terms(a: Numbers, b: Numbers) -> tuple[Numbers, ...]:
    """a b = (a0 b0 − a·b, a0 b + b0 a − a×b)"""
    return (
        (a[0] * b[0], -a[1] * b[1], -a[2] * b[2], -a[3] * b[3]),
        (a[0] * b[1], a[1] * b[0], -a[2] * b[3], a[3] * b[2]),
        (a[0] * b[2], a[2] * b[0], -a[3] * b[1], a[1] * b[3]),
        (a[0] * b[3], a[3] * b[0], -a[1] * b[2], a[2] * b[1]),
    )


def times(a: Numbers, b: Numbers) -> Numbers:
    return tuple(first + second + third + fourth for first, second, third, fourth in product_terms(a, b))


def scaled(factor: Any, a: Numbers) -> Numbers:
    return tuple(factor * x for x in a)


def normalised(a: Numbers) -> Numbers:
    return scaled(1.0 / dot(a, a) ** 0.5, a)
