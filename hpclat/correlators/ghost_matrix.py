"""The inverse Faddeev-Popov operator in momentum space: M⁻¹^{ab}(p, q) = Σ_xy e^{i(p·x + q·y)} (M⁻¹)^{ab}(x, y)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.conjugate_gradients import Convergence
from hpclat.correlators.faddeev_popov import PlaneWaveSolver
from hpclat.correlators.sources import choose_sources, source_number, wave_number
from hpclat.lattice.fourier import Fourier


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
        self._values = np.full((len(self._keys), 4), np.nan, complex)

    def solve(self, solver: PlaneWaveSolver, fourier: Fourier) -> list[Convergence]:
        values, solves = np.zeros_like(self._values), []
        held = fourier.holds(self._sink)
        for source in self.sources:
            solves.append(solver.solve(np.array(np.unravel_index(source, self.shape))))
            served = held & (self._source == source)
            for part, field in enumerate(colour_parts(solver)):
                fourier.positions[0] = field
                fourier.forward()
                values[served, part] = fourier.momenta.ravel()[fourier.flat_index(self._sink[served])]
        values[self._negated] = values[self._negated].conj()
        values[self._swapped, 1:] *= -1
        self._values = fourier.decomposition.world.sum(values)
        return solves

    def trace(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        """Σ_a M⁻¹^{aa}(p, q)"""
        return self._at(p, q)[..., 0]

    def antisymmetric_part(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        """ε^{abc} M⁻¹^{ab}(p, q), as [..., c]."""
        return self._at(p, q)[..., 1:]

    def _at(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        keys = self._key(p, q)
        if not np.isin(keys, self._keys).all():
            raise KeyError("a correlator asks for momenta that its `ghost_momenta` does not list")
        return self._values[np.searchsorted(self._keys, keys)]

    def _key(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        return wave_number(p, self.shape) + 1j * wave_number(q, self.shape)  # sorts as a pair, and cannot overflow


def colour_parts(solver: PlaneWaveSolver) -> Iterator[NDArray[np.complex128]]:
    yield solver.solution(0, 0) + solver.solution(1, 1) + solver.solution(2, 2)
    for a, b in (1, 2), (2, 0), (0, 1):
        yield solver.solution(a, b) - solver.solution(b, a)
