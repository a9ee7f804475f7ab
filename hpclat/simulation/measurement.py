"""What is done with each configuration: fix the gauge of a copy, solve, and measure the correlators that are due."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpclat.correlators import CORRELATORS
from hpclat.correlators.correlator import Correlator, Sample
from hpclat.errors import ConvergenceError
from hpclat.gauge.landau import GaugeFixer
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import plaquette
from hpclat.gauge.randomness import Key
from hpclat.lattice.fourier import Fourier
from hpclat.modes.ghost_matrix import GhostMatrix
from hpclat.modes.gluon_field import GluonField
from hpclat.modes.solver import GhostSolver
from hpclat.settings import Settings
from hpclat.simulation.progress import Stopwatch

Rows = dict[str, ArrayLike]  # by their paths in the results file


class Schedule:
    """The correlators of a run, and the solves that they need. It holds no fields, so it is cheap on any lattice."""

    def __init__(self, settings: Settings, shape: tuple[int, ...]) -> None:
        self.shape = shape
        sections = {name: getattr(settings, name) for name in CORRELATORS}
        self.correlators = {name: CORRELATORS[name](section, shape) for name, section in sections.items() if section}
        self._matrices: dict[tuple[str, ...], GhostMatrix] = {}

    def due(self, count: int) -> dict[str, Correlator]:
        """On the count-th configuration. For 0, all of them."""
        return {name: each for name, each in self.correlators.items() if count % each.section.every == 0}

    def ghost_matrix(self, count: int) -> GhostMatrix:
        due = self.due(count)
        if tuple(due) not in self._matrices:
            none = np.zeros((0, 2, len(self.shape)), np.int64)
            pairs = np.concatenate([none, *(correlator.ghost_momenta() for correlator in due.values())])
            self._matrices[tuple(due)] = GhostMatrix(pairs, self.shape)
        return self._matrices[tuple(due)]


class Measurement:
    """Measures whatever `links` holds at the time, and leaves it as it is."""

    def __init__(self, links: GroupField, settings: Settings, schedule: Schedule, key: Key, timed: Stopwatch) -> None:
        self.links = links
        self.settings = settings
        self.schedule = schedule
        self.timed = timed
        self.fixer = GaugeFixer(links, settings.gauge_fixing, key) if settings.gauge_fixing else None

    @property
    def fixed(self) -> GroupField:
        assert self.fixer is not None  # the settings see to that
        return self.fixer.fixed

    def take(self, count: int, number: int) -> Rows:
        """The count-th configuration of the results, which goes by `number`."""
        with self.timed("correlators"):
            rows: Rows = {"configuration": number, "plaquette": plaquette(self.links)}
        if self.fixer is None:
            return rows
        with self.timed("gauge fixing"):
            rows |= within("gauge_fixing", self.fixer.fix(number)._asdict())
        matrix = self.schedule.ghost_matrix(count)
        rows |= within("solver", self._solve(matrix, number))
        with self.timed("correlators"):
            sample = Sample(self.links.group, GluonField(self.fixed, self._fourier), matrix)
            for name, correlator in self.schedule.due(count).items():
                rows |= within(name, correlator.measure(sample))
        return rows

    def _solve(self, matrix: GhostMatrix, number: int) -> dict[str, Any]:
        if not matrix.sources:
            return {"solves": 0, "steps": 0, "residual": 0.0}
        try:
            with self.timed("ghost solves"):
                self._solver.searches.clear()
                matrix.solve(self._solver, self._fourier)
        except ConvergenceError as error:
            raise ConvergenceError(f"configuration {number}: {error}") from None
        steps, residuals = zip(*self._solver.searches, strict=True)
        return {"solves": len(matrix.sources), "steps": max(steps), "residual": max(residuals)}

    @cached_property
    def _solver(self) -> GhostSolver:
        return GhostSolver(self.fixed, self.settings.solver, profiles=2)

    @cached_property
    def _fourier(self) -> Fourier:
        return Fourier(self.links.layout.decomposition, batch=1, dtype=np.complex128)


def within(group: str, values: dict[str, Any]) -> Rows:
    return {f"{group}/{name}": value for name, value in values.items()}
