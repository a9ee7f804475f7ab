"""A copy of the configuration in Landau gauge, and its gluon field in momentum space."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hpclat.settings import GaugeFixing, Settings
from hpclat.stages.stage import CALL, Column, Footprint, Stage, Workspace, product_seconds

if TYPE_CHECKING:
    from hpclat.gauge.links import GroupField


class LandauGauge(Stage):
    """Its product is `links`."""

    title = "gauge fixing"
    name = "gauge_fixing"
    health = (
        Column("steps", np.int64, "gauge-fixing steps"),
        Column("theta", float, "θ"),
        Column("functional", float),
        Column("e6", float),
    )

    @classmethod
    def unasked(cls, settings: Settings) -> bool:
        return settings.gauge_fixing is not None

    @property
    def fixing(self) -> GaugeFixing:
        assert self.settings.gauge_fixing is not None  # the settings see to that
        return self.settings.gauge_fixing

    @property
    def links(self) -> GroupField:
        return self._fixer.fixed

    @property
    def is_special(self) -> bool:
        return self._fixer.is_special

    def attributes(self) -> dict[str, Any]:
        from hpclat.gauge.landau.overrelaxation import default_omega

        omega = self.fixing.omega or default_omega(self.theory.group, self.theory.shape)
        return {"method": self.fixing.method, "omega": omega}

    def memory(self, grid: tuple[int, ...]) -> Footprint:
        group, d, fixing = self.theory.group, self.theory.dimensions, self.fixing
        c, n = group.components, group.generators
        fields: float = d * c * (1 + (fixing.centre == "real")) + c * (1 + (fixing.copies > 1)) + n
        if fixing.method == "fourier":
            fields += c + 3 * n
        elif group.relaxes_in_single_precision:
            fields += (d * c + c + n) / 2
        return Footprint(fields, arrays=6)

    def seconds(self, count: int) -> float:
        """The number of sweeps is typical of the scaling region."""
        d = self.theory.dimensions
        sweeps = 10 * math.sqrt(d) * max(self.theory.shape) * math.log(self.fixing.theta) / math.log(1e-14)
        return self.fixing.copies * (sweeps * (2.1 * (d + 1) * product_seconds(self.theory) + CALL) + 200 * CALL)

    def start(self, workspace: Workspace) -> None:
        from hpclat.gauge.landau import GaugeFixer

        super().start(workspace)
        self._fixer = GaugeFixer(workspace.links, self.fixing, workspace.key)

    def work(self, count: int, number: int) -> dict[str, Any]:
        return self._fixer.fix(number)._asdict()


def measured_links(workspace: Workspace) -> GroupField:
    """The copy in Landau gauge, unless the observables do without."""
    return workspace[LandauGauge].links if LandauGauge in workspace else workspace.links


class GluonModes(Stage):
    """Ã^a_μ(p) = Σ_x A^a_μ(x) exp[i (p·x + p_μ/2)], where A^a_μ = ½ Im tr U_μ λ^a.

    Momenta are never folded, since Ã_μ(p + 2π e_μ) = −Ã_μ(p).
    """

    title = "correlators"
    advice = "ask for fewer momenta, or set `every`"

    @classmethod
    def needs(cls, asker: Any) -> tuple[type[Stage], ...]:
        return (LandauGauge,) if asker.own_needs.gauge_fixed else ()

    def memory(self, grid: tuple[int, ...]) -> Footprint:
        n = self.theory.group.generators
        return Footprint(arrays=2 * self.theory.dimensions * n, passing=n + 2)

    def seconds(self, count: int) -> float:
        return (15e-9 * self.theory.volume + 3 * CALL) * self.theory.dimensions * self.theory.group.generators

    def start(self, workspace: Workspace) -> None:
        super().start(workspace)
        size = workspace.fourier.momenta.size
        self._modes = np.empty((self.theory.group.generators, self.theory.dimensions, size), complex)
        self._half_link_phases = [np.exp(1j * np.pi * np.arange(2 * n) / n) for n in self.theory.shape]

    def work(self, count: int, number: int) -> dict[str, Any]:
        for mu in range(self.theory.dimensions):
            field = measured_links(self.workspace).gauge_field(mu)
            for _, a in field:
                self._modes[a, mu] = self.workspace.fourier.of(field[0, a])
        return {}

    def local(self, n: NDArray[np.int64]) -> NDArray[np.complex128]:
        """[a, μ, point] at momenta that this rank holds. The points are adjacent in memory, where numpy is quick."""
        values = self._modes.take(self.workspace.fourier.flat_index(n), axis=-1)
        for mu, phases in enumerate(self._half_link_phases):
            values[:, mu] *= phases.take(n[:, mu], mode="wrap")
        return values
