"""A correlator along a line of momenta: form factors, reconstruction ratios, dressings and symmetry tests."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hpclat.analysis.bases import AUTOMATIC, Bases
from hpclat.analysis.curve import Curve, Value
from hpclat.analysis.data.holdings import AVERAGES, Holdings
from hpclat.analysis.data.results_file import Results
from hpclat.analysis.data.samples import Samples
from hpclat.analysis.kinds import KINDS
from hpclat.analysis.reconstruction import ratio
from hpclat.analysis.statistics.agreement import agreement
from hpclat.errors import InputError
from hpclat.symmetry.basis import Basis
from hpclat.symmetry.decomposition import Undefined
from hpclat.symmetry.momenta import angles, hatted
from hpclat.symmetry.span import PRECISION

Part = Literal["real", "imag"]
Weights = NDArray | Undefined
ABSENT = Undefined("the basis has no such structure at these momenta")


class Line:
    """`Ensemble.line` makes one. It reads the files on first use, and keeps what it read."""

    def __init__(
        self,
        files: Sequence[Results],
        correlator: str,
        label: str,
        momenta: NDArray[np.int64],
        correlated: bool,
        average: str | None = None,
    ) -> None:
        self.correlator, self.label, self.momenta = correlator, label, momenta
        self._files, self._correlated, self._average = files, correlated, average
        self._kind, self._shape = KINDS[correlator], files[0].shape
        is_tensor = correlator != "gluon" or all(file.half_link_phase for file in files)
        self._bases = Bases(correlator, self._shape, momenta, is_tensor)
        self._holdings = Holdings(files, correlator, label, momenta, is_tensor)
        self._dataset = "images" if average else self._kind.dataset
        self._locations = self._holdings.require(self._dataset)
        self._averaged: dict[str, Line] = {}

        squares = (angles(momenta, self._shape) ** 2).sum(axis=-1)
        self.p2, self.q2 = squares[:, 0], squares[:, 1] if momenta.shape[1] == 2 else None
        moves = (momenta != momenta[0]).any(axis=(0, 2))
        leg = 0 if moves[0] and not moves[1:].any() else len(moves) - 1
        self.x_name, self.x = "pq"[leg], np.sqrt(squares[:, leg])
        self.x_hat = np.linalg.norm(hatted(momenta[:, leg], self._shape), axis=-1)

    def __repr__(self) -> str:
        return f"<{self.correlator} at {self.label}: {len(self.momenta)} points>"

    def averaged(self, over: str) -> Line:
        """The same line from the stored images, averaged over "none", "permutations", "reflections" or "orbit"."""
        if over not in AVERAGES:
            raise InputError(f"there is no average over {over!r}; choose from {', '.join(AVERAGES)}")
        if over not in self._averaged:
            self._averaged[over] = Line(self._files, self.correlator, self.label, self.momenta, self._correlated, over)
            self._averaged[over]._bases = self._bases
        return self._averaged[over]

    @property
    def bases(self) -> list[str]:
        """The names of the correlator's bases."""
        return [*self._bases.named, *AUTOMATIC] if self._kind.rank else []

    def names(self, basis: str | Basis = "lattice") -> list[str]:
        """The form factors that a basis has anywhere on the line."""
        return list(dict.fromkeys(name for each in self._bases[basis] for name in each.structures))

    def form_factor(self, name: str, basis: str | Basis | None = None, part: Part | None = None) -> Curve:
        """A, B, E, F and G need no basis. The default part is that which survives reflections: Im for vertices."""
        bases = [basis] if basis else self._bases.named[:2]
        # A structure's own name occurs in several bases, with a different coefficient in each.
        chosen = next((each for each in bases if name in self.names(each)), None) if basis or len(name) == 1 else None
        if chosen is None:
            choice = f"choose from {', '.join(self.names(basis))}" if basis else "name its basis too"
            raise InputError(f"the {self.correlator} has no form factor {name!r}: {choice}")
        return self._projected([each.projectors.get(name, ABSENT) for each in self._bases[chosen]], part)

    def component(self, *indices: int, part: Part | None = None) -> Curve:
        """One entry of the tensor, with axes counted from 0."""
        d, rank = len(self._shape), self._kind.rank
        if len(indices) != rank or not all(0 <= index < d for index in indices):
            raise InputError(f"a component of the {self.correlator} takes {rank} indices from 0 to {d - 1}")
        unit = np.zeros((d,) * rank)
        unit[indices] = 1
        return self._projected([unit] * len(self.momenta), part)

    def reconstruction_ratio(self, basis: str | Basis = "lattice") -> Curve:
        """R = Σ|original| / Σ|reconstructed| of the ensemble mean."""
        ratios = [
            ratio(self._samples, self._bases, j, each.reconstruction, self._correlated)
            for j, each in enumerate(self._bases[basis])
        ]
        return Curve(self.x, ratios, noisy=self._samples.noisy)

    def is_complete(self, basis: str | Basis = "lattice") -> NDArray[np.bool_]:
        """Where a basis spans all that symmetry and Landau gauge allow. R can be 1 elsewhere too."""
        pairs = zip(self._bases[basis], self._bases.allowed, strict=True)
        return np.array([np.abs(each.reconstruction @ allowed - allowed).max() < PRECISION for each, allowed in pairs])

    def propagator(self) -> Curve:
        """The gluon's D or the ghost's G."""
        if self.momenta.shape[1] != 1:
            raise InputError(f"the {self.correlator} is no propagator")
        if self.correlator == "ghost":
            return self.component()
        d = len(self._shape)
        return self._projected([np.eye(d) / (d - 1 if n.any() else d) for n in self.momenta], "real")

    def dressing(self) -> Curve:
        """The gluon's Z, the ghost's J or the ghost-gluon vertex's h. Each is 1 at tree level."""
        if self.correlator == "vertex":
            return self._amputated()
        if self.correlator == "three_gluon":
            raise InputError("the three-gluon correlator has no dressing here; take its form factors")
        factor = self._normalisation
        reason = Undefined("β is not known" if np.isnan(factor) else "the tree-level propagator is infinite here")
        return self.propagator() * Curve(self.x, [float(z) if z > 0 else reason for z in factor * self.x_hat**2])

    def symmetry_test(self, over: str) -> pd.DataFrame:
        """For each point, whether the single tensor agrees with its average: χ², degrees of freedom and p-value."""
        single, mean = self.averaged("none")._samples, self.averaged(over)._samples
        found = (agreement(*pair, single.timeline) for pair in zip(single.values, mean.values, strict=True))
        return pd.DataFrame({"x": x, **each._asdict()} for x, each in zip(self.x, found, strict=True))

    def holds(self, dataset: str) -> bool:
        """Whether the files have a dataset such as "images" at these momenta."""
        return bool(self._holdings.find(dataset))

    @property
    def _normalisation(self) -> float:
        """What makes a propagator 1/p̂² at tree level: 4/g² = 2β/N for the gluon."""
        first = self._files[0]
        return 2 * first.beta / first.group.colours if self.correlator == "gluon" else 1.0

    @cached_property
    def _samples(self) -> Samples:
        return Samples(self._locations, self.correlator, self._dataset, self._kind.rank, self._average)

    def _projected(self, projectors: Sequence[Weights], part: Part | None) -> Curve:
        surviving = "imag" if self._kind.rank % 2 else "real"
        if part not in (None, "real", "imag"):
            raise InputError(f'part is "real" or "imag", not {part!r}')
        wrong_part = self._bases.is_tensor and part not in (None, surviving)
        vanishing = [
            not isinstance(projector, Undefined) and (wrong_part or self._bases.annihilates(j, projector.ravel()))
            for j, projector in enumerate(projectors)
        ]
        phase = -1j if (part or surviving) == "imag" else 1
        return Curve(self.x, self._contract(self._samples, projectors, lambda weights: phase * weights), vanishing)

    def _contract(self, samples: Samples, vectors: Sequence[Weights], weights: Callable) -> list[Value]:
        return [
            vector if isinstance(vector, Undefined) else samples.linear(j, weights(vector), self._correlated)
            for j, vector in enumerate(vectors)
        ]

    def _amputated(self) -> Curve:
        """h = t·Γ / (i G(p) G(q) t·D(k)·t), with t = 2 sin((q − p)/2)."""
        locations = self._holdings.require("gluon_k")
        tree_level = hatted(self.momenta[:, 1] - self.momenta[:, 0], self._shape)
        none = Undefined("the tree-level vertex has no transverse part here")
        vectors = [
            t if np.linalg.norm(t @ allowed) > PRECISION else none
            for t, allowed in zip(tree_level, self._bases.allowed, strict=True)
        ]

        def leg(dataset: str, rank: int, weights: Callable) -> Curve:
            return Curve(self.x, self._contract(Samples(locations, "vertex", dataset, rank, None), vectors, weights))

        ghosts = leg("ghost_p", 0, lambda _: np.ones(1)) * leg("ghost_q", 0, lambda _: np.ones(1))
        return self._projected(vectors, "imag") / (ghosts * leg("gluon_k", 2, lambda t: np.outer(t, t)))
