"""What the vertices on all triangles share: the key p2_max, and classes of triangles with their constants."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator

from hpclat.correlators.correlator import Momenta
from hpclat.correlators.derived import Stored
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.errors import InputError
from hpclat.modes.ball import Ball, radii
from hpclat.settings import Settings
from hpclat.settings.values import Number
from hpclat.symmetry.group import elements
from hpclat.theory import Theory

MOST_IN_THE_BOX, MOST_CLASSES = 2 * 10**6, 3 * 10**7
NO_WEIGHT = 1e-24  # what rounding leaves of a vertex with no transverse part
BINNED = "All their triangles are binned in s² = (p² + q² + k²)/2, and ŝ is s with p̂ for p."


class TriangleClasses(NamedTuple):
    ball: Ball
    shells: NDArray[np.intp]  # [class, side]
    count_: NDArray[np.int64]
    weight: NDArray[np.float64]


class InABall(Observable):
    """A vertex on every triangle whose sides have p² ≤ p2_max."""

    p2_max: Annotated[Number, Field(gt=0)]

    @field_validator("p2_max")
    @classmethod
    def _fits(cls, p2_max: float, info: ValidationInfo) -> float:
        if p2_max >= math.pi**2:
            raise ValueError("must be below π² = 9.87, in lattice units")
        if info.context and (box := math.prod(2 * r + 1 for r in radii(info.context, p2_max))) > MOST_IN_THE_BOX:
            raise ValueError(f"spans a box of {box} momenta on this lattice, and the limit is {MOST_IN_THE_BOX}")
        return p2_max

    @abstractmethod
    def classes(self, shape: Shape) -> TriangleClasses: ...

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        found = self.classes(theory.shape)
        return {"value": Row(found.weight.shape, float), "shell_z": Row(found.ball.p2[1:].shape, float)}

    def constants(self, theory: Theory, settings: Settings) -> Values:
        ball, shells, count, weight = self.classes(theory.shape)
        sizes = np.bincount(ball.shells)
        on_shells = {"p2": ball.p2, "hat_p2": np.bincount(ball.shells, ball.hat2) / sizes, "count": sizes}
        on_classes = {"p2": ball.p2[shells], "shells": shells - 1, "count": count, "weight": weight}
        return on_classes | {f"shell_{name}": values[1:] for name, values in on_shells.items()}

    def attributes(self) -> dict[str, Any]:
        return self.model_dump(exclude={"position"})

    def memory(self, theory: Theory) -> int:
        ball, shells, *_ = self.classes(theory.shape)
        return 120 * theory.group.generators * ball.momenta.size + 8 * len(ball.p2) ** 2 + 160 * len(shells)

    def tasks(self, shape: Shape) -> Momenta:
        """The third side, one of ±k, as its place in the ball. They are shuffled, since long ones cost less."""
        return np.random.default_rng(0).permutation(len(self.classes(shape).ball.momenta) // 2)


def shell_means(ball: Ball, propagators: NDArray[np.float64], tasks: Momenta) -> NDArray[np.float64]:
    """This rank's part of the mean of p̂² × a propagator over each shell, given the propagator at its tasks."""
    sums = np.bincount(ball.shells[tasks], ball.hat2[tasks] * propagators, minlength=len(ball.p2))
    return (2 * sums / np.bincount(ball.shells))[1:]


def shell_z(modes: Modes, ball: Ball, gluon: NDArray[np.complex128], tasks: Momenta) -> NDArray[np.float64]:
    """That of p̂²D, from Ã[a, μ, momentum]."""
    traces = (np.abs(gluon[..., tasks]) ** 2).sum(axis=(0, 1)) / (modes.group.generators * modes.volume)
    return shell_means(ball, traces / (len(modes.shape) - 1), tasks)


def checked_ball(name: str, shape: Shape, p2_max: float, orderings: int) -> Ball:
    """`orderings` of a triangle's sides belong to one class."""
    ball = Ball(shape, p2_max)
    if (most := min(len(ball.p2) ** 3, len(ball.momenta) ** 2 // len(elements(shape))) // orderings) > MOST_CLASSES:
        raise InputError(f"{name}.p2_max = {p2_max} makes up to {most} classes, and the limit is {MOST_CLASSES}")
    return ball


def tally(ball: Ball, sides: Sequence[Any], counts: NDArray[Any], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Some triangles by class, from the shell of each side, how often each counts and its weight."""
    keys = np.ravel_multi_index(tuple(sides), (len(ball.p2),) * 3)
    return summed_by_key(keys, counts, counts * weights)


def classes_of(name: str, p2_max: float, ball: Ball, tallies: Sequence[NDArray[np.float64]]) -> TriangleClasses:
    keys, count, weights = summed_by_key(*np.concatenate([np.zeros((3, 0)), *tallies], axis=1))
    if not len(keys):
        raise InputError(f"{name}.p2_max = {p2_max} leaves no triangle on the lattice {list(ball.shape)}: raise it")
    shells = np.stack(np.unravel_index(keys.astype(np.intp), (len(ball.p2),) * 3), axis=-1)
    mean = np.where(weights > NO_WEIGHT * count, weights / count, 0.0)
    return TriangleClasses(ball, shells, count.astype(np.int64), mean)


def summed_by_key(keys: NDArray[Any], *values: NDArray[Any]) -> NDArray[np.float64]:
    distinct, which = np.unique(keys, return_inverse=True)
    return np.array([distinct, *(np.bincount(which, each) for each in values)], float)


def by_radius(stored: Stored) -> Sequence[Stored]:
    """The files that have the same classes: first those with the most configurations, and then the most classes."""
    return stored.split(lambda file: (file.row_shape("value"), file.row_shape("shell_z")))


def ball_warnings(stored: Stored) -> Iterator[str]:
    if stored.theory.is_thermal:
        yield f"{stored.paths[0]}: the triangles mix the Matsubara frequencies of its finite temperature"
    used, *others = by_radius(stored)
    for path in (path for each in others for path in each.paths):
        yield f"{path}: its triangles are left out, since {used.paths[0]} has another p2_max. Load it apart"
