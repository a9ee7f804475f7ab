"""The inverse Faddeev-Popov operator on a source in every colour."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import ConvergenceError
from hpclat.gauge.links import GroupField
from hpclat.lattice.laplacian import InverseLaplacian
from hpclat.modes.conjugate_gradients import ConjugateGradients, Convergence, Failure, OutOfSteps, Problem, norm
from hpclat.modes.faddeev_popov import FaddeevPopov
from hpclat.settings import Solver

Reals = NDArray[np.float64]

PROBE = 1e-3  # of one mode's share in a source of noise
SINGULAR = 1e-6  # an eigenvalue this much below the Laplacian's lowest counts as zero
ROUNDING = 1e-14  # times |x|/|b|, a bound on the relative residual that double precision sustains
LOOSE = 1e-11  # above this θ, the gauge may still be fixed to a saddle of F
NO_INVERSE = (
    "the Faddeev-Popov operator has zero or negative modes beyond the constants, so no ghost exists on this field: "
    "it lies on the Gribov horizon, or is not at a maximum of F. Fields within a subgroup or the centre often do"
)


class GhostSolver:
    """It solves for `count` right-hand sides at a time, and lists how each such search went in `searches`.

    `theta` is how far the links may be from Landau gauge.
    """

    def __init__(self, links: GroupField, settings: Solver, count: int, theta: float = 0.0) -> None:
        self.settings, self.group, self.theta = settings, links.group, theta
        self._links, self._rough_links = links, links.in_single_precision()
        exact, rough = FaddeevPopov(links), FaddeevPopov(self._rough_links, projected=theta > LOOSE)
        self._source, self._solution, like = exact.vectors(count), exact.vectors(count), rough.vectors(count)
        self._solver = ConjugateGradients(Problem(exact, self._source), Problem(rough, like), InverseLaplacian(like))
        self.searches: list[Convergence] = []

    def columns(self, profiles: Sequence[Reals]) -> Iterator[tuple[int, int, list[Reals]]]:
        """Each a and b, with Σ_y (M⁻¹)^{ab}(x, y) f(y) for each profile f, whose lattice mean must be zero."""
        for b, slots in self._colours(profiles):
            for a in range(self.group.generators):
                yield a, b, [self._solution[slot, a] for slot in slots]

    def parts(self, profile: Reals, weights: NDArray[np.float64]) -> Reals:
        """Σ_ab weights[a, b, part] Σ_y (M⁻¹)^{ab}(x, y) f(y), as [part, *site]."""
        parts = np.zeros((weights.shape[-1], *profile.shape))
        for b, (slot,) in self._colours([profile]):
            for a, part in zip(*np.nonzero(weights[:, b]), strict=True):
                parts[part] += weights[a, b, part] * self._solution[slot, a]
        return parts

    def require_inverse(self) -> None:
        """Solve for noise, which meets any zero mode. A plane wave can miss one, on a field with a symmetry."""
        self._rough_links.assign(self._links)
        generator = np.random.default_rng(self._links.layout.world.rank)
        for which in self._source:
            self._source[which] = generator.normal(size=self._links.layout.shape)
        self._source.remove_constants()
        self._search(PROBE / norm(self._source))

    def _colours(self, profiles: Sequence[Reals]) -> Iterator[tuple[int, list[int]]]:
        """Solve for each colour of the sources, and give it with the slots of their solutions."""
        slots = np.arange(self._source.slots).reshape(-1, len(profiles)).tolist()
        self._rough_links.assign(self._links)
        for first in range(0, self.group.generators, len(slots)):
            self._source.clear()
            for b, own in enumerate(slots, first):
                for slot, profile in zip(own, profiles, strict=True):
                    self._source[slot, b] = profile
            self.searches.append(self._search(self.settings.tolerance))
            yield from enumerate(slots, first)

    def _search(self, tolerance: float) -> Convergence:
        try:
            found = self._solver.solve(self._source, self._solution, tolerance, self.settings.max_iterations)
        except Failure as failure:
            raise ConvergenceError(self._cause(failure)) from None
        if self._is_singular():
            raise ConvergenceError(NO_INVERSE)
        return found

    def _cause(self, failure: Failure) -> str:
        if isinstance(failure, OutOfSteps):
            return (
                f"the Faddeev-Popov solve did not converge within solver.max_iterations: {failure}. "
                "Raise max_iterations and run the same command again"
            )
        if not self._is_singular() and failure.least < (floor := ROUNDING * self._gain()):
            return (
                f"solver.tolerance = {self.settings.tolerance:g} is below what double precision reaches on this field. "
                f"Set it to {10.0 ** math.ceil(math.log10(10 * floor)):g} or more, and run the same command again"
            )
        if self.theta > LOOSE:
            return (
                f"the Faddeev-Popov operator is not positive, since gauge_fixing.theta = {self.theta:g} can stop "
                "short of a maximum of F. Set it to 1e-14, and run the same command again"
            )
        return NO_INVERSE

    def _gain(self) -> float:
        """|x|/|b|, which is at most one over the lowest eigenvalue."""
        return norm(self._solution) / norm(self._source)

    def _is_singular(self) -> bool:
        lowest = 4 * math.sin(math.pi / max(self._links.layout.decomposition.shape)) ** 2
        return not SINGULAR * lowest * self._gain() < 1
