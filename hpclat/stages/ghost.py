"""The solves of the Faddeev-Popov operator M, from plane waves and from point sources."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import ConvergenceError
from hpclat.modes.ghost_matrix import GhostMatrix, point_solution
from hpclat.modes.plane_waves import Waves
from hpclat.settings import Settings
from hpclat.stages.landau import GluonModes, LandauGauge
from hpclat.stages.stage import CALL, Column, Footprint, Stage, Workspace, effective_sites
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.modes.solver import GhostSolver

PAIR = 100  # bytes, for the tables of each pair of momenta
WAVE, POINT = 2, 1  # the real profiles that each kind of source has


Site = tuple[int, ...]


class Asker(Protocol):
    name: str

    def asks_for(self) -> tuple[type[Stage], ...]: ...

    def ghost_pairs(self, shape: tuple[int, ...]) -> Waves:
        """The wave numbers [pair, leg] at which it needs M⁻¹ from plane waves."""

    def point_sources(self) -> list[Site | None]:
        """Where it needs them. None is a random position. If it also asks for `GluonModes`, it is a vertex."""


class GhostSolves(Stage):
    """Its products are `matrix` from plane waves, and `point_ghost` and `point_vertex` from point sources."""

    title = "ghost solves"
    name = "solver"
    health = Column("steps", np.int64, "solver steps"), Column("solves", np.int64), Column("residual", float)
    advice = 'ask for fewer ghost momenta, set `every`, or use source = "point"'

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
        of_vertices = {source for each in self.askers if is_vertex(each) for source in numbered(each)}
        arrays += (2 * len(of_vertices) + 3 * bool(of_vertices)) * (1 + group.generators)
        parts = group.generators * (1 + group.generators * any(each.own_needs.colour_matrix for each in self.askers))
        return Footprint(fields, arrays, passing=2 * parts * bool(pairs), tables=pairs * (PAIR + 32 * parts))

    def seconds(self, count: int) -> float:
        """The number of steps is typical of the scaling region."""
        solver, n, total = self.settings.solver, self.theory.group.generators, 0.0
        for profiles, sources in (WAVE, self._matrix(count).sources), (POINT, self._point_sources(count)):
            together = solver.right_hand_sides(self.theory.group, profiles)
            steps = 20 * math.sqrt(max(self.theory.shape)) / together ** (1 / 3) * math.log(solver.tolerance, 1e-8)
            step = 14e-9 * together * n * effective_sites(self.theory) + 25 * CALL
            total += len(sources) * profiles * n / together * steps * step
        return total

    def start(self, workspace: Workspace) -> None:
        super().start(workspace)
        self._solvers: dict[int, GhostSolver] = {}

    def work(self, count: int, number: int) -> dict[str, Any]:
        self.matrix = self._matrix(count)
        for solver in self._solvers.values():
            solver.searches.clear()
        try:
            if self.workspace[LandauGauge].is_special:
                self._solver(WAVE if self.matrix.sources else POINT).require_inverse()
            if self.matrix.sources:
                self.matrix.solve(self._solver(WAVE), self.workspace.fourier)
            self._solve_points(count, number)
        except ConvergenceError as error:
            raise ConvergenceError(f"configuration {number}: {error}") from None
        steps, residuals = zip(*(each for solver in self._solvers.values() for each in solver.searches), strict=True)
        return {"solves": self.solves(count), "steps": max(steps), "residual": max(residuals)}

    def point_ghost(self, n: NDArray[np.int64], asker: str) -> NDArray[np.float64]:
        """G(p) as the mean over an observable's point sources, at momenta that this rank holds."""
        return self._propagators[asker][self.workspace.fourier.flat_index(n)]

    def point_vertex(self, n: NDArray[np.int64], y: Site) -> NDArray[np.complex128]:
        """f^abc Σ_x e^{ip·(x−y)} M⁻¹^ab(x, y) for one of a vertex's `sites`, as [c, point], likewise."""
        return self._vertices[y].take(self.workspace.fourier.flat_index(n), axis=-1)

    def _solve_points(self, count: int, number: int) -> None:
        fourier, askers = self.workspace.fourier, [each for each in self.due(count) if each.point_sources()]
        self.sites = {
            each.name: [self.workspace.drawn_site(number, y) if isinstance(y, int) else y for y in numbered(each)]
            for each in askers
        }
        self._propagators = {name: np.zeros(fourier.momenta.size) for name in self.sites}
        self._vertices: dict[Site, NDArray[np.complex128]] = {}
        of_vertices = {y for each in askers if is_vertex(each) for y in self.sites[each.name]}
        for y in dict.fromkeys(y for sites in self.sites.values() for y in sites):
            parts = point_solution(self._solver(POINT), fourier, y, antisymmetric=y in of_vertices)
            for name, sites in self.sites.items():
                self._propagators[name] += parts[0].real * sites.count(y) / (len(sites) * self.theory.group.generators)
            if y in of_vertices:
                self._vertices[y] = parts[1:]

    def _matrix(self, count: int) -> GhostMatrix:
        due = tuple(each.name for each in self.due(count) if len(self._pairs[each.name]))
        if due not in self._matrices:
            pairs = np.concatenate([np.zeros((0, 2), np.intp), *(self._pairs[name] for name in due)])
            whole = any(each.own_needs.colour_matrix for each in self.due(count))
            self._matrices[due] = GhostMatrix(pairs, self.theory.shape, whole)
        return self._matrices[due]

    def _point_sources(self, count: int) -> set[Site | int]:
        return {source for each in self.due(count) for source in numbered(each)}

    def _solver(self, profiles: int) -> GhostSolver:
        from hpclat.modes.solver import GhostSolver

        count = self.settings.solver.right_hand_sides(self.theory.group, profiles)
        if count not in self._solvers:
            landau = self.workspace[LandauGauge]
            self._solvers[count] = GhostSolver(landau.links, self.settings.solver, count, landau.fixing.theta)
        return self._solvers[count]


def numbered(asker: Asker) -> list[Site | int]:
    """Its point sources, with a number for each random one. Observables share the solves of equal numbers."""
    return [position or k for k, position in enumerate(asker.point_sources())]


def is_vertex(asker: Asker) -> bool:
    return GluonModes in asker.asks_for()
