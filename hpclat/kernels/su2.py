"""The group. U = u0 + i u·σ is the tuple (u0, u1, u2, u3); sums of group elements are such tuples too."""

from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes, sqrt

Quaternion = tuple[Lanes, ...]
Colour = tuple[Lanes, ...]  # the three components of an element of the algebra


@formula
def times(a: Quaternion, b: Quaternion) -> Quaternion:
    return tuple(first + second + third + fourth for first, second, third, fourth in product_terms(a, b))


@formula
def add_product(total: Quaternion, a: Quaternion, b: Quaternion) -> Quaternion:
    """total + a b, in fused multiply-adds alone."""
    return tuple(sum(terms, start) for start, terms in zip(total, product_terms(a, b), strict=True))


def product_terms(a: Quaternion, b: Quaternion) -> tuple[Quaternion, ...]:
    """a b = (a0 b0 − a·b, a0 b + b0 a − a×b)"""
    return (
        (a[0] * b[0], -a[1] * b[1], -a[2] * b[2], -a[3] * b[3]),
        (a[0] * b[1], a[1] * b[0], -a[2] * b[3], a[3] * b[2]),
        (a[0] * b[2], a[2] * b[0], -a[3] * b[1], a[1] * b[3]),
        (a[0] * b[3], a[3] * b[0], -a[1] * b[2], a[2] * b[1]),
    )


@formula
def dagger(a: Quaternion) -> Quaternion:
    return a[0], -a[1], -a[2], -a[3]


@formula
def dot(a: Quaternion, b: Quaternion) -> Lanes:
    """½ tr(a b†), or the scalar product of two colour vectors."""
    return sum((x * y for x, y in zip(a[1:], b[1:], strict=True)), a[0] * b[0])


@formula
def plus(a: Quaternion, b: Quaternion) -> Quaternion:
    return tuple(x + y for x, y in zip(a, b, strict=True))


@formula
def scaled(factor: Lanes, a: Quaternion) -> Quaternion:
    return tuple(factor * x for x in a)


@formula
def normalised(a: Quaternion) -> Quaternion:
    return scaled(1.0 / sqrt(dot(a, a)), a)


# Where sums of links start. It is lost in the rounding of any other sum, and gives one that vanishes a direction.
ALMOST_ZERO = (1e-150, 0.0, 0.0, 0.0)
