"""Preconditioned block conjugate gradients for A X = B, with A symmetric and positive.

The columns share their search directions, and so find A's few low modes once for all. The result satisfies
|B − A X| ≤ tolerance |B| in the norm of all columns together, checked by applying A to it. Anything else is a
ConvergenceError.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpclat.errors import ConvergenceError
from hpclat.modes.block import Block, Matrix

FALL_BETWEEN_LOOKS = 1e-4  # well within single precision
DEPENDENT = 1e-6  # a curvature this much below the largest is lost in single precision
DOUBTFUL = 1e-3  # one this small may be negative by rounding. If not, it stands out once the others have fallen
PATIENCE = 100  # steps without halving the residual, or as many as went before if those are more


# Of p, a block to write A p into, and r. It gives pᵀ A p and pᵀ r.
Operator = Callable[[Block, Block, Block], tuple[Matrix, Matrix]]


class Failure(ConvergenceError):
    """A search that did not reach its tolerance. `least` is the smallest relative residual that it saw."""

    def __init__(self, message: str, least: float) -> None:
        super().__init__(message)
        self.least = least


class NotPositive(Failure):
    """It met a direction with p·Ap ≤ 0."""


class Stalled(Failure):
    """It has stopped gaining, so more steps would not help."""


class OutOfSteps(Failure):
    """It was still gaining when the steps ran out."""


class Convergence(NamedTuple):
    steps: int
    residual: float  # true and relative


class Problem(NamedTuple):
    """An operator, and a block of the kind that it takes."""

    operator: Operator
    like: Block


class ConjugateGradients:
    """The search runs on the `rough` problem, which may have less precision. The `exact` one corrects and judges it."""

    def __init__(self, exact: Problem, rough: Problem, preconditioner: Callable[[Block, Block], None]) -> None:
        self.exact, self.rough, self.preconditioner = exact.operator, rough.operator, preconditioner
        self._true_residual = exact.like.zeros_like()
        self._work = [rough.like, *(rough.like.zeros_like() for _ in range(4))]

    def solve(self, b: Block, x: Block, tolerance: float, max_steps: int) -> Convergence:
        """Make x solve A x = b."""
        r, z, p, image, gain = self._work
        size, estimate, next_look, inverse = norm(b), 1.0, max(tolerance, FALL_BETWEEN_LOOKS), None
        least, last_gain = math.inf, 0
        r.assign(b)
        x.clear()
        gain.clear()
        for step in itertools.count():
            # The residual of the recursion drifts from the true one, which replaces it from time to time.
            if estimate <= next_look or step == max_steps:
                x.combine(1.0, 1.0, gain)
                gain.clear()
                residual = self._recompute(r, b, x) / size
                if residual <= tolerance:
                    break
                estimate, next_look = residual, max(tolerance, FALL_BETWEEN_LOOKS * residual)
            if estimate < least / 2:
                least, last_gain = estimate, step
            if (stalled := step > last_gain + max(PATIENCE, last_gain)) or step == max_steps:
                complaint = f"the relative residual is {estimate:.3g} after {step} steps, not {tolerance:g}"
                raise (Stalled if stalled else OutOfSteps)(complaint, min(least, estimate))

            self.preconditioner(r, z)
            if inverse is not None:
                z.add_mixture(p, -inverse @ image.overlaps(z))
            p, z = z, p
            curvature, descent = self.rough(p, image, r)
            inverse = inverse_where_known(curvature, min(least, estimate))
            alpha = inverse @ descent
            gain.add_mixture(p, alpha)
            estimate = math.sqrt(b.layout.world.sum(r.add_mixture(image, -alpha))) / size
        return Convergence(step, residual)

    def _recompute(self, r: Block, b: Block, x: Block) -> float:
        """r = b − A x, and its norm before it is rounded."""
        self.exact(x, self._true_residual, b)
        self._true_residual.combine(-1.0, 1.0, b)
        r.assign(self._true_residual)
        return norm(self._true_residual)


def inverse_where_known(curvature: Matrix, least: float) -> Matrix:
    """Columns that vanish or depend on the others, as on a free field, give no direction of their own."""
    values, vectors = np.linalg.eigh(curvature)
    if not values[0] > -DOUBTFUL * values[-1]:
        raise NotPositive(f"a search direction has p·Mp = {values[0]:.3g}, which is not positive", least)
    known = values > max(DEPENDENT * values[-1], -10 * values[0])
    return vectors[:, known] / values[known] @ vectors[:, known].T


def norm(block: Block) -> float:
    return math.sqrt(block.dot(block))
