"""Preconditioned conjugate gradients for A x = b, with A symmetric and positive.

The result satisfies |b − A x| ≤ tolerance |b|, checked by applying A to it. The norm is that of the whole field, so
several right-hand sides in one field count as one. Anything else is a ConvergenceError.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from hpclat.errors import ConvergenceError


class Vector(Protocol):
    def zeros_like(self) -> Self: ...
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


class ConjugateGradients(Generic[V]):
    def __init__(self, operator: Operator[V], preconditioner: Operator[V], like: V) -> None:
        self.operator = operator
        self.preconditioner = preconditioner
        self._work = like.zeros_like(), like.zeros_like(), like.zeros_like()

    def solve(self, b: V, x: V, tolerance: float, max_steps: int) -> Convergence:
        """Improve x until it solves A x = b."""
        r, _, image = self._work
        size, steps = math.sqrt(b.dot(b)), 0
        while True:
            # The residual of the recursion drifts from the true one, so it only says when to look.
            self.operator(x, image)
            r.assign(b)
            r.combine(1.0, -1.0, image)
            residual = math.sqrt(r.dot(r)) / size
            if residual <= tolerance:
                return Convergence(steps, residual)
            if steps >= max_steps:
                raise OutOfSteps(f"the relative residual is {residual:.3g} after {steps} steps, not {tolerance:g}")
            steps += self._iterate(x, tolerance * size, max_steps - steps)

    def _iterate(self, x: V, target: float, max_steps: int) -> int:
        r, p, image = self._work
        self.preconditioner(r, p)
        rho = r.dot(p)
        for step in range(1, max_steps + 1):
            self.operator(p, image)
            curvature = p.dot(image)
            if not curvature > 0:
                raise NotPositive(f"a search direction has p·Mp = {curvature:.3g}, which is not positive")
            x.combine(1.0, rho / curvature, p)
            r.combine(1.0, -rho / curvature, image)
            if r.dot(r) <= target**2:
                return step
            self.preconditioner(r, image)
            rho, last_rho = r.dot(image), rho
            p.combine(rho / last_rho, 1.0, image)
        return max_steps
