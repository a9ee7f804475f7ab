"""A correlator along a line of momenta: form factors, reconstruction ratios, dressings and symmetry tests."""

from __future__ import annotations

import reprlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hpclat.analysis.lines.bases import AUTOMATIC
from hpclat.analysis.lines.breaking import breaking, ratio
from hpclat.analysis.lines.cuts import ANGLE, RADIUS, on_curves, passes
from hpclat.analysis.lines.means import LineMeans
from hpclat.analysis.lines.renormalisation import Scheme
from hpclat.analysis.lines.source import AVERAGES, Source
from hpclat.correlators.derived import Part, Quantity
from hpclat.errors import InputError, Undefined
from hpclat.statistics.agreement import agreement
from hpclat.statistics.curve import Curve
from hpclat.symmetry.basis import Basis
from hpclat.symmetry.momenta import angles
from hpclat.symmetry.span import PRECISION

ABSENT = Undefined("the basis has no such structure at these momenta")


class Line:
    """A correlator at a list of momenta. `Ensemble.line` and `from_array` make one.

    It reads the files on first use, and keeps what it read.
    """

    def __init__(self, source: Source, correlated: bool, average: str | None = None) -> None:
        self.correlator, self.label, self.momenta = source.correlator, source.label, source.momenta
        self.legs, self.title = source.legs, source.derived.title
        self.source, self.shape, self._correlated = source, source.shape, correlated
        self.theory, self.spacing = source.theory, source.spacing
        self._averaged: dict[str, Line] = {}

        squares = (angles(self.momenta, self.shape) ** 2).sum(axis=-1)
        self.p2, self.q2 = squares[:, 0], squares[:, 1] if self.legs.momenta > 1 else None
        leg = max(np.flatnonzero((self.momenta != self.momenta[0]).any(axis=(0, 2))), default=self.legs.momenta - 1)
        self.x_name, self.x = self.legs.momentum_names[leg], np.sqrt(squares[:, leg])
        self._moving = self.momenta[:, leg]
        self.x_hat = source.derived.abscissa(self._moving, self.theory)
        self.means = LineMeans(source, self.x, correlated, average)

    def __repr__(self) -> str:
        return f"<{self.correlator} at {self.label}: {len(self.momenta)} points>"

    def averaged(self, over: str) -> Line:
        """Return the line from the stored images, averaged `over` "none", "permutations", "reflections" or "orbit"."""
        if over not in AVERAGES:
            raise InputError(f"there is no average over {over!r}; choose from {', '.join(AVERAGES)}")
        if over not in self._averaged:
            self.source.require("images")
            self._averaged[over] = Line(self.source, self._correlated, over)
            self._averaged[over].means.bases = self.means.bases
        return self._averaged[over]

    def amputated(self) -> Line:
        """Return a quark correlator without its legs, which are divided out of the ensemble mean. Of S that is S⁻¹."""
        means = self.means.amputated()
        line = Line(means.source, self._correlated)
        line.means = means
        return line

    def holds(self, dataset: str) -> bool:
        """Return whether the files have a `dataset`, such as "images", at these momenta."""
        return self.source.holds(dataset)

    def cut(self, kind: str = "cylinder", radius: float = RADIUS, angle: float = ANGLE) -> NDArray[np.bool_]:
        """Return which of a propagator's momenta lie near the diagonal, as a mask for its curves.

        `kind` is "cylinder", "cone" or "none". `radius` is in units of 2π/L, and the cone's `angle` in degrees.
        """
        if self.legs.momenta != 1:
            raise InputError(f"cuts are for propagators, and the {self.correlator} is none")
        return passes(self.momenta[:, 0], self.shape, kind, radius, angle)

    # The tensor.

    @property
    def bases(self) -> list[str]:
        """The names of the correlator's bases."""
        return [*self.means.bases.named, *AUTOMATIC] if self.legs.rank else []

    @property
    def part(self) -> Part:
        """The part that form factors and components give by default."""
        return self.means.part

    def names(self, basis: str | Basis = "lattice") -> list[str]:
        """Return the names of the form factors that a `basis` has anywhere on the line."""
        return list(dict.fromkeys(name for each in self.means.bases[basis] for name in each.structures))

    def form_factor(self, name: str, basis: str | Basis | None = None, part: Part | None = None) -> Curve:
        """Return the coefficient of the structure `name` in a `basis`, which A, B, E, F and G can do without.

        `part` is "real" or "imag", by default that which survives reflections: the imaginary one for vertices.
        """
        bases = [basis] if basis else self.means.bases.named[:2]
        # A structure's own name occurs in several bases, with a different coefficient in each.
        chosen = next((each for each in bases if name in self.names(each)), None) if basis or len(name) == 1 else None
        if chosen is None:
            choice = f"choose from {', '.join(self.names(basis))}" if basis else "name its basis too"
            raise InputError(f"the correlator {self.correlator} has no form factor {name!r}: {choice}")
        return self.means.project([each.projectors.get(name, ABSENT) for each in self.means.bases[chosen]], part=part)

    def component(self, *indices: int, part: Part | None = None) -> Curve:
        """Return the tensor's entry at `indices`, which count from 0. `part` is as for `form_factor`."""
        unit = np.zeros(self.means.bases.tensor_shape)
        if len(indices) != unit.ndim or not all(0 <= i < size for i, size in zip(indices, unit.shape, strict=True)):
            raise InputError(f"a component of the {self.correlator} takes {unit.ndim} indices, within {unit.shape}")
        unit[indices] = 1
        return self.means.project([unit] * len(self.momenta), part=part)

    def reconstruction_ratio(self, basis: str | Basis = "lattice") -> Curve:
        """Return R = Σ|original| / Σ|reconstructed| of the ensemble mean, when it is rebuilt in a `basis`."""
        bases = self.means.bases
        ratios = [
            ratio(self.means.tensor, bases, j, each.reconstruction, self._correlated)
            for j, each in enumerate(bases[basis])
        ]
        return Curve(self.x, ratios, noisy=self.means.tensor.noisy)

    def is_complete(self, basis: str | Basis = "lattice") -> NDArray[np.bool_]:
        """Return where a `basis` spans all that symmetry and Landau gauge allow. R can be 1 elsewhere too."""
        pairs = zip(self.means.bases[basis], self.means.bases.allowed, strict=True)
        return np.array([np.abs(each.reconstruction @ allowed - allowed).max() < PRECISION for each, allowed in pairs])

    def symmetry_test(self, over: str) -> pd.DataFrame:
        """Test whether the single tensor agrees with its average `over` some symmetries, named as for `averaged`.

        The result has a row for each point, with χ², its degrees of freedom and the p-value.
        """
        single, mean = self.averaged("none").means.tensor, self.averaged(over).means.tensor
        found = (agreement(*pair, single.timeline) for pair in zip(single.values, mean.values, strict=True))
        return pd.DataFrame({"x": x, **each._asdict()} for x, each in zip(self.x, found, strict=True))

    # What the correlator declares.

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The derived quantities that the data allow here, by their symbols."""
        return {
            symbol: each
            for symbol, each in self._declared.items()
            if (not each.needs or self.holds(each.needs))
            and (not each.partner or self.source.partner(each.partner))
            and (not each.only_at or each.only_at(self.momenta, self.shape).any())
        }

    def quantity(self, symbol: str) -> Curve:
        """Return the quantity called `symbol`: bare, in lattice units, and against `x`."""
        return self._quantity(symbol).formula(self.means)

    def curve(
        self,
        symbol: str,
        *,
        units: str | None = None,
        mu: float | None = None,
        interpolation: str = "linear",
        cut: str = "none",
        radius: float = RADIUS,
        angle: float = ANGLE,
    ) -> Curve:
        """Return the quantity called `symbol` against the lattice momentum, as `Ensemble.curve` does, on this line.

        `units` is "lattice" or "GeV". With `mu` it is renormalised there, by a "linear" or "smooth" `interpolation`.
        `cut`, `radius` and `angle` choose among a propagator's momenta.
        """
        quantity = self._quantity(symbol)
        scheme = Scheme(f"the {self.correlator} at {self.label}", self.spacing, units, mu, interpolation)
        usable, doubt = on_curves(self.source.derived, self._moving, self.shape)
        kept = np.flatnonzero(usable if cut == "none" else usable & self.cut(cut, radius, angle))

        def bare(each: Quantity, means: LineMeans) -> Curve:
            x = each.abscissa(self._moving, self.theory) if each.abscissa else self.x_hat
            curve = each.formula(means)
            curve.caveats = curve.caveats.adding(doubt)
            return curve.against(x, power=None, **curve.about)[kept]

        if not scheme.renormalises(quantity):
            return scheme.bare(bare(quantity, self.means), quantity, self.means.factor)
        means = self.means.without_beta()
        curve, other = bare(quantity, means), self._quantity(quantity.renormalised_by or symbol)
        reference = bare(other, means) if quantity.renormalised_by else curve
        return scheme.renormalised(curve, quantity.dimension, reference, other.dimension)

    def propagator(self) -> Curve:
        """Return the gluon's D or the ghost's G."""
        if not self.source.derived.propagator:
            raise InputError(
                f"the correlator {self.correlator} is no propagator with one scalar; take its form factors"
            )
        return self.quantity(self.source.derived.propagator)

    def dressing(self) -> Curve:
        """Return the correlator's dressing, such as Z, J, h or g3. Each is 1 at tree level."""
        if not self.source.derived.dressing:
            raise InputError(f"the {self.correlator} has no dressing; take its form factors")
        return self.quantity(self.source.derived.dressing)

    def _quantity(self, symbol: str) -> Quantity:
        if symbol not in self._declared:
            raise InputError(
                f"in {len(self.shape)} dimensions the {self.correlator} has no quantity {reprlib.repr(symbol)}; "
                f"it has {', '.join([*self._declared, 'its form factors and components'])}"
            )
        return self._declared[symbol]

    @property
    def _declared(self) -> dict[str, Quantity]:
        found = [each for each in self.source.derived.quantities if len(self.shape) in each.dimensions]
        if self.source.derived.continuum and self.source.is_tensor:
            legs = self.source.derived.amputated.datasets[1:] if self.source.derived.amputated else ()
            meaning = "squared size of the structures that the continuum lacks"
            found.append(Quantity("b2", "b^2", meaning, breaking, invariant=True, needs=legs[-1] if legs else ""))
        return {each.symbol: each for each in found}
