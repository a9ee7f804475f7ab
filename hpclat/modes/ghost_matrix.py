"""The inverse Faddeev-Popov operator in momentum space: M⁻¹^{ab}(p, q) = Σ_xy e^{i(p·x + q·y)} (M⁻¹)^{ab}(x, y)."""

import math

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.fourier import Fourier
from hpclat.modes.plane_waves import choose_sources, source_number, wave_number
from hpclat.modes.solver import GhostSolver


class GhostMatrix:
    """Its trace and antisymmetric part in colour, at the pairs of momenta it is made for, as of the last `solve`."""

    def __init__(self, pairs: NDArray[np.int64], shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.sources = choose_sources(pairs, shape)
        self._keys, first = np.unique(self._key(pairs[:, 0], pairs[:, 1]), return_index=True)
        p, q = pairs[first, 0], pairs[first, 1]

        # M⁻¹^{ab}(p, q) = M⁻¹^{ba}(q, p) = M⁻¹^{ab}(−p, −q)* bring every pair to one whose second leg is a source.
        self._swapped = ~np.isin(source_number(q, shape), self.sources)
        source, sink = np.where(self._swapped[:, None], [p, q], [q, p])
        self._source = source_number(source, shape)
        self._negated = wave_number(source, shape) != self._source
        self._sink = np.where(self._negated[:, None], -sink, sink)
        self._values = np.zeros((0, 0), complex)

    def solve(self, solver: GhostSolver, fourier: Fourier) -> None:
        values = np.zeros((len(self._keys), 1 + solver.group.generators), complex)
        held = fourier.holds(self._sink)
        for source in self.sources:
            wave = plane_wave(fourier.decomposition, np.unravel_index(source, self.shape))
            served = held & (self._source == source)
            for part, field in enumerate(colour_parts(solver, wave)):
                fourier.positions[0] = field
                fourier.forward()
                values[served, part] = fourier.momenta.ravel()[fourier.flat_index(self._sink[served])]
        values[self._negated] = values[self._negated].conj()
        values[self._swapped, 1:] *= -1
        self._values = fourier.decomposition.world.sum(values)

    def trace(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        """Σ_a M⁻¹^{aa}(p, q)"""
        return self._at(p, q)[..., 0]

    def antisymmetric_part(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        """f^{abc} M⁻¹^{ab}(p, q), as [..., c]."""
        return self._at(p, q)[..., 1:]

    def _at(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        keys = self._key(p, q)
        if not np.isin(keys, self._keys).all():
            raise KeyError("a correlator asks for momenta that its `ghost_momenta` does not list")
        return self._values[np.searchsorted(self._keys, keys)]

    def _key(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        return wave_number(p, self.shape) + 1j * wave_number(q, self.shape)  # sorts as a pair, and cannot overflow


def colour_parts(solver: GhostSolver, wave: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The trace and each f^abc of Σ_y (M⁻¹)^{ab}(x, y) wave(y), as [part, *site]."""
    group = solver.group
    weights = np.dstack([np.eye(group.generators), group.structure_constants])
    parts = np.zeros((weights.shape[-1], *wave.shape), complex)
    for a, b, (cosine, sine) in solver.columns([wave.real, wave.imag]):
        for part in np.flatnonzero(weights[a, b]):
            parts[part].real += weights[a, b, part] * cosine
            parts[part].imag += weights[a, b, part] * sine
    return parts


def plane_wave(decomposition: Decomposition, n: tuple[np.intp, ...]) -> NDArray[np.complex128]:
    axes = zip(np.ogrid[decomposition.slices], n, decomposition.shape, strict=True)
    return np.asarray(math.prod(np.exp(2j * np.pi * (x * n_mu % extent) / extent) for x, n_mu, extent in axes))
