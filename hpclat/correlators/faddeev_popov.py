"""The Faddeev-Popov operator M, the Hessian of −Σ u0, and its inverse on plane waves."""

import math

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.conjugate_gradients import ConjugateGradients, Convergence, NotPositive, OutOfSteps
from hpclat.errors import ConvergenceError
from hpclat.kernels import faddeev_popov
from hpclat.lattice.field import Field
from hpclat.lattice.laplacian import InverseLaplacian
from hpclat.settings import Solver

RIGHT_HAND_SIDES = 6  # slot 2b holds the cosine in colour b, and slot 2b + 1 the sine


class FaddeevPopov:
    """M on whatever `links` holds at the time. Constants are zero modes only as far as θ = 0, and are projected out."""

    def __init__(self, links: Field) -> None:
        self.links = links

    def __call__(self, omega: Field, result: Field) -> None:
        omega.refresh_halos()
        faddeev_popov.apply(self.links.sites, omega.sites, omega.layout.lines, result.sites)
        result.remove_constants()


class PlaneWaveSolver:
    def __init__(self, links: Field, settings: Solver) -> None:
        self.settings = settings
        self._source = Field(links.layout, RIGHT_HAND_SIDES, 3, interleaved=True)
        self._solution = self._source.zeros_like()
        preconditioner = InverseLaplacian(links.layout, RIGHT_HAND_SIDES)
        rough = Field(links.layout, RIGHT_HAND_SIDES, 3, np.float32, interleaved=True)  # halves the memory traffic
        self._solver = ConjugateGradients(FaddeevPopov(links), preconditioner, self._source, rough)

    def solve(self, n: NDArray[np.int64]) -> Convergence:
        """Find Σ_y (M⁻¹)^{ab}(x, y) e^{iq·y}, with q = 2πn/N, for `solution` to hand out."""
        decomposition = self._source.layout.decomposition
        axes = zip(np.ogrid[decomposition.slices], n, decomposition.shape, strict=True)
        wave = math.prod(np.exp(2j * np.pi * (x * n_mu % extent) / extent) for x, n_mu, extent in axes)
        for b in range(3):
            self._source[2 * b, b], self._source[2 * b + 1, b] = wave.real, wave.imag
        self._solution.data[:] = 0.0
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

    def solution(self, a: int, b: int) -> NDArray[np.complex128]:
        return self._solution[2 * b, a] + 1j * self._solution[2 * b + 1, a]
