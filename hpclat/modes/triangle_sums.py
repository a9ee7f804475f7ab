"""Three gluons contracted with the Wilson action's vertex, on every triangle within a ball of momenta.

The vertex has three terms, which turn into each other as the legs go round. So over all orderings of a triangle it
is enough to sum the first. With B = p̂² Ã and q = −k − p, that is

    T(p, k) = f^abc [Σ_μ cos(k_μ/2) B^a_μ(p) B^b_μ(q)] [Σ_μ 2 sin(p_μ + k_μ/2) B^c_μ(k)].

B(q) is the conjugate of B(p + k), so for one k both p and p + k run along rows of the ball. Rows are short, so a vector
holds the four μ of one momentum, or of as many neighbours as fit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.modes.ball import Ball
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import load, load_several, store, zeros

Indices = NDArray[np.intp]
Reals = NDArray[np.float64]

DIRECTIONS = 4
TOGETHER = WIDTH // DIRECTIONS  # momenta in a vector


class Rows(NamedTuple):
    """The ball, as its rows along the last axis."""

    field: Reals  # B as [momentum, number, lane]
    numbers: tuple[tuple[()], ...]  # one entry for each: the colours' real parts, and then their imaginary parts
    places: Indices  # [row, μ] of its other components, in `Side.sines`
    codes: Indices  # stand for those components, and add as they do
    with_code: Indices  # the row, or −1; negative codes count from the end
    middles: Indices  # each row's momentum whose last component is zero
    reach: Indices  # the last components run from −reach to reach
    shells: Indices  # of each momentum


class Side(NamedTuple):
    """The third side, k."""

    code: int
    last: int  # component
    field: Reals  # B as [μ, number, lane], alike in all lanes
    cosines: Reals  # cos(k_μ/2) as [lane]
    sines: Reals  # 2 sin(p_μ + k_μ/2) as [μ, n_μ + the largest radius, lane of one momentum]


class TriangleSums:
    def __init__(self, group: Group, ball: Ball, field: NDArray[np.complex128]) -> None:
        """`field` is Ã[a, μ, momentum]."""
        self.group, self.ball, self.field = group, ball, field
        (n, d, count), radius = field.shape, ball.radii.max()
        self._numbers = np.zeros((count + TOGETHER, 2 * n, DIRECTIONS))
        self._numbers[:count, :, :d] = np.moveaxis(np.concatenate([field.real, field.imag]) * ball.hat2, -1, 0)
        vectors = np.concatenate([self._numbers[i : i + count] for i in range(TOGETHER)], axis=-1)
        self._angles = 2 * np.pi * np.arange(-radius, radius + TOGETHER) / np.array(ball.shape)[:, None]

        spans = 4 * ball.radii[:-1] + 1
        self._codes = ball.momenta[:, :-1] @ (np.cumprod(spans[::-1])[::-1] // spans)
        codes, firsts, lengths = np.unique(self._codes, return_index=True, return_counts=True)
        with_code = np.full(spans.prod(), -1)
        with_code[codes] = range(len(codes))
        places, reach = ball.momenta[firsts, :-1] + radius, lengths // 2
        self._rows = Rows(vectors, ((),) * (2 * n), places, codes, with_code, firsts + reach, reach, ball.shells)

    def add(self, k: int, sums: Reals) -> None:
        """Add Im T of every p, for the k-th momentum, to sums[lower shell of p and q, higher shell]."""
        n = self.ball.momenta[k]
        half = np.pi * n / self.ball.shape
        cosines = np.zeros((TOGETHER, DIRECTIONS))
        cosines[:, : len(n)] = np.cos(half)
        sines = 2 * np.sin(self._angles + half[:, None])[..., None].repeat(DIRECTIONS, axis=-1)
        side = Side(self._codes[k], n[-1], self._numbers[k].T.repeat(WIDTH), cosines.ravel(), sines)
        add_terms(self.group, self._rows, side, self.ball.radii.max(), sums, np.empty(WIDTH))


@kernel
def add_terms(group: Group, rows: Rows, k: Side, radius: int, sums: Reals, terms: Reals) -> None:
    size, last_axis = len(rows.numbers) * WIDTH, rows.places.shape[1]
    for p_row in range(len(rows.codes)):
        q_row = rows.with_code[rows.codes[p_row] + k.code]
        # Exchanging p and q keeps T, so of two different rows one order counts for both.
        order = 2 * rows.codes[p_row] + k.code
        if q_row < 0 or order < 0:
            continue
        of_the_row = zeros(rows.numbers)  # the second bracket, but for the last axis
        for mu in range(last_axis):
            at_k = load_several(k.field, mu * size, WIDTH, rows.numbers)
            of_the_row = add_scaled(of_the_row, k.sines[mu, rows.places[p_row, mu], 0], at_k)
        p_reach, q_reach = rows.reach[p_row], rows.reach[q_row]
        end = min(p_reach, q_reach - k.last) + 1
        for z in range(max(-p_reach, -q_reach - k.last), end, TOGETHER):
            p, minus_q = rows.middles[p_row] + z, rows.middles[q_row] + z + k.last
            sine = load(k.sines[last_axis], (z + radius) * DIRECTIONS)
            second = add_scaled(of_the_row, sine, load_several(k.field, last_axis * size, WIDTH, rows.numbers))
            at_p = load_several(rows.field, p * size, WIDTH, rows.numbers)
            at_minus_q = load_several(rows.field, minus_q * size, WIDTH, rows.numbers)
            store(terms, 0, imaginary_part(group, load(k.cosines, 0), at_p, at_minus_q, second))
            for i in range(min(TOGETHER, end - z)):
                term = terms[4 * i] + terms[4 * i + 1] + terms[4 * i + 2] + terms[4 * i + 3]
                one, other = rows.shells[p + i], rows.shells[minus_q + i]
                sums[min(one, other), max(one, other)] += 2 * term if order else term


@formula
def add_scaled(total: Numbers, factor: Any, term: Numbers) -> Numbers:
    return tuple(so_far + factor * part for so_far, part in zip(total, term, strict=True))


@formula
def imaginary_part(group: Group, factor: Any, p: Numbers, minus_q: Numbers, second: Numbers) -> Any:
    """Of factor × f^abc p^a (minus_q^b)* second^c."""
    n, f = group.generators, group.structure_constants
    sums: list[Any] = [0, 0]
    for a, b in zip(*np.triu_indices(n, 1), strict=True):
        if colours := np.flatnonzero(np.abs(f[a, b]) > 1e-12).tolist():
            re = p[a] * minus_q[b] + p[n + a] * minus_q[n + b] - p[b] * minus_q[a] - p[n + b] * minus_q[n + a]
            im = p[n + a] * minus_q[b] - p[a] * minus_q[n + b] - p[n + b] * minus_q[a] + p[b] * minus_q[n + a]
            sums[0] += re * sum(float(f[a, b, c]) * second[n + c] for c in colours)
            sums[1] += im * sum(float(f[a, b, c]) * second[c] for c in colours)
    return factor * (sums[0] + sums[1])
