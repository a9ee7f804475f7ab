"""The ghost-gluon vertex Γ_μ(p, q) = (1/NnV) f^{abc} M⁻¹^{ab}(p, q) Ã^c_μ(k), with k = −p − q."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import ghost, gluon
from hpclat.correlators.correlator import Correlator, Sample, Values
from hpclat.modes.plane_waves import choose_sources, source_number
from hpclat.symmetry.group import transform


class GhostGluonVertex(Correlator):
    legs = ("p", "q")
    dataset = "vector"
    rank = 1

    def ghost_momenta(self) -> NDArray[np.int64]:
        if not self.section.dressing:
            return self._pairs()
        return np.concatenate(
            [self._pairs(), *(ghost.diagonal(self.images(leg)[self._dressed[leg]]) for leg in (0, 1))]
        )

    def blank(self) -> Values:
        points, d = len(self.points.momenta), len(self.shape)
        dressing = {
            "ghost_p": np.zeros(points),
            "ghost_q": np.zeros(points),
            "gluon_k": np.zeros((points, d, d), complex),
        }
        return super().blank() | (dressing if self.section.dressing else {})

    def measure(self, sample: Sample) -> Values:
        p, q = self.images(0), self.images(1)
        at_k = sample.gluon.at(-p - q)
        norm = sample.group.colours * sample.group.generators * math.prod(self.shape)
        bare = np.einsum("...c,...cm->...m", sample.ghost.antisymmetric_part(p, q), at_k) / norm
        return self.reduce(bare) | (self._dressing(sample, at_k) if self.section.dressing else {})

    def _dressing(self, sample: Sample, at_k: NDArray[np.complex128]) -> Values:
        images = zip(self.elements if self.section.average else self.elements[:1], at_k, strict=False)
        values = {"gluon_k": np.mean([transform(g.T, gluon.propagator(a, self.shape), 2) for g, a in images], axis=0)}
        for leg, used in enumerate(self._dressed):
            propagators = np.zeros(used.shape)
            propagators[used] = ghost.propagator(sample, self.images(leg)[used])
            values[f"ghost_{self.legs[leg]}"] = propagators.sum(axis=0) / used.sum(axis=0)
        return values

    @cached_property
    def _dressed(self) -> list[NDArray[np.bool_]]:
        """For each leg, the images [element, point] over which its ghost propagator is averaged.

        Any of them has the right expectation. So take those that the vertex solves for anyway, or else just the
        momentum itself: its whole orbit would multiply the cost.
        """
        sources = choose_sources(self._pairs(), self.shape)
        legs = [np.isin(source_number(self.images(leg), self.shape), sources) & self.section.average for leg in (0, 1)]
        for used in legs:
            used[0] |= ~used.any(axis=0)
        return legs

    def _pairs(self) -> NDArray[np.int64]:
        return np.stack([self.images(0), self.images(1)], axis=-2).reshape(-1, 2, len(self.shape))
