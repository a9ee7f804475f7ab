"""The gluon propagator D_μν(p) = (1/nV) Σ_a Ã^a_μ(p) Ã^a_ν(−p)."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Correlator, Sample, Values
from hpclat.modes.gluon_field import GluonField
from hpclat.symmetry.momenta import angles


def propagator(field: NDArray[np.complex128], shape: tuple[int, ...]) -> NDArray[np.complex128]:
    """From Ã[..., a, μ]. A is real, so Ã(−p) is the conjugate of Ã(p)."""
    return (field[..., :, None] * field[..., None, :].conj()).sum(axis=-3) * (1 / (field.shape[-2] * math.prod(shape)))


class GluonPropagator(Correlator):
    """Each rank works on the momenta it holds: with every orbit asked for, they are as many as the sites."""

    legs = ("momenta",)
    dataset = "tensor"
    rank = 2
    _held: list[NDArray[np.intp]] | None = None  # for each element, the points whose image is on this rank

    def blank(self) -> Values:
        return self._finished(super().blank())

    def measure(self, sample: Sample) -> Values:
        parts = self.reduce_parts(self._bare(sample.gluon))
        return self._finished({name: sample.gluon.world.sum(part) for name, part in parts.items()})

    def _bare(self, field: GluonField) -> Iterator[tuple[NDArray[np.intp], NDArray[np.complex128]]]:
        n = self.points.momenta[:, 0]
        if self._held is None:
            self._held = [np.flatnonzero(field.fourier.holds(n @ g.T)) for g in self.elements]
        for g, points in zip(self.elements, self._held, strict=True):
            yield points, propagator(field.local(n[points] @ g.T), self.shape)

    def _finished(self, values: Values) -> Values:
        if not self.section.half_link_phase:
            values["tensor"] *= self._inverse_phase(self.points.momenta[:, 0])
            if self.section.images:
                values["images"] *= self._inverse_phase(self.images(0).swapaxes(0, 1))
        elif self.section.average:  # the orbit holds −p, and D(−p) = D(p)*
            values["tensor"] = values["tensor"].real
        return values

    def _inverse_phase(self, n: NDArray[np.int64]) -> NDArray[np.complex128]:
        p = angles(n, self.shape)
        return np.exp(-0.5j * (p[..., :, None] - p[..., None, :]))
