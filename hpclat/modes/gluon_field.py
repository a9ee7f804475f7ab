"""The gluon field in momentum space."""

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.links import GroupField
from hpclat.lattice.fourier import Fourier


class GluonField:
    """Ã^a_μ(p) = Σ_x A^a_μ(x) exp[i (p·x + p_μ/2)], where A^a_μ = ½ Im tr U_μ λ^a.

    Momenta are never folded, since Ã_μ(p + 2π e_μ) = −Ã_μ(p).
    """

    def __init__(self, links: GroupField, fourier: Fourier) -> None:
        self.fourier = fourier
        self._half_link_phases = [np.exp(1j * np.pi * np.arange(2 * n) / n) for n in fourier.decomposition.shape]
        self._modes = np.empty((links.group.generators, links.slots, fourier.momenta.size), complex)
        for mu in range(links.slots):
            field = links.gauge_field(mu)
            for _, a in field:
                self._modes[a, mu] = fourier.of(field[0, a])

    def local(self, n: NDArray[np.int64]) -> NDArray[np.complex128]:
        """[a, μ, point] at momenta that this rank holds. The points are adjacent in memory, where numpy is quick."""
        values = self._modes.take(self.fourier.flat_index(n), axis=-1)
        for mu, phases in enumerate(self._half_link_phases):
            values[:, mu] *= phases.take(n[:, mu], mode="wrap")
        return values

    def everywhere(self, n: NDArray[np.int64]) -> NDArray[np.complex128]:
        """The same at any momenta, which all ranks ask for together."""
        mine = self.fourier.holds(n)
        values = np.zeros((*self._modes.shape[:2], len(n)), complex)
        values[..., mine] = self.local(n[mine])
        return self.fourier.decomposition.world.sum(values)
