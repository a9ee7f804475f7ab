"""D⁻¹ on a source in every spin and colour.

The solution is kept in double precision. From time to time it takes over what the search has gained, and its true
residual replaces the search's own. Each source must reach |b − Dψ| ≤ tolerance |b| on all sites, or else an error
says why.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import ConvergenceError
from hpclat.modes.conjugate_gradients import Convergence
from hpclat.quarks.bicgstab import BiCGstab, Numbers
from hpclat.quarks.checkerboard import EVEN, ODD
from hpclat.quarks.operator import Stencil, WilsonClover, hop, local
from hpclat.quarks.spinors import Spinor, SpinorField, Spinors, as_reals, get, minus, put
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.pairs import LANES, PAIRS, load_numbers, load_vectors, repeated
from hpclat.simd.vectors import store_several

FALL_BETWEEN_LOOKS = 1e-4  # well within single precision
MOST_STEPS_BETWEEN_LOOKS = 300  # a search that has gained nothing by then starts afresh
MARGIN = 0.9  # of the tolerance, at which a source's search stops
SOURCE_NORM = 1e6  # so that single precision holds the squares of the smallest residuals


class QuarkSolver:
    """It solves for the four spins of `colours` colours at a time, and lists how each search went in `searches`."""

    def __init__(self, operator: WilsonClover, colours: int, tolerance: float, max_steps: int) -> None:
        self.operator, self.tolerance, self.max_steps = operator, tolerance, max_steps
        self.board, self.colours, self._sources = operator.board, colours, 4 * colours
        self._search = BiCGstab(operator, self._sources)
        self._solution = [
            SpinorField(self.board, each, operator.colours, self._sources, complex) for each in (EVEN, ODD)
        ]
        self.searches: list[Convergence] = []

    def columns(self, profile: NDArray[np.float64], colours: range) -> Iterator[NDArray[np.complex128]]:
        """For each of the source's colours, Σ_y D⁻¹(x, y) profile(y) as [x, colour, spins].

        The profile is given on this rank's block. That block is flattened, and so is the spin matrix.
        """
        n = self.operator.colours
        units = np.eye(4 * n, dtype=complex)[4 * colours.start : 4 * colours.stop]
        units = units.reshape(-1, PAIRS, n, 2, 2).transpose(3, 0, 2, 1, 4).copy()
        source = Spinors(as_reals(units), ((),) * n, 1, units.shape[1], units.size)
        self.searches.append(self._solve([profile.take(places) for places in self.board.places], source))
        bundles = 4 // PAIRS
        for first in range(0, source.bundles, bundles):
            column = np.empty((profile.size, n, 2, 2, bundles, PAIRS), complex)
            for places, field in zip(self.board.places, self._solution, strict=True):
                column[places] = field.values[:, :, first : first + bundles].transpose(1, 3, 0, 5, 2, 4)
            yield column.reshape(-1, n, 16)

    @np.errstate(over="ignore", invalid="ignore")  # a search that runs wild ends in an error of its own
    def _solve(self, profile: list[NDArray[np.float64]], source: Spinors) -> Convergence:
        search, world = self._search, self.board.layout.world
        size = math.sqrt(world.sum(sum(each @ each for each in profile))) / SOURCE_NORM
        profile = [each / size for each in profile]
        for field in (*self._solution, search.gain):
            field.values[:] = 0
        aim = np.full(self._sources, MARGIN * self.tolerance * SOURCE_NORM * 2 * self.operator.kappa)  # for |A⁻¹r|
        steps, before = 0, 0.0
        while not (residuals := self._recompute(profile, source)).max() <= self.tolerance:
            if steps == self.max_steps or not np.isfinite(residuals).all():
                raise ConvergenceError(
                    f"the relative residual is {residuals.max():.3g} after {steps} steps, not {self.tolerance:g}"
                )
            self._solution[ODD].values += search.odd.values
            search.correct(afresh=residuals.max() >= before)
            aim = np.where(residuals > self.tolerance, np.minimum(aim, search.norms / 2), np.inf)
            steps += self._advance(aim, min(MOST_STEPS_BETWEEN_LOOKS, self.max_steps - steps))
            before = residuals.max()
        for field in self._solution:
            field.values *= size
        return Convergence(steps, float(residuals.max()))

    def _advance(self, aim: Numbers, most: int) -> int:
        """Search until the next look at the true residual is due, and add the gain. Gives the number of steps."""
        search, (even, odd) = self._search, self._solution
        next_look, steps = np.maximum(aim, FALL_BETWEEN_LOOKS * search.norms), 0
        while not steps or (steps < most and (search.norms > next_look).any()):
            search.step(moving=search.norms > aim)
            steps += 1
        self.operator.apply_k(search.gain, search.odd)
        even.values += search.gain.values
        odd.values -= search.odd.values
        search.gain.values[:] = 0
        return steps

    def _recompute(self, profile: list[NDArray[np.float64]], source: Spinors) -> Numbers:
        """The norms of the true residuals r. The search gets A⁻¹r."""
        search, operator = self._search, self.operator
        squares = np.zeros(self._sources * 4)
        for parity, rounded in (EVEN, search.spare), (ODD, search.odd):
            own, other = self._solution[parity], self._solution[1 - parity]
            other.refresh_halo()
            stencil = operator.exact[parity]
            true_residual(stencil, profile[parity], source, own.spinors, other.spinors, rounded.spinors, squares)
            apply_local(operator.rough[parity], rounded.spinors)
        return np.sqrt(self.board.layout.world.sum(squares).reshape(-1, 4).sum(axis=-1)) / SOURCE_NORM


@formula
def scaled(number: tuple[Lanes], spinor: Spinor) -> Any:
    return tuple(tuple(repeated(number[0]) * vector for vector in half) for half in spinor)


@formula
def plus_squares(total: tuple[Lanes], spinor: Spinor) -> tuple[Lanes]:
    return (sum((vector * vector for half in spinor for vector in half), total[0]),)


@kernel
def true_residual(
    exact: Stencil,
    profile: NDArray[np.float64],
    source: Spinors,
    own: Spinors,
    other: Spinors,
    rounded: Spinors,
    squares: NDArray[np.float64],
) -> None:
    """b − Dψ on the sites of one parity. Its squares are added to the flattened squares[bundle, lane]."""
    for site in range(own.sites):
        for bundle in range(own.bundles):
            x = site, bundle
            hopped = hop(exact, other, x)
            b = scaled(load_numbers(profile, site, 1, ((),)), get(source, (0, bundle)))
            r = minus(minus(b, hopped), local(exact, site, get(own, x)))
            put(rounded, x, r)
            store_several(squares, LANES * bundle, 0, plus_squares(load_vectors(squares, LANES * bundle, 0, ((),)), r))


@kernel
def apply_local(stencil: Stencil, psi: Spinors) -> None:
    for site in range(psi.sites):
        for bundle in range(psi.bundles):
            x = site, bundle
            put(psi, x, local(stencil, site, get(psi, x)))
