"""Three gluons contracted with the Wilson action's vertex, on every triangle within a ball of momenta.

The vertex has three terms, which turn into each other as the legs go round. So over all orderings of a triangle it
is enough to sum the first. With B = p̂² Ã and q = −k − p, that is

    T(p, k) = f^abc [Σ_μ cos(k_μ/2) B^a_μ(p) B^b_μ(q)] [Σ_μ 2 sin(p_μ + k_μ/2) B^c_μ(k)].

B(q) is the conjugate of B(p + k), so for one k both p and p + k run along rows of the ball, a vector at a time.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.modes.ball import Ball
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import load_several, store, zeros
from hpclat.symmetry.momenta import angles

Indices = NDArray[np.intp]


class Rows(NamedTuple):
    """The ball, as its rows along the last axis."""

    data: NDArray[np.float64]  # [row, μ, number, momentum]; the numbers are sin p_μ, cos p_μ, Re B^a_μ and Im B^a_μ
    numbers: tuple[tuple[()], ...]  # one entry for each
    dimensions: int
    codes: Indices  # stand for a row's other components, and add as they do
    with_code: Indices  # the row, or −1; negative codes count from the end
    firsts: Indices  # each row's first momentum
    reach: Indices  # a row's last components run from −reach to reach
    shells: Indices  # of each momentum


class TriangleSums:
    def __init__(self, group: Group, ball: Ball, field: NDArray[np.complex128]) -> None:
        """`field` is Ã[a, μ, momentum]."""
        self.group, self.ball, self.field = group, ball, field
        p, self._scaled = angles(ball.momenta, ball.shape).T, field * ball.hat2
        numbers = np.concatenate([[np.sin(p), np.cos(p)], self._scaled.real, self._scaled.imag]).swapaxes(0, 1)
        spans = 4 * ball.radii[:-1] + 1
        self._codes = ball.momenta[:, :-1] @ (np.cumprod(spans[::-1])[::-1] // spans)
        codes, firsts, lengths = np.unique(self._codes, return_index=True, return_counts=True)
        with_code = np.full(spans.prod(), -1)
        with_code[codes] = range(len(codes))
        data = np.concatenate([*(row.ravel() for row in np.split(numbers, firsts[1:], axis=-1)), np.zeros(WIDTH)])
        self._rows = Rows(data, ((),) * numbers.shape[1], len(p), codes, with_code, firsts, lengths // 2, ball.shells)

    def add(self, k: int, sums: NDArray[np.float64]) -> None:
        """Add Im T of every p, for the k-th momentum, to sums[lower shell of p and q, higher shell]."""
        n, b = self.ball.momenta[k], self._scaled[..., k]
        half = angles(n, self.ball.shape) / 2
        leg = np.concatenate([[np.sin(half), np.cos(half)], b.real, b.imag]).T
        add_terms(self.group, self._rows, self._codes[k], n[-1], leg.repeat(WIDTH), sums, np.empty(WIDTH))


@kernel
def add_terms(group: Group, rows: Rows, code: int, last: int, leg: Any, sums: Any, terms: Any) -> None:
    count = len(rows.numbers)
    for p_row in range(len(rows.codes)):
        q_row = rows.with_code[rows.codes[p_row] + code]
        # Exchanging p and q keeps T, so of two different rows one order counts for both.
        order = 2 * rows.codes[p_row] + code
        if q_row < 0 or order < 0:
            continue
        p_reach, q_reach, weight = rows.reach[p_row], rows.reach[q_row], 2.0 if order else 1.0
        p_step, q_step, end = 2 * p_reach + 1, 2 * q_reach + 1, min(p_reach, q_reach - last) + 1
        for z in range(max(-p_reach, -q_reach - last), end, WIDTH):
            p, q = z + p_reach, z + last + q_reach  # within their rows
            brackets = zeros(rows.numbers[2:] + rows.numbers[2:])
            for mu in range(rows.dimensions):
                p_at = count * (rows.dimensions * rows.firsts[p_row] + mu * p_step) + p
                q_at = count * (rows.dimensions * rows.firsts[q_row] + mu * q_step) + q
                brackets = add_direction(
                    group,
                    brackets,
                    load_several(rows.data, p_at, p_step, rows.numbers),
                    load_several(rows.data, q_at, q_step, rows.numbers),
                    load_several(leg, mu * count * WIDTH, WIDTH, rows.numbers),
                )
            store(terms, 0, imaginary_product(brackets))
            for lane in range(min(WIDTH, end - z)):
                one, other = rows.shells[rows.firsts[p_row] + p + lane], rows.shells[rows.firsts[q_row] + q + lane]
                sums[min(one, other), max(one, other)] += weight * terms[lane]


@formula
def add_direction(group: Group, brackets: Numbers, at_p: Numbers, at_minus_q: Numbers, at_k: Numbers) -> Numbers:
    """One μ of T's two brackets. They come as the real and imaginary parts of the first, then of the second."""
    n, f = group.generators, group.structure_constants
    (sin_p, cos_p), (sin_half_k, cos_half_k) = at_p[:2], at_k[:2]
    p_re, p_im, q_re, q_im = at_p[2 : 2 + n], at_p[2 + n :], at_minus_q[2 : 2 + n], at_minus_q[2 + n :]
    first = list(brackets[: 2 * n])
    for c in range(n):
        by_size: dict[float, tuple[Any, Any]] = defaultdict(lambda: (0, 0))  # f takes few values
        for a, b in np.argwhere(f[..., c] > 1e-12).tolist():
            re, im = by_size[size := round(float(f[a, b, c]), 15)]
            re = re + p_re[a] * q_re[b] + p_im[a] * q_im[b] - p_re[b] * q_re[a] - p_im[b] * q_im[a]
            im = im + p_im[a] * q_re[b] - p_re[a] * q_im[b] - p_im[b] * q_re[a] + p_re[b] * q_im[a]
            by_size[size] = re, im
        for size, (re, im) in by_size.items():
            first[c], first[n + c] = first[c] + size * cos_half_k * re, first[n + c] + size * cos_half_k * im
    sine = 2.0 * (sin_p * cos_half_k + cos_p * sin_half_k)
    return *first, *(total + sine * part for total, part in zip(brackets[2 * n :], at_k[2:], strict=True))


@formula
def imaginary_product(brackets: Numbers) -> Any:
    n = len(brackets) // 4
    return sum(brackets[c] * brackets[3 * n + c] + brackets[n + c] * brackets[2 * n + c] for c in range(n))
