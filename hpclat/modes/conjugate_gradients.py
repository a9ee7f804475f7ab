"""Preconditioned conjugate gradients for A x = b, with A symmetric and positive.

The result satisfies |b − A x| ≤ tolerance |b|, checked by applying A to it. The norm is that of the whole field, so
several right-hand sides in one field count as one. Anything else is a ConvergenceError.
"""

import itertools
import math
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from hpclat.errors import ConvergenceError

FALL_BETWEEN_LOOKS = 1e-4  # well within single precision


class Vector(Protocol):
    def zeros_like(self) -> Self: ...
    def clear(self) -> None: ...
    def assign(self, other: Self) -> None: ...
    def combine(self, own_factor: float, factor: float, other: Self) -> None: ...
    def dot(self, other: Self) -> float: ...


V = TypeVar("V", bound=Vector)
Operator = Callable[[V, V], None]  # writes its value at the first argument into the second


class NotPositive(ConvergenceError):
    """The search met a direction with p·Ap ≤ 0."""


class OutOfSteps(ConvergenceError):
    """The tolerance was not reached in the steps allowed."""


class Convergence(NamedTuple):
    steps: int
    residual: float  # true and relative


class Problem(NamedTuple, Generic[V]):
    """An operator, and a vector of the kind that it takes."""

    operator: Operator[V]
    like: V


class ConjugateGradients(Generic[V]):
    """The search runs on the `rough` problem, which may have less precision. The `exact` one corrects and judges it."""

    def __init__(self, exact: Problem[V], rough: Problem[V], preconditioner: Operator[V]) -> None:
        self.exact, self.rough, self.preconditioner = exact.operator, rough.operator, preconditioner
        self._true_residual = exact.like.zeros_like()
        self._work = [rough.like, *(rough.like.zeros_like() for _ in range(3))]

    def solve(self, b: V, x: V, tolerance: float, max_steps: int) -> Convergence:
        """Improve x until it solves A x = b."""
        r, p, image, gain = self._work
        size, estimate, next_look, rho = norm(b), 0.0, 0.0, math.inf
        gain.clear()
        for step in itertools.count():
            # The residual of the recursion drifts from the true one, which replaces it from time to time.
            if estimate <= next_look or step == max_steps:
                x.combine(1.0, 1.0, gain)
                gain.clear()
                residual = self._recompute(r, b, x) / size
                if residual <= tolerance:
                    break
                if step == max_steps:
                    raise OutOfSteps(f"the relative residual is {residual:.3g} after {step} steps, not {tolerance:g}")
                if residual > 2 * estimate:  # the old directions no longer fit
                    rho = math.inf
                next_look = max(tolerance, FALL_BETWEEN_LOOKS * residual)

            self.preconditioner(r, image)
            rho, last_rho = r.dot(image), rho
            if last_rho == math.inf:
                p.assign(image)
            else:
                p.combine(rho / last_rho, 1.0, image)
            self.rough(p, image)
            curvature = p.dot(image)
            if not curvature > 0:
                raise NotPositive(f"a search direction has p·Mp = {curvature:.3g}, which is not positive")
            gain.combine(1.0, rho / curvature, p)
            r.combine(1.0, -rho / curvature, image)
            estimate = norm(r) / size
        return Convergence(step, residual)

    def _recompute(self, r: V, b: V, x: V) -> float:
        """r = b − A x, and its norm before it is rounded."""
        self.exact(x, self._true_residual)
        self._true_residual.combine(-1.0, 1.0, b)
        r.assign(self._true_residual)
        return norm(self._true_residual)


def norm(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))
