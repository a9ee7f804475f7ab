"""The gluon field in momentum space."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.links import GroupField
from hpclat.lattice.fourier import Fourier


class GluonField:
    """Ã^a_μ(p) = Σ_x A^a_μ(x) exp[i (p·x + p_μ/2)], where A^a_μ = ½ Im tr U_μ λ^a.

    Momenta are never folded, since Ã_μ(p + 2π e_μ) = −Ã_μ(p). The first use transforms the links, and is collective.
    """

    def __init__(self, links: GroupField, fourier: Fourier) -> None:
        self.links = links
        self.fourier = fourier
        self.world = links.layout.world
        self._half_link_phases = [np.exp(1j * np.pi * np.arange(2 * n) / n) for n in fourier.decomposition.shape]

    def at(self, n: NDArray[np.int64]) -> NDArray[np.complex128]:
        """[..., a, μ] at any momenta n[..., axis], on every rank."""
        mine = self.fourier.holds(n)
        values = np.zeros((*n.shape[:-1], self.links.group.generators, n.shape[-1]), complex)
        values[mine] = self.local(n[mine])
        return self.world.sum(values)

    def local(self, n: NDArray[np.int64]) -> NDArray[np.complex128]:
        """[point, a, μ] at momenta that this rank holds."""
        values = self._modes.take(self.fourier.flat_index(n), axis=-1)
        for mu, phases in enumerate(self._half_link_phases):
            values[:, mu] *= phases.take(n[:, mu], mode="wrap")
        return np.moveaxis(values, -1, 0)  # the points stay adjacent in memory, where numpy is quick

    @cached_property
    def _modes(self) -> NDArray[np.complex128]:
        modes = np.empty((self.links.group.generators, self.links.slots, self.fourier.momenta.size), complex)
        for mu in range(self.links.slots):
            potential = self.links.potential(mu)
            for _, a in potential:
                self.fourier.positions[0] = potential[0, a]
                self.fourier.forward()
                modes[a, mu] = self.fourier.momenta.ravel()
        return modes
