"""The solves of the Faddeev-Popov operator M, from plane waves and from point sources."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import ConvergenceError
from hpclat.modes.ghost_matrix import GhostMatrix, PointGhost
from hpclat.modes.plane_waves import Waves
from hpclat.settings import Settings
from hpclat.stages.landau import LandauGauge
from hpclat.stages.stage import OVERHEAD, Column, Footprint, Stage, Workspace
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.modes.solver import GhostSolver

PAIR = 100  # bytes, for the tables of each pair of momenta
WAVE, POINT = 2, 1  # the real profiles that each kind of source has


class Asker(Protocol):
    name: str

    def ghost_pairs(self, shape: tuple[int, ...]) -> Waves:
        """The wave numbers [pair, leg] at which it needs M⁻¹ from plane waves."""

    def point_sources(self) -> list[tuple[int, ...] | None]:
        """Where it needs them. None is a random position."""


class GhostSolves(Stage):
    """Its products are `matrix`, from plane waves, and `point_ghost`."""

    title = "ghost solves"
    name = "solver"
    health = Column("steps", np.int64, "solver steps"), Column("solves", np.int64), Column("residual", float)
    advice = 'ask for fewer ghost momenta, set `every`, or take the ghost from source = "point"'

    def __init__(self, theory: Theory, settings: Settings, askers: Sequence[Asker]) -> None:
        super().__init__(theory, settings, askers)
        self._pairs = {each.name: each.ghost_pairs(theory.shape) for each in askers}
        self._matrices: dict[tuple[str, ...], GhostMatrix] = {}

    @classmethod
    def needs(cls, asker: Any) -> tuple[type[Stage], ...]:
        return (LandauGauge,)

    def solves(self, count: int) -> int:
        return len(self._matrix(count).sources) + len(self._point_sources(count))

    def memory(self, grid: tuple[int, ...]) -> Footprint:
        group, pairs = self.theory.group, sum(map(len, self._pairs.values()))
        kinds = [WAVE] * bool(pairs) + [POINT] * bool(self._point_sources(0))
        fields = arrays = 0.0
        for count in {self.settings.solver.right_hand_sides(group, profiles) for profiles in kinds}:
            fields += self.theory.dimensions * group.components / 2 + 5.5 * count * group.generators
            arrays += count * group.generators / 2 * (1 + (math.prod(grid) > 1)) + 2
        return Footprint(fields, arrays, tables=pairs * (PAIR + 32 * group.generators))

    def seconds(self, count: int) -> float:
        """The number of steps is typical of the scaling region."""
        steps = 14 * math.sqrt(max(self.theory.shape)) * math.log(self.settings.solver.tolerance) / math.log(1e-8)
        profiles = WAVE * len(self._matrix(count).sources) + POINT * len(self._point_sources(count))
        return profiles * steps * (self.theory.volume + OVERHEAD) * 2.7e-9 * self.theory.group.generators**3

    def start(self, workspace: Workspace) -> None:
        super().start(workspace)
        self._solvers: dict[int, GhostSolver] = {}

    def work(self, count: int, number: int) -> dict[str, Any]:
        fourier, self.matrix = self.workspace.fourier, self._matrix(count)
        positions = [y or self.workspace.drawn_site(number, k) for k, y in enumerate(self._point_sources(count))]
        for solver in self._solvers.values():
            solver.searches.clear()
        try:
            if self.matrix.sources:
                self.matrix.solve(self._solver(WAVE), fourier)
            if positions:
                self._point_ghost = PointGhost(self._solver(POINT), fourier, positions)
        except ConvergenceError as error:
            raise ConvergenceError(f"configuration {number}: {error}") from None
        steps, residuals = zip(*(each for solver in self._solvers.values() for each in solver.searches), strict=True)
        return {"solves": self.solves(count), "steps": max(steps), "residual": max(residuals)}

    def point_ghost(self, n: NDArray[np.int64]) -> NDArray[np.float64]:
        return self._point_ghost.local(n)

    def _matrix(self, count: int) -> GhostMatrix:
        due = tuple(each.name for each in self.due(count) if len(self._pairs[each.name]))
        if due not in self._matrices:
            pairs = np.concatenate([np.zeros((0, 2), np.intp), *(self._pairs[name] for name in due)])
            self._matrices[due] = GhostMatrix(pairs, self.theory.shape)
        return self._matrices[due]

    def _point_sources(self, count: int) -> list[tuple[int, ...] | None]:
        return [position for each in self.due(count) for position in each.point_sources()]

    def _solver(self, profiles: int) -> GhostSolver:
        from hpclat.modes.solver import GhostSolver

        count = self.settings.solver.right_hand_sides(self.theory.group, profiles)
        if count not in self._solvers:
            self._solvers[count] = GhostSolver(self.workspace[LandauGauge].links, self.settings.solver, count)
        return self._solvers[count]
