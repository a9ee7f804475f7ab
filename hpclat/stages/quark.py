"""The solves of the Wilson-clover operator, and the section [fermion] that defines it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from hpclat.errors import ConvergenceError, InputError
from hpclat.quarks.plan import SolvePlan
from hpclat.quarks.requests import Momenta, PointSources, QuarkRequest
from hpclat.settings import Settings
from hpclat.settings.sections import Count, Section
from hpclat.settings.values import Integer, Number, lower_case
from hpclat.stages.landau import LandauGauge, measured_links
from hpclat.stages.stage import CALL, Column, Footprint, Stage, Workspace
from hpclat.theory import Theory

MOST_SITES_TOGETHER = 2**18  # of a rank's block. All twelve sources of SU(3) take 1.5 GB there
LIGHT_MASS = 0.04  # the guess at a quark's mass is too rough to go below this
OTHER_WORK = 10  # the steps that take as long as a solve's set-up, true residuals and sums
PAIR = 200  # bytes, for the tables of each pair of momenta


def below_any_critical(kappa: float) -> float:
    if kappa > 0.25:
        raise ValueError("is past the critical κ, which lies between 1/8 and 1/4. The bare mass is 1/2κ − 4")
    return kappa


class Fermion(Section):
    kappa: Annotated[Number, Field(ge=1e-4), AfterValidator(below_any_critical)]
    csw: Annotated[Number, Field(ge=0, le=10)] = 0.0
    tolerance: Annotated[Number, Field(ge=1e-14, lt=1)] = 1e-8
    boundary: Annotated[Literal["antiperiodic", "periodic"], BeforeValidator(lower_case)] = "antiperiodic"
    max_iterations: Count = 5000
    block: Annotated[Integer, Field(ge=4)] | None = None

    @property
    def twist(self) -> Momenta:
        """The smallest momentum that the boundary conditions allow."""
        return np.array([0, 0, 0, 0.5 * (self.boundary == "antiperiodic")])

    def colours_together(self, colours: int, sites: int) -> int:
        """Of the sources, which are solved for in all four spins at once: all, or one. `sites` are a rank's share."""
        fits = sites <= MOST_SITES_TOGETHER if self.block is None else 4 * colours <= self.block
        return colours if fits else 1


def likely_mass(theory: Theory, fermion: Fermion) -> float:
    """A guess at 1/2κ − 1/2κ_c, for the time estimate alone: one loop, adjusted to the known κ_c of SU(3) at β = 6."""
    if not theory.beta or theory.action not in (None, "wilson"):
        return LIGHT_MASS
    coupling = theory.group.generators / theory.beta  # C_F g²
    c = fermion.csw / (1 + 0.17 * coupling)
    critical = -(0.326 - 0.087 * c - 0.036 * c**2) * coupling * (1 + 0.66 * coupling)
    return max(1 / (2 * fermion.kappa) - 4 - critical, LIGHT_MASS)


class Asker(Protocol):
    name: str

    def quark_requests(self, shape: tuple[int, ...]) -> list[QuarkRequest]: ...


class QuarkSolves(Stage):
    """Its product is `propagators`. They are those of the copy in Landau gauge, if the job has one."""

    title = "quark solves"
    name = "quark-solver"
    health = (
        Column("steps", np.int64, "quark solver steps"),
        Column("solves", np.int64),
        Column("residual", float, "quark residual"),
    )
    sections: ClassVar[Mapping[str, type[Section]]] = {"fermion": Fermion}
    advice = 'ask for fewer quark momenta, set `every` or average = false, or take source = "point"'

    def __init__(self, theory: Theory, settings: Settings, askers: Sequence[Asker]) -> None:
        super().__init__(theory, settings, askers)
        if theory.dimensions != 4:
            raise InputError(
                f"[{askers[0].name}] needs four dimensions, as all quarks do, but the lattice {list(theory.shape)} "
                f"has {theory.dimensions}"
            )
        fermion = getattr(settings, "fermion", None)
        if not isinstance(fermion, Fermion):
            raise InputError(f"[{askers[0].name}] needs a section [fermion] that gives kappa")
        self.fermion = fermion
        self._requests = {each.name: each.quark_requests(theory.shape) for each in askers}
        self._plans: dict[tuple[str, ...], SolvePlan] = {}

    @classmethod
    def needs(cls, asker: Any) -> tuple[type[Stage], ...]:
        """An observable without legs, as the pion, is the same in every gauge."""
        return (LandauGauge,) if hasattr(asker, "legs") else ()

    def attributes(self) -> dict[str, Any]:
        return self.fermion.model_dump(include={"kappa", "csw", "boundary"})

    def solves(self, count: int) -> int:
        return self._plan(count).solves

    def memory(self, grid: tuple[int, ...]) -> Footprint:
        from hpclat.lattice.layout import largest_block

        plan, n, block = self._plan(0), self.theory.group.colours, largest_block(self.theory.shape, grid)
        together = self.fermion.colours_together(n, self.theory.volume // math.prod(grid))
        surface = sum(2 / extent for extent, parts in zip(block, grid, strict=True) if parts > 1)
        operator, column = 48 * n**2 + 2 * n, 32 * n
        sources = 80 * n * together * (1 + 1.5 * surface)
        pairs = sum(map(len, plan.generators.values()))
        return Footprint(
            arrays=12 + 32 * len(plan.traces),
            passing=operator + sources + column * max(2, 1 + together * plan.most_held) + 8,
            tables=pairs * (PAIR + 3 * 256 * n**2) + len(plan.bilinears) * (PAIR + 2 * 4096),
        )

    def seconds(self, count: int) -> float:
        """The steps grow like the inverse of the quark's mass, until the size of the lattice stops them."""
        gap = likely_mass(self.theory, self.fermion) + 3.2 / math.sqrt(self.theory.volume)
        steps = (8 + 6.5 / gap) * math.log(self.fermion.tolerance) / math.log(1e-8) + OTHER_WORK
        return self.solves(count) * steps * (125e-9 * self.theory.volume + 10 * CALL) * self.theory.group.colours**2

    def start(self, workspace: Workspace) -> None:
        from hpclat.quarks.checkerboard import Checkerboard

        super().start(workspace)
        self._board, self._kappa_is_checked = Checkerboard(workspace.links.layout), False

    def work(self, count: int, number: int) -> dict[str, Any]:
        from hpclat.quarks.critical import refuse_past_critical
        from hpclat.quarks.operator import WilsonClover
        from hpclat.quarks.propagators import Propagators
        from hpclat.quarks.solver import QuarkSolver

        workspace, fermion, group = self.workspace, self.fermion, self.theory.group
        operator = WilsonClover(self._board, measured_links(workspace), fermion.kappa, fermion.csw)
        operator.twist(fermion.twist)  # whether κ is checked or not, since each twist leaves its rounding
        if not self._kappa_is_checked:
            refuse_past_critical(operator)
            self._kappa_is_checked = True
        together = fermion.colours_together(group.colours, self.theory.volume // workspace.world.size)
        solver = QuarkSolver(operator, together, fermion.tolerance, fermion.max_iterations)
        self.propagators = Propagators(self._plan(count), group, workspace.fourier, fermion.twist)
        try:
            self.propagators.solve(solver, partial(workspace.drawn_site, number))
        except ConvergenceError as error:
            raise ConvergenceError(
                f"configuration {number}: a quark solve did not converge: {error}. If most fail, fermion.kappa = "
                f"{fermion.kappa:g} is near or past the critical κ: lower it, or raise fermion.max_iterations. "
                "If not, this one is exceptional"
                + ": job.skip_bad = true leaves it out, and records that"
                * (not self.settings.job.skip_bad)
            ) from None
        steps, residuals = zip(*solver.searches, strict=True)
        return {"solves": self.solves(count), "steps": max(steps), "residual": max(residuals)}

    def point_trace(self, modes: NDArray[np.int64], source: PointSources) -> NDArray[np.complex128]:
        return self.propagators.point_trace(modes, source)

    def _plan(self, count: int) -> SolvePlan:
        due = tuple(each.name for each in self.due(count))
        if due not in self._plans:
            self._plans[due] = SolvePlan([each for name in due for each in self._requests[name]], self.theory.shape)
        return self._plans[due]
