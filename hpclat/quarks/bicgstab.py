"""The search for a solution, in single precision and on the even sites alone.

With K = A⁻¹H, the even sites of D ψ = b obey M ψ = A⁻¹b − K A⁻¹b, where M = 1 − K². BiCGstab (van der Vorst) solves
that for each source with its own coefficients. The fields outgrow the caches, so a step passes over them as seldom as
it can: the scalar products are taken while M is applied, and all that follows from them is done in one loop.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.quarks.checkerboard import EVEN, ODD
from hpclat.quarks.operator import Stencil, WilsonClover, k_times
from hpclat.quarks.spinors import Spinor, SpinorField, Spinors, as_reals, get, minus, put
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.pairs import LANES, PAIR, PAIRS, load_pairs, load_vectors, plus_i_times, repeated, swapped
from hpclat.simd.vectors import plus, store_several

Numbers = NDArray[Any]  # one for each source

SITES_TO_A_SUM = 256  # few enough to add up in single precision
PARTS = ((),) * 8  # of the `Products`
SMALLEST_COSINE = 0.7


class Products(NamedTuple):
    """Of a field ψ, its image φ = Mψ and the shadow residual. The first of each pair is conjugated."""

    shadow_psi: Numbers
    shadow_image: Numbers
    image_psi: Numbers
    psi_psi: Numbers
    image_image: Numbers


class BiCGstab:
    """Each `step` adds to `gain` and takes the image of that from `residual`, whose norms are `norms`."""

    def __init__(self, operator: WilsonClover, sources: int) -> None:
        self.operator, board = operator, operator.board
        self.gain, self.residual, self._direction, self._v, self.spare, self.odd = (
            SpinorField(board, parity, operator.colours, sources, np.complex64) for parity in [EVEN] * 5 + [ODD]
        )
        # The usual shadow, the source itself, can break down on a point source. One random field serves all.
        random = np.random.default_rng(board.layout.world.rank)
        self._shadow = random.random(board.sizes[EVEN] * 2 * operator.colours * PAIR, np.float32) - np.float32(0.5)
        self._sums = np.zeros((board.sizes[EVEN] // SITES_TO_A_SUM + 1, sources // PAIRS, len(PARTS), LANES), "f")

    def _subtract_k(self, psi: SpinorField, image: SpinorField) -> Products:
        """image = ψ − K odd"""
        self.odd.refresh_halo()
        self._sums[:] = 0
        rough = self.operator.rough[EVEN]
        subtract_k(rough, self.odd.spinors, psi.spinors, image.spinors, self._shadow, self._sums.ravel())
        sums = self.operator.board.layout.world.sum(self._sums.sum(axis=0, dtype=float))
        parts = sums.swapaxes(0, 1).reshape(len(PARTS), -1, PAIR)
        real, imaginary = parts.sum(axis=-1), parts @ (1, -1, 1, -1)
        return Products(*(real[:3] + 1j * imaginary[3:6]), *real[6:])

    def correct(self, afresh: bool) -> None:
        """Replace the residual by spare − K odd. Unless `afresh`, the search keeps what it has learnt."""
        products = self._subtract_k(self.spare, self.residual)
        self._rho, self.norms = products.shadow_image, np.sqrt(products.image_image)
        if afresh:
            self._direction.values[:] = self.residual.values

    def step(self, moving: NDArray[np.bool_]) -> None:
        """The sources that are not `moving` stay where they are."""
        r, p, v, t = self.residual, self._direction, self._v, self.spare
        self.operator.apply_k(p, self.odd)
        sigma = self._subtract_k(p, v).shadow_image
        alpha = quotient(moving * self._rho, sigma)
        add_multiple(r.spinors, in_lanes(-alpha), v.spinors)
        self.operator.apply_k(r, self.odd)
        of = self._subtract_k(r, t)
        # A small ω would cost ρ its accuracy (Sleijpen and van der Vorst).
        cosine = quotient(abs(of.image_psi), np.sqrt(of.psi_psi * of.image_image))
        omega = moving * quotient(of.image_psi, of.image_image) * np.maximum(1, quotient(SMALLEST_COSINE, cosine))
        self._rho = of.shadow_psi - omega * of.shadow_image
        beta = quotient(self._rho, sigma * omega)
        advance(self.gain.spinors, r.spinors, p.spinors, v.spinors, t.spinors, in_lanes(alpha, omega, beta))
        self.norms = np.sqrt(
            abs(of.psi_psi - 2 * (omega.conj() * of.image_psi).real + abs(omega) ** 2 * of.image_image)
        )


def quotient(a: Any, b: Numbers) -> Numbers:
    """0 where b vanishes, as for a source that is solved exactly."""
    return a / np.where(b == 0, np.inf, b)


def in_lanes(*factors: Numbers) -> NDArray[np.floating]:
    """The flattened [bundle, factor, real and imaginary part, lane]."""
    parts = np.array([(each.real, each.imag) for each in factors], np.float32).repeat(PAIR, axis=-1)
    return as_reals(np.ascontiguousarray(parts.reshape(2 * len(factors), -1, LANES).swapaxes(0, 1)))


@formula
def plus_multiple(total: Spinor, factor: tuple[Lanes, Lanes], term: Spinor) -> Any:
    halves = (zip(*pair, strict=True) for pair in zip(total, term, strict=True))
    return tuple(tuple(plus_i_times(a + factor[0] * b, factor[1] * b) for a, b in half) for half in halves)


@formula
def negated(factor: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    return -factor[0], -factor[1]


@formula
def parts_of_products(shadow: Spinor, psi: Spinor, image: Spinor) -> tuple[Any, ...]:
    """The lanes of Σ a b add up to Re a†b, and those of Σ a swapped(b), with alternating signs, to Im a†b."""
    s, a, b = [repeated(pair) for pair in shadow[0] + shadow[1]], psi[0] + psi[1], image[0] + image[1]
    a_swapped, b_swapped = [*map(swapped, a)], [*map(swapped, b)]
    pairs = (s, a), (s, b), (b, a), (s, a_swapped), (s, b_swapped), (b, a_swapped), (a, a), (b, b)
    return tuple(sum(x * y for x, y in zip(*pair, strict=True)) for pair in pairs)


@inline
def factor(factors: NDArray[np.floating], which: int) -> tuple[Lanes, Lanes]:
    return load_vectors(factors, 2 * LANES * which, LANES, ((), ()))


@kernel
def subtract_k(
    rough: Stencil, odd: Spinors, psi: Spinors, image: Spinors, shadow: NDArray[np.floating], sums: NDArray[np.floating]
) -> None:
    half = PAIR * len(psi.colours)
    for site in range(image.sites):
        for bundle in range(image.bundles):
            x = site, bundle
            hopped = k_times(rough, odd, x)
            own = get(psi, x)
            result = minus(own, hopped)
            put(image, x, result)
            upper = load_pairs(shadow, 2 * site * half, PAIR, psi.colours)
            lower = load_pairs(shadow, (2 * site + 1) * half, PAIR, psi.colours)
            at = (site // SITES_TO_A_SUM * image.bundles + bundle) * len(PARTS) * LANES
            totals = plus(load_vectors(sums, at, LANES, PARTS), parts_of_products((upper, lower), own, result))
            store_several(sums, at, LANES, totals)


@kernel
def add_multiple(total: Spinors, factors: NDArray[np.floating], term: Spinors) -> None:
    for site in range(total.sites):
        for bundle in range(total.bundles):
            x = site, bundle
            put(total, x, plus_multiple(get(total, x), factor(factors, bundle), get(term, x)))


@kernel
def advance(gain: Spinors, r: Spinors, p: Spinors, v: Spinors, t: Spinors, factors: NDArray[np.floating]) -> None:
    """gain += α p + ω r, then r −= ω t, then p = r + β (p − ω v)."""
    for site in range(r.sites):
        for bundle in range(r.bundles):
            x = site, bundle
            alpha, omega = factor(factors, 3 * bundle), factor(factors, 3 * bundle + 1)
            beta = factor(factors, 3 * bundle + 2)
            put(gain, x, plus_multiple(plus_multiple(get(gain, x), alpha, get(p, x)), omega, get(r, x)))
            put(r, x, plus_multiple(get(r, x), negated(omega), get(t, x)))
            put(p, x, plus_multiple(get(r, x), beta, plus_multiple(get(p, x), negated(omega), get(v, x))))
