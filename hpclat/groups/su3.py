"""SU(3). A matrix is 18 numbers: row by row, each entry's real and then its imaginary part.

It is moved through three SU(2) subgroups (Cabibbo and Marinari), which mix the rows (0, 1), (1, 2) and (2, 0).
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpclat.groups.group import EXPONENTIAL_SERIES, Group, Matrices, Numbers, Part, Reals
from hpclat.groups.quaternions import dot, normalised
from hpclat.simd.distributions import circle, exponential

NO_LENGTH = 1e-18  # gives a sum that vanishes a direction; single precision still holds its square
ROOT_THIRD = 3**-0.5
GELL_MANN = np.array(
    [
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, -1j, 0], [1j, 0, 0], [0, 0, 0]],
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, -1j], [0, 0, 0], [1j, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
        [[0, 0, 0], [0, 0, -1j], [0, 1j, 0]],
        ROOT_THIRD * np.diag([1, 1, -2]),
    ]
)


class Complex(NamedTuple):
    re: Any
    im: Any

    def __neg__(self) -> "Complex":
        return Complex(-self.re, -self.im)

    def conj(self) -> "Complex":
        return Complex(self.re, -self.im)


Row = Sequence[Complex]
ZERO = Complex(0, 0)


def rows(a: Numbers) -> list[Row]:
    return [[Complex(*a[k : k + 2]) for k in range(start, start + 6, 2)] for start in range(0, len(a), 6)]


def columns(a: Numbers) -> list[Row]:
    return list(zip(*rows(a), strict=True))


def flat(matrix: Iterable[Row]) -> Numbers:
    return tuple(part for row in matrix for entry in row for part in entry)


def conj(row: Row) -> Row:
    return [entry.conj() for entry in row]


def inner(a: Row, b: Row, start: Complex = ZERO) -> Complex:
    """start + Σ a_k b_k, in fused multiply-adds alone."""
    re, im = start
    for x, y in zip(a, b, strict=True):
        re, im = re + x.re * y.re - x.im * y.im, im + x.re * y.im + x.im * y.re
    return Complex(re, im)


def third_row(a: Row, b: Row, start: Row = (ZERO,) * 3) -> Row:
    """start + (a × b)*"""
    pairs = (1, 2), (2, 0), (0, 1)
    return [inner(conj([a[j], -a[k]]), conj([b[k], b[j]]), s) for s, (j, k) in zip(start, pairs, strict=True)]


def unit(row: Row) -> Row:
    return rows(normalised(flat([row])))[0]


def completed(first: Row, second: Row) -> Numbers:
    """The element whose rows Gram and Schmidt make of these two."""
    first = unit(first)
    along = inner(conj(first), second)
    second = unit([inner([-along], [x], y) for x, y in zip(first, second, strict=True)])
    return flat([first, second, third_row(first, second)])


def in_algebra(omega: Numbers) -> Numbers:
    """i ω·λ"""
    w1, w2, w3, w4, w5, w6, w7, w8 = *omega[:7], ROOT_THIRD * omega[7]
    return (
        *(0, w8 + w3, w2, w1, w5, w4),
        *(-w2, w1, 0, w8 - w3, w7, w6),
        *(-w5, w4, -w7, w6, 0, -2.0 * w8),
    )


def plus_diagonal(z: Complex, a: Numbers) -> Numbers:
    """a + z·1"""
    multiple = flat([z if i == j else ZERO for j in range(3)] for i in range(3))
    return tuple(x + y for x, y in zip(a, multiple, strict=True))


def rolled(a: Numbers, k: int) -> Numbers:
    """With row k first."""
    return *a[6 * k :], *a[: 6 * k]


def along_eighth(u: Numbers, s: Numbers) -> tuple[Numbers, Numbers]:
    """For diag(z, z, z⁻²) with z = x0 + i x3: Newton's step, with the curvature that each phase has at its best."""
    k0, k1, k2 = (inner(a, conj(b)) for a, b in zip(rows(s), rows(u), strict=True))
    upper = k0.re + k1.re, k0.im + k1.im
    curvature = dot(upper, upper) ** 0.5 + 4.0 * dot(k2, k2) ** 0.5 + NO_LENGTH
    return (1, 0, 0, 0), (curvature, 0, 0, upper[1] - 2.0 * k2.im)


def moved_along_eighth(u: Numbers, x: Numbers) -> Numbers:
    z = Complex(x[0], x[3])
    phases = z, z, inner([z], [z]).conj()
    return flat([inner([phase], [entry]) for entry in row] for phase, row in zip(phases, rows(u), strict=True))


class SpecialUnitary3(Group):
    name = "SU(3)"
    colours = 3
    components = 18
    identity = tuple(np.eye(3, dtype=complex).view(float).ravel().tolist())
    lambdas = GELL_MANN
    array_shape, array_dtype = (3, 3), np.complex128
    subgroups = 3
    sweep_order = "rows"
    relaxation_length = 0.6
    relaxes_in_single_precision = True
    sources_together = 1

    def matrices(self, elements: Reals) -> Matrices:
        return self.as_array(elements)

    def from_matrices(self, matrices: Matrices) -> Reals:
        return self.from_array(matrices)

    def exact_plaquette(self, beta: float) -> float:
        """Weyl's integral over the eigenvalues' phases, on a grid that covers all that has weight."""
        a, b = np.ix_(*[np.linspace(-1, 1, 128, endpoint=False) * min(np.pi, 20 / max(beta, 1) ** 0.5)] * 2)
        c = -a - b
        action = 2 * (np.sin(a / 2) ** 2 + np.sin(b / 2) ** 2 + np.sin(c / 2) ** 2) / 3
        measure = (np.sin((a - b) / 2) * np.sin((b - c) / 2) * np.sin((c - a) / 2)) ** 2
        return 1 - float(np.average(action, weights=measure * np.exp(-beta * action))) if beta else 0.0

    def times(self, a: Numbers, b: Numbers) -> Numbers:
        return flat([inner(row, column) for column in columns(b)] for row in rows(a))

    def compose(self, a: Numbers, b: Numbers) -> Numbers:
        return self.add_composed((0,) * 18, a, b)

    def add_composed(self, total: Numbers, a: Numbers, b: Numbers) -> Numbers:
        first, second = ([inner(row, column) for column in columns(b)] for row in rows(a)[:2])
        upper = (x + y for x, y in zip(total[:12], flat([first, second]), strict=True))
        return *upper, *flat([third_row(first, second, start=rows(total)[2])])

    def dagger(self, a: Numbers) -> Numbers:
        return flat(map(conj, columns(a)))

    def trace(self, a: Numbers) -> Any:
        return (a[0] + a[8] + a[16]) / 3.0

    def overlap(self, a: Numbers, b: Numbers) -> Any:
        return dot(a, b) / 3.0

    def gauge_field(self, a: Numbers) -> Numbers:
        (u00, u01, u02), (u10, u11, u12), (u20, u21, u22) = rows(a)
        twice = (
            *(u01.im + u10.im, u01.re - u10.re, u00.im - u11.im),
            *(u02.im + u20.im, u02.re - u20.re, u12.im + u21.im, u12.re - u21.re),
            ROOT_THIRD * (u00.im + u11.im - 2.0 * u22.im),
        )
        return tuple(0.5 * part for part in twice)

    def near_identity(self, omega: Numbers) -> Numbers:
        return plus_diagonal(Complex(1, 0), in_algebra(omega))

    def exponential(self, omega: Numbers) -> Numbers:
        """X = i ω·λ obeys X³ = det X − ω² X, so Horner's rule needs only the three numbers of q0 + q1 X + q2 X²."""
        x = in_algebra(omega)
        first, second, third = rows(x)
        determinant = Complex(0, inner(conj(third_row(first, second)), third).im)
        minus_square = Complex(-dot(omega, omega), 0)
        q0 = q1 = q2 = ZERO
        for term in reversed(EXPONENTIAL_SERIES):
            q0, q1, q2 = inner([determinant], [q2], Complex(term, 0)), inner([minus_square], [q2], q0), q1
        q2_x = flat([inner([q2], [entry]) for entry in row] for row in rows(x))
        return plus_diagonal(q0, self.times(x, plus_diagonal(q1, q2_x)))

    def unitarised(self, a: Numbers) -> Numbers:
        return completed(*rows(a)[:2])

    without_drift = unitarised

    def haar(self, draw: Callable[[int], Numbers]) -> Numbers:
        """From two rows of complex Gaussians."""
        words = [word for k in range(3) for word in draw(k)]
        polar = [(exponential(words[k]) ** 0.5, circle(words[k + 1])) for k in range(0, 12, 2)]
        entries = [Complex(radius * cos, radius * sin) for radius, (cos, sin) in polar]
        return completed(entries[:3], entries[3:])

    def in_subgroup(self, u: Numbers, s: Numbers) -> tuple[Numbers, Numbers]:
        """w is the part of the 2×2 block of s u† that is a quaternion."""
        (k00, k01), (k10, k11) = ([inner(a, conj(b)) for b in rows(u)[:2]] for a in rows(s)[:2])
        w = k00.re + k11.re + NO_LENGTH, k01.im + k10.im, k01.re - k10.re, k00.im - k11.im
        return (1, 0, 0, 0), tuple(part * (1 / 3) for part in w)

    def moved(self, u: Numbers, x: Numbers) -> Numbers:
        a, b = Complex(x[0], x[3]), Complex(x[2], x[1])
        mixed = ([inner(row, column[:2]) for column in columns(u)] for row in ([a, b], [-b.conj(), a.conj()]))
        return *flat(mixed), *u[12:]

    def next_subgroup(self, a: Numbers) -> Numbers:
        return rolled(a, 1)

    @property
    def orthogonal_parts(self) -> list[Part]:
        """The subgroups have three diagonal generators between them. So two go without theirs, and λ^8 comes last."""
        mixing = [Part(partial(self._off_diagonal, k), partial(self._moved_in, k)) for k in (1, 2)]
        return [Part(self.in_subgroup, self.moved), *mixing, Part(along_eighth, moved_along_eighth)]

    def _off_diagonal(self, k: int, u: Numbers, s: Numbers) -> tuple[Numbers, Numbers]:
        q, w = self.in_subgroup(rolled(u, k), rolled(s, k))
        return q, (*w[:3], 0)

    def _moved_in(self, k: int, u: Numbers, x: Numbers) -> Numbers:
        return rolled(self.moved(rolled(u, k), x), -k)


SU3 = SpecialUnitary3()
