"""The ghost propagator at every momentum, from point sources."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.fourier import Fourier
from hpclat.modes.solver import GhostSolver


class PointGhost:
    """G(p) = (1/n) Re Σ_a Σ_x e^{ip·(x−y)} M⁻¹^aa(x, y), from the sources δ_xy − 1/V, as a mean over positions y."""

    def __init__(self, solver: GhostSolver, fourier: Fourier, positions: Sequence[Sequence[int]]) -> None:
        self.fourier = fourier
        decomposition = fourier.decomposition
        self._values = np.zeros(fourier.momenta.size)
        for y in positions:
            here = np.ix_(
                *(np.arange(axis.start, axis.stop) == y_mu for axis, y_mu in zip(decomposition.slices, y, strict=True))
            )
            source = np.full(decomposition.local_shape, -1 / decomposition.volume)
            source[here] += 1
            axes = zip(np.ix_(*fourier.box), y, decomposition.shape, strict=True)
            angle = sum(2 * np.pi * (n * y_mu % extent) / extent for n, y_mu, extent in axes)
            self._values += (fourier.of(solver.trace(source)) * np.exp(-1j * np.ravel(angle))).real
        self._values /= solver.group.generators * len(positions)

    def local(self, n: NDArray[np.int64]) -> NDArray[np.float64]:
        """At momenta that this rank holds."""
        return self._values[self.fourier.flat_index(n)]
