"""SU(2). U = u0 + i u·σ is the quaternion (u0, u1, u2, u3), and the group is its own only subgroup."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ive

from hpclat.groups import quaternions
from hpclat.groups.group import EXPONENTIAL_SERIES, Group, Matrices, Numbers, Reals
from hpclat.simd.distributions import circle, uniform
from hpclat.simd.elementary import polynomial

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
UNITS = np.array([np.eye(2), *(1j * PAULI)])


class SpecialUnitary2(Group):
    name = "SU(2)"
    colours = 2
    components = 4
    identity = (1.0, 0.0, 0.0, 0.0)
    lambdas = PAULI
    array_shape, array_dtype = (4,), np.float64
    subgroups = 1
    sweep_order = "checkerboard"
    relaxation_length = 0.8
    relaxes_in_single_precision = False
    sources_together = 3

    def unitarised_on_reading(self, a: Numbers) -> Numbers:
        return tuple(a / np.sqrt(quaternions.dot(a, a)))

    def matrices(self, elements: Reals) -> Matrices:
        return np.tensordot(elements, UNITS, 1).astype(np.complex128, copy=False)

    def from_matrices(self, matrices: Matrices) -> Reals:
        return np.tensordot(matrices, UNITS.conj(), ([-2, -1], [1, 2])).real / 2

    def exact_plaquette(self, beta: float) -> float:
        return float(ive(2, beta) / ive(1, beta)) if beta else 0.0

    def times(self, a: Numbers, b: Numbers) -> Numbers:
        return quaternions.times(a, b)

    compose = times

    def add_composed(self, total: Numbers, a: Numbers, b: Numbers) -> Numbers:
        return tuple(sum(terms, start) for start, terms in zip(total, quaternions.product_terms(a, b), strict=True))

    def dagger(self, a: Numbers) -> Numbers:
        return a[0], -a[1], -a[2], -a[3]

    def trace(self, a: Numbers) -> Any:
        return a[0]

    def overlap(self, a: Numbers, b: Numbers) -> Any:
        return quaternions.dot(a, b)

    def gauge_field(self, a: Numbers) -> Numbers:
        return a[1:]

    def near_identity(self, omega: Numbers) -> Numbers:
        return 1, *omega

    def exponential(self, omega: Numbers) -> Numbers:
        square = -quaternions.dot(omega, omega)  # of i ω·σ
        cos, sinc = (polynomial(square, EXPONENTIAL_SERIES[first::2]) for first in (0, 1))
        return cos, *quaternions.scaled(sinc, omega)

    def unitarised(self, a: Numbers) -> Numbers:
        return quaternions.normalised(a)

    def haar(self, draw: Callable[[int], Numbers]) -> Numbers:
        """On the 3-sphere u0² + u1² is uniform, and so are the two angles."""
        words = draw(0)
        share = uniform(words[0])
        radii = share**0.5, (1.0 - share) ** 0.5
        return tuple(radius * x for radius, word in zip(radii, words[1:3], strict=True) for x in circle(word))

    def in_subgroup(self, u: Numbers, s: Numbers) -> tuple[Numbers, Numbers]:
        return u, s

    def moved(self, u: Numbers, x: Numbers) -> Numbers:
        return x

    def next_subgroup(self, a: Numbers) -> Numbers:
        return a

    def without_drift(self, a: Numbers) -> Numbers:
        """A heat bath replaces the whole element, so nothing builds up."""
        return a


SU2 = SpecialUnitary2()
