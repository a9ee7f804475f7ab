"""A correlator's ensemble means along a line, as the formulas in hpclat.correlators see them."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.lines.bases import Bases
from hpclat.analysis.lines.source import Amputated, Source
from hpclat.correlators.derived import INFINITE, Computed, Means, Part, Weights, normalisation
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import Curve, Value
from hpclat.statistics.timeline import Samples, linearised
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.dirac import PRODUCTS, RANKS
from hpclat.symmetry.span import PRECISION

DOMINANT = 4  # the other part must have so many times the usual one's squared norm to become the default


class LineMeans(Means):
    """It reads each dataset on first use, and keeps it."""

    def __init__(self, source: Source, x: NDArray, correlated: bool, average: str | None = None) -> None:
        self.source, self.x, self.correlated, self.average = source, x, correlated, average
        self.theory, self.shape, self.momenta = source.theory, source.shape, source.momenta
        self.factor, self.keys = normalisation(self.theory), source.keys
        self.bases = Bases(source.correlator, source.legs, source.shape, source.momenta, source.is_tensor)
        self._read: dict[str | Computed | None, Samples] = {}  # by dataset, and the tensor under None

    def without_beta(self) -> LineMeans:
        """The same means with 1 for 2β/N, which cancels from a renormalised curve. They share what is read."""
        means = copy.copy(self)
        means.factor = 1.0
        return means

    @property
    def tensor(self) -> Samples:
        return self._samples(None)

    @cached_property
    def part(self) -> Part:
        """That which survives reflections. With quarks it is that of the components with an even number of γ's."""
        is_odd = self.source.legs.part == "imaginary"
        if not self.source.has_known_phase:
            means = self.source.tensor(None).means if self.average else self.tensor.means
            sizes = np.linalg.norm(means, axis=1, keepdims=True)
            turned = means / np.where(sizes, sizes, 1) * self._phases(is_odd)
            is_odd ^= bool(np.sum(turned.imag**2) > DOMINANT * np.sum(turned.real**2))
        return "imag" if is_odd else "real"

    @property
    def phases(self) -> NDArray:
        """What turns that part of each flattened component into its real part."""
        return self._phases(self.part == "imag")

    def amputated(self) -> LineMeans:
        """The means of the tensor without its legs."""
        if not self.source.derived.amputated:
            raise InputError(f"the {self.source.correlator} at {self.source.label} has no quark legs to amputate")
        means = LineMeans(Amputated(self.source, self._samples(self.source.derived.amputated)), self.x, self.correlated)
        means.bases = self.bases
        return means

    def project(
        self, weights: Iterable[Weights], dataset: str | Computed | None = None, part: Part | None = None
    ) -> Curve:
        if dataset:
            return Curve(self.x, self._linear(self._samples(dataset), weights, 1))
        if part not in (None, "real", "imag"):
            raise InputError(f'part is "real" or "imag", not {part!r}')
        weights = list(weights)
        wrong_part = self.source.is_tensor and self.source.has_known_phase and part not in (None, self.part)
        vanishing = [
            not isinstance(each, Undefined) and (wrong_part or self.bases.annihilates(j, np.ravel(each)))
            for j, each in enumerate(weights)
        ]
        phases = {"real": 1, "imag": -1j}[part] if part else self.phases
        return Curve(self.x, self._linear(self.tensor, weights, phases), vanishing)

    def along_tree_level(self, vertices: NDArray, part: Part | None = None) -> Curve:
        none = Undefined("the tree-level vertex has no transverse part here")
        weights = (
            none if self.bases.annihilates(j, V.ravel()) or np.linalg.norm(V) < PRECISION else V
            for j, V in enumerate(vertices)
        )
        return self.project(weights, part=part)

    def constant(self, dataset: str) -> NDArray:
        return self.source.constant(dataset)

    def mean(self, dataset: str) -> NDArray:
        samples = self._samples(dataset)
        return samples.means.reshape(-1, *samples.tensor_shape)

    def complete_bases(self) -> list[Decomposition]:
        return self.bases["complete"]

    def hat_p2(self) -> Curve:
        squares = self.source.derived.abscissa(self.momenta[:, 0], self.theory) ** 2
        return Curve(self.x, [each or INFINITE for each in squares.tolist()])

    def normalisation(self) -> Curve:
        return Curve(self.x, [self.factor] * len(self.x))

    def partner(self, correlator: str) -> LineMeans:
        if not (source := self.source.partner(correlator)):
            raise InputError(f"this needs the {correlator} too, at all the momenta of {self.source.label}")
        means = LineMeans(source, self.x, self.correlated)
        means.factor = self.factor
        return means

    def _samples(self, dataset: str | Computed | None) -> Samples:
        if dataset not in self._read:
            if isinstance(dataset, Computed):
                self._read[dataset] = self._computed(dataset)
            else:
                self._read[dataset] = self.source.samples(dataset) if dataset else self.source.tensor(self.average)
        return self._read[dataset]

    def _computed(self, dataset: Computed) -> Samples:
        inputs = [self._samples(None if name == "tensor" else name) for name in dataset.datasets]
        self.source.require_conventions()
        if self.part != "real":
            raise InputError(f"the {self.source.correlator} has a factor i that hpclat's conventions lack: remove it")
        if any(each.timeline.places.keys() != inputs[0].timeline.places.keys() for each in inputs):
            raise InputError(f"only some files have the images of the {self.source.correlator}: load those alone")
        return linearised(partial(dataset.function, self.momenta, self.shape), inputs)

    def _phases(self, is_odd: bool) -> NDArray:
        """Each γ matrix counts as one more index."""
        odd = np.full(self.bases.tensor_shape, is_odd)
        for axis in np.flatnonzero(np.equal(odd.shape, len(PRODUCTS))):
            np.moveaxis(odd, axis, -1)[..., RANKS % 2 == 1] ^= True
        return np.where(odd, -1j, 1).ravel()

    def _linear(self, samples: Samples, weights: Iterable[Weights], phases: NDArray | complex) -> list[Value]:
        return [
            each if isinstance(each, Undefined) else samples.linear(j, np.ravel(each) * phases, self.correlated)
            for j, each in enumerate(weights)
        ]
