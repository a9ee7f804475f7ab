"""The inverse Faddeev-Popov operator on a source in every colour."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import ConvergenceError
from hpclat.gauge.links import GroupField
from hpclat.lattice.laplacian import InverseLaplacian
from hpclat.modes.conjugate_gradients import ConjugateGradients, Convergence, NotPositive, OutOfSteps, Problem
from hpclat.modes.faddeev_popov import FaddeevPopov
from hpclat.settings import Solver

Reals = NDArray[np.float64]


class GhostSolver:
    """It solves for `group.sources_together` colours at a time, and lists how each such search went in `searches`."""

    def __init__(self, links: GroupField, settings: Solver, profiles: int) -> None:
        self.settings, self.group = settings, links.group
        self._links, self._rough_links = links, links.in_single_precision()
        exact, rough = FaddeevPopov(links), FaddeevPopov(self._rough_links)
        count = profiles * links.group.sources_together
        self._source, self._solution, like = exact.vectors(count), exact.vectors(count), rough.vectors(count)
        self._solver = ConjugateGradients(Problem(exact, self._source), Problem(rough, like), InverseLaplacian(like))
        self.searches: list[Convergence] = []

    def columns(self, profiles: Sequence[Reals]) -> Iterator[tuple[int, int, list[Reals]]]:
        """Each a and b, with Σ_y (M⁻¹)^{ab}(x, y) f(y) for each profile f, whose lattice mean must be zero."""
        n = self.group.generators
        for b, first in self._colours(profiles):
            for a in range(n):
                yield a, b, [self._solution[slot, first + a] for slot in range(len(profiles))]

    def trace(self, profile: Reals) -> Reals:
        """Σ_a Σ_y (M⁻¹)^{aa}(x, y) f(y)"""
        return np.asarray(sum(self._solution[0, first + b] for b, first in self._colours([profile])))

    def _colours(self, profiles: Sequence[Reals]) -> Iterator[tuple[int, int]]:
        """Solve for each colour of the source in turn, and give it with the first component of its solution."""
        n, together = self.group.generators, self.group.sources_together
        self._rough_links.assign(self._links)
        for first in range(0, n, together):
            self._source.clear()
            for slot, k in np.ndindex(len(profiles), together):
                self._source[slot, k * n + first + k] = profiles[slot]
            self.searches.append(self._search())
            yield from ((first + k, k * n) for k in range(together))

    def _search(self) -> Convergence:
        self._solution.clear()
        try:
            return self._solver.solve(
                self._source, self._solution, self.settings.tolerance, self.settings.max_iterations
            )
        except OutOfSteps as error:
            raise ConvergenceError(
                f"the Faddeev-Popov solve did not converge within solver.max_iterations: {error}. "
                "Raise max_iterations and run the same command again"
            ) from None
        except NotPositive as error:
            raise ConvergenceError(
                f"the Faddeev-Popov operator has no inverse here: {error}, so the field is not at a maximum of F"
            ) from None
