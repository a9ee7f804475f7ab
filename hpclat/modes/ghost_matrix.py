"""The inverse Faddeev-Popov operator in momentum space: M⁻¹^{ab}(p, q) = Σ_xy e^{i(p·x + q·y)} (M⁻¹)^{ab}(x, y)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.modes.plane_waves import Waves, choose_sources, distinct, negated, pair_key, source_number, wave_number

if TYPE_CHECKING:
    from hpclat.lattice.decomposition import Decomposition
    from hpclat.lattice.fourier import Fourier
    from hpclat.modes.solver import GhostSolver


class GhostMatrix:
    """Its trace and antisymmetric part in colour, at the pairs of momenta it is made for, as of the last `solve`."""

    def __init__(self, pairs: Waves, shape: tuple[int, ...], whole: bool = False) -> None:
        """From the wave numbers pairs[pair, leg]. With `whole` it keeps every pair of colours too."""
        self.shape, self.whole = shape, whole
        self.sources, self._pairs = choose_sources(pairs, shape), pairs
        self._values = np.zeros((0, 0), complex)

    def _assign_pairs(self) -> None:
        """This waits for the first solve, since a dry run needs only the sources."""
        shape, (p, q) = self.shape, distinct(*self._pairs.T)
        self._keys = pair_key(p, q)

        # M⁻¹^{ab}(p, q) = M⁻¹^{ba}(q, p) = M⁻¹^{ab}(−p, −q)* bring every pair to one whose second leg is a source.
        self._swapped = ~np.isin(source_number(q, shape), self.sources)
        source, sink = np.where(self._swapped, [p, q], [q, p])
        self._source = source_number(source, shape)
        self._negated = source != self._source
        self._sink = np.where(self._negated, negated(sink, shape), sink)

    def solve(self, solver: GhostSolver, fourier: Fourier) -> None:
        if not self._values.size:
            self._assign_pairs()
        n, weights = solver.group.generators, colour_weights(solver.group, self.whole)
        values = np.zeros((len(self._keys), weights.shape[-1]), complex)
        sinks = np.stack(np.unravel_index(self._sink, self.shape), axis=-1)
        held = fourier.holds(sinks)
        for source in self.sources:
            wave = plane_wave(fourier.decomposition, np.unravel_index(source, self.shape))
            served = np.flatnonzero(held & (self._source == source))
            for part, field in enumerate(colour_parts(solver, wave, weights)):
                values[served, part] = fourier.of(field)[fourier.flat_index(sinks[served])]
        values[self._negated] = values[self._negated].conj()
        values[self._swapped, 1 : 1 + n] *= -1
        if self.whole:
            values[self._swapped, 1 + n :] = values[self._swapped, 1 + n :][:, np.arange(n * n).reshape(n, n).T.ravel()]
        self._values = fourier.decomposition.world.sum(values)

    def at(self, p: NDArray[np.int64], q: NDArray[np.int64]) -> NDArray[np.complex128]:
        """The parts of M⁻¹(p, q) that `colour_weights` lists, along a last axis."""
        keys = pair_key(wave_number(p, self.shape), wave_number(q, self.shape))
        places = np.searchsorted(self._keys, keys)
        if (places == len(self._keys)).any() or (self._keys[places] != keys).any():
            raise InputError("M⁻¹ is known only at the momenta of a correlator's two ghost legs, in their order")
        return self._values[places]


def point_solution(
    solver: GhostSolver, fourier: Fourier, y: Sequence[int], antisymmetric: bool
) -> NDArray[np.complex128]:
    """Σ_x e^{ip·(x−y)} M⁻¹(x, y) from the source δ_xy − 1/V, as [part, momentum that this rank holds].

    The parts are the trace in colour, and if asked each f^abc. Times V e^{i(p+q)·y} they estimate M⁻¹(p, q).
    """
    decomposition = fourier.decomposition
    here = np.ix_(
        *(np.arange(axis.start, axis.stop) == y_mu for axis, y_mu in zip(decomposition.slices, y, strict=True))
    )
    source = np.full(decomposition.local_shape, -1 / decomposition.volume)
    source[here] += 1
    axes = zip(np.ix_(*fourier.box), y, decomposition.shape, strict=True)
    shift = np.ravel(math.prod(np.exp(-2j * np.pi * (n * y_mu % extent) / extent) for n, y_mu, extent in axes))
    weights = colour_weights(solver.group)[..., : None if antisymmetric else 1]
    return np.array([fourier.of(part) * shift for part in solver.parts(source, weights)])


def colour_weights(group: Group, whole: bool = False) -> NDArray[np.float64]:
    """δ^ab and then each f^abc, as [a, b, part]. With `whole`, each pair of colours follows."""
    n = group.generators
    return np.dstack([np.eye(n), group.structure_constants, *[np.eye(n * n).reshape(n, n, -1)] * whole])


def colour_parts(
    solver: GhostSolver, wave: NDArray[np.complex128], weights: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """Σ_ab weights[a, b, part] Σ_y (M⁻¹)^{ab}(x, y) wave(y), as [part, *site]."""
    parts = np.zeros((weights.shape[-1], *wave.shape), complex)
    for a, b, (cosine, sine) in solver.columns([wave.real, wave.imag]):
        for part in np.flatnonzero(weights[a, b]):
            parts[part].real += weights[a, b, part] * cosine
            parts[part].imag += weights[a, b, part] * sine
    return parts


def plane_wave(decomposition: Decomposition, n: tuple[np.intp, ...]) -> NDArray[np.complex128]:
    axes = zip(np.ogrid[decomposition.slices], n, decomposition.shape, strict=True)
    return np.asarray(math.prod(np.exp(2j * np.pi * (x * n_mu % extent) / extent) for x, n_mu, extent in axes))
