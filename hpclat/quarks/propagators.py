"""The sums over the quark propagator that a plan asks for, taken as each solution comes so that few are held.

With S(p, q) = Σ_xy e^{−i(p·x + q·y)} S(x, y), the operator twisted by k gives, for a constant source and for one at y,

    χ_k(x) = e^{−ik·x} Σ_y S(x, y) e^{ik·y}        and        χ(x) = e^{−ik·(x−y)} S(x, y).

A point source has the boundary's twist k, and gives S(p, q) ≈ V e^{−i(p+q)·y} Σ_x e^{−ip·(x−y)} S(x, y).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.groups import Group
from hpclat.lattice.fourier import Fourier
from hpclat.quarks.plan import SolvePlan
from hpclat.quarks.requests import Momenta, PointSources, Site
from hpclat.quarks.solver import QuarkSolver
from hpclat.quarks.spinors import CHIRALITY, GAMMAS
from hpclat.symmetry.dirac import Gammas

Complex = NDArray[np.complex128]

INSERTIONS = Gammas(GAMMAS).matrices(np.eye(16))
TO_DIRAC = Gammas(GAMMAS).components(np.eye(16).reshape(16, 4, 4))  # from a flattened spin matrix
SITES_IN_CACHE = 2048


class Propagators:
    """Of one configuration. Its methods give Dirac components, and are not divided by N or V."""

    def __init__(self, plan: SolvePlan, group: Group, fourier: Fourier, boundary: Momenta) -> None:
        self._plan, self._group, self._fourier, self._boundary = plan, group, fourier, boundary
        self._lattice = fourier.decomposition
        # Spin matrices are flattened. The traces of point sources are spread over the ranks as the FFT leaves them.
        self._traces = np.zeros((len(plan.waves), 16), complex)
        self._point_traces = {each: np.zeros((16, fourier.momenta.size), complex) for each in plan.traces}
        self._generators = {
            each: np.zeros((len(pairs), group.generators, 16), complex) for each, pairs in plan.generators.items()
        }
        self._overlaps = np.zeros((len(plan.bilinears), 16, 16), complex)
        self._pions = {each: np.zeros(self._lattice.shape[-1]) for each in plan.pions}

    def solve(self, solver: QuarkSolver, drawn_site: Callable[[int], Site]) -> None:
        """No sum mixes the colours of the sources, so each batch of them goes through the whole plan by itself."""
        for first in range(0, self._group.colours, solver.colours):
            colours = range(first, first + solver.colours)
            self._from_waves(solver, colours)
            for point, served in self._plan.points.items():
                self._from_point(solver, colours, point if isinstance(point, tuple) else drawn_site(point), served)
        sums: list[NDArray[Any]] = [self._traces, self._overlaps, *self._generators.values(), *self._pions.values()]
        for each in sums:
            each[:] = self._lattice.world.sum(each)

    def trace(self, p: Momenta) -> Complex:
        """tr S(p, −p) from plane sources, as [..., Dirac]."""
        return self._traces[self._plan.waves.places(p)] @ TO_DIRAC

    def point_trace(self, modes: NDArray[np.int64], source: PointSources) -> Complex:
        """tr S(p, −p) as [Dirac, point], at the `modes` of some p that this rank holds."""
        return TO_DIRAC.T @ self._point_traces[source][:, self._fourier.flat_index(modes)]

    def generators(self, p: Momenta, q: Momenta, source: PointSources | None) -> Complex:
        """tr ½λ^a S(p, q), as [..., a, Dirac]."""
        return self._generators[source][self._plan.generators[source].places(p, q)] @ TO_DIRAC

    def bilinears(self, p: Momenta, q: Momenta) -> Complex:
        """Σ_z tr γ5 χ_p†(z) γ5 Γ χ_{−q}(z), as [..., Dirac, Γ]."""
        overlaps = self._overlaps[self._plan.bilinears.places(p, q)]
        overlaps = overlaps.reshape(*overlaps.shape[:-2], 4, 4, 4, 4)
        matrices = np.einsum(
            "...rasb,a,grs->...gab", overlaps, CHIRALITY, CHIRALITY[:, None] * INSERTIONS, optimize=True
        )
        return (matrices.reshape(*matrices.shape[:-2], 16) @ TO_DIRAC).swapaxes(-1, -2)

    def pion(self, source: PointSources) -> NDArray[np.float64]:
        """C(t), from the source's time on."""
        return self._pions[source]

    def modes(self, p: Momenta) -> NDArray[np.int64]:
        """Where the FFT of a point source's χ has the momenta p."""
        return whole(self._boundary - p)

    def _from_waves(self, solver: QuarkSolver, colours: range) -> None:
        plan, constant = self._plan, np.ones(self._lattice.local_shape)
        held: dict[int, list[Complex]] = {}
        for turn, wave in enumerate(plan.order):
            solver.operator.twist(plan.waves.legs[0][wave])
            pairs = np.flatnonzero(plan.vertex_waves == wave)
            p, q = (leg[pairs] for leg in plan.generators[None].legs)
            for b, chi in zip(colours, solver.columns(constant, colours), strict=True):
                self._traces[wave] += chi[:, b].sum(axis=0)
                if len(pairs):
                    self._generators[None][pairs] += self._projected(chi, b, whole(-p - q))
                if plan.last_turns[wave] >= turn:
                    held.setdefault(wave, []).append(chi)
            for pair in np.flatnonzero(plan.bilinear_turns == turn):
                self._overlaps[pair] += sum(map(overlap, *(held[each] for each in plan.bilinear_waves[:, pair])))
            held = {each: columns for each, columns in held.items() if plan.last_turns[each] > turn}

    def _from_point(self, solver: QuarkSolver, colours: range, y: Site, served: list[PointSources]) -> None:
        lattice, fourier = self._lattice, self._fourier
        x = np.ogrid[lattice.slices]
        delta = np.all(np.broadcast_arrays(*(x_mu == y_mu for x_mu, y_mu in zip(x, y, strict=True))), axis=0)
        angles = 2 * np.pi * np.divide(y, lattice.shape)
        solver.operator.twist(self._boundary)
        for b, chi in zip(colours, solver.columns(delta.astype(float), colours), strict=True):
            for source in served:
                weight = lattice.volume / source.sources
                if source in self._pions:
                    squares = np.vecdot(*[chi.reshape(len(chi), -1)] * 2).real.reshape(-1, x[-1].size).sum(axis=0)
                    self._pions[source][(x[-1].ravel() - y[-1]) % lattice.shape[-1]] += squares / source.sources
                if source in self._point_traces:
                    phases = np.exp(-1j * np.ravel(sum(map(np.multiply, np.ix_(*fourier.box), angles))))
                    for spins, total in enumerate(self._point_traces[source]):
                        total += weight * phases * self._transformed(chi[:, b, spins])
                if source in self._generators:
                    p, q = self._plan.generators[source].legs
                    phases = np.exp(-1j * (q + self._boundary) @ angles)[:, None, None]
                    self._generators[source] += weight * phases * self._projected(chi, b, self.modes(p))

    def _projected(self, chi: Complex, b: int, modes: NDArray[np.int64]) -> Complex:
        """This rank's share, and that of the source's colour b, in tr ½λ^a χ at some modes of the FFT."""
        mine = self._fourier.holds(modes)
        places = self._fourier.flat_index(modes[mine])
        values = np.zeros((len(modes), *chi.shape[1:]), complex)
        for colour, spins in itertools.product(*map(range, chi.shape[1:])):
            values[mine, colour, spins] = self._transformed(chi[:, colour, spins])[places]
        return self._group.lambdas[:, b] / 2 @ values

    def _transformed(self, field: Complex) -> Complex:
        return self._fourier.of(field.reshape(self._lattice.local_shape))


def overlap(left: Complex, right: Complex) -> Complex:
    """Σ left* right over sites and colours, for each two entries of the spin matrices."""
    pieces = (slice(first, first + SITES_IN_CACHE) for first in range(0, len(left), SITES_IN_CACHE))
    return np.sum([left[sites].reshape(-1, 16).conj().T @ right[sites].reshape(-1, 16) for sites in pieces], axis=0)


def whole(n: Momenta) -> NDArray[np.int64]:
    rounded = np.rint(n)
    assert np.allclose(n, rounded, rtol=0, atol=1e-6), "the run file's checks see to this"
    return rounded.astype(np.int64)
