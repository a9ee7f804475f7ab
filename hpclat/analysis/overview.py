"""The curves that a paper shows of some ensembles: after a cut, in GeV, and renormalised at a μ that they reach."""

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hpclat.analysis.ensemble.ensemble import LISTED, Ensemble
from hpclat.analysis.lines import cuts
from hpclat.analysis.lines.catalogue import meaningful
from hpclat.analysis.lines.line import Line
from hpclat.analysis.lines.renormalisation import LARGEST_AP, momenta_of, usual_mu
from hpclat.correlators.derived import Derived, Quantity
from hpclat.errors import InputError
from hpclat.statistics.curve import Curve

CUTS = (*cuts.CUTS, "h4")
FEWEST_MOMENTA = 3  # that make a curve

Data: TypeAlias = Ensemble | Line  # another code's array is a line without an ensemble


@dataclass(frozen=True)
class Options:
    """What a user can choose about the curves. None leaves the choice to `Overview`."""

    mu: float | None = None
    cut: str | None = None
    radius: float = cuts.RADIUS
    angle: float = cuts.ANGLE
    further: Mapping[str, Any] = field(default_factory=dict)  # keywords of Ensemble.curve

    def __post_init__(self) -> None:
        if self.mu is not None and not (isinstance(self.mu, Real) and 0 < float(self.mu) < math.inf):
            raise InputError(f"μ is a positive number of GeV, not {reprlib.repr(self.mu)}")
        if self.cut not in (None, *CUTS):
            raise InputError(f"there is no cut {reprlib.repr(self.cut)}; choose from {', '.join(CUTS)}")
        cuts.passes(np.zeros((0, 2)), (2, 2), "none", self.radius, self.angle)  # refuses a bad radius or angle


@dataclass
class Chosen:
    """One quantity of one ensemble."""

    ensemble: str
    observable: str
    derived: Derived
    quantity: Quantity
    spacing: float  # in GeV⁻¹, or NaN
    leg: str = "p"  # the momentum that moves
    cut: str = ""  # of a propagator
    line: str = ""  # of a vertex
    bare: Curve = field(init=False)  # in lattice units
    in_gev: Curve | None = None
    renormalised: Curve | None = None

    @property
    def momentum(self) -> str:
        """The letter of its abscissa. A coupling runs with a leg's momentum, even if its points are bins of s²."""
        return "s" if "s2" in self.bare.about and not self.quantity.is_coupling else self.leg

    @property
    def where(self) -> str:
        """The words that name its line, after a space."""
        return " at the listed momenta" if self.line == LISTED else self.line and f" at {self.line}"


class Omission(NamedTuple):
    """`is_surprise` if it goes against what the user asked for."""

    ensemble: str
    quantity: Quantity
    what: str
    is_surprise: bool = False


class Overview:
    """`chosen` has each correlator's dressing first, and `omissions` says what is missing, bare or uncut."""

    def __init__(self, data: Mapping[str, Data], options: Options) -> None:
        self.options, self.chosen, self.omissions = options, list[Chosen](), list[Omission]()
        self._to_renormalise: list[tuple[Chosen, Callable[..., Curve]]] = []
        for name, each in data.items():
            if isinstance(each, Ensemble):
                self._add_ensemble(name, each)
            for line in lines_of(each):
                self._add_line(name, each, line)
        self.has_use_for_mu = bool(self._to_renormalise)
        momenta = [momenta_of(each.bare, each.spacing) for each, _ in self._to_renormalise]
        highest = min((LARGEST_AP[2] / each.spacing for each, _ in self._to_renormalise), default=0)
        self.mu = options.mu or usual_mu(momenta, highest)
        while self._to_renormalise:
            self._renormalise(*self._to_renormalise.pop(0))

    def _add_ensemble(self, name: str, ensemble: Ensemble) -> None:
        for observable, measured in ensemble.measured.items():
            derived, legs = measured.derived, measured.legs
            for quantity in sorted(derived.quantities, key=lambda each: each.symbol != derived.dressing):
                if ensemble.curves.get(quantity.symbol) != quantity or (legs and legs.momenta > 1):
                    continue
                curve = partial(ensemble.curve, quantity.symbol, **self.options.further)
                self._add(Chosen(name, observable, derived, quantity, ensemble.spacing.value), curve, bool(legs))

    def _add_line(self, name: str, data: Data, line: Line) -> None:
        """What does not belong to the ensemble as a whole stays bare, unless there is no ensemble."""
        derived, whole = line.source.derived, data.curves if isinstance(data, Ensemble) else {}
        for quantity in derived.quantities:
            symbol, is_whole = quantity.symbol, whole.get(quantity.symbol) == quantity
            if symbol in meaningful(line) and not (is_whole and line.legs.momenta == 1):
                further = {key: each for key, each in self.options.further.items() if key == "interpolation"}
                curve = partial(line.curve, symbol, **further)
                chosen = Chosen(name, line.correlator, derived, quantity, line.spacing.value, line.x_name)
                chosen.line = "" if data is line else line.label
                self._add(chosen, curve, data is line and line.legs.momenta == 1, is_whole or data is line)
            elif symbol in line.quantities or is_whole or len(line.shape) not in quantity.dimensions or data is line:
                continue
            elif quantity.needs in derived.optional:
                key = f"{derived.optional[quantity.needs]} = true"
                self._omit(name, quantity, f"is left out for [{line.correlator}]: it needs {key} in that section")
            else:
                needed = f"[{quantity.partner}] at the momenta of [{line.correlator}]"
                self._omit(name, quantity, f"is left out: it needs {needed}")

    def _add(self, chosen: Chosen, curve: Callable[..., Curve], has_cut: bool, is_renormalised: bool = True) -> None:
        name, quantity = chosen.ensemble, chosen.quantity
        try:
            if has_cut:
                chosen.cut, curve = self._cut(name, quantity, curve)
            chosen.bare = curve()
        except InputError as error:
            if not any(each[:2] == (name, quantity) for each in self.omissions):
                self._omit(name, quantity, f"is left out: {error}")
            return
        self.chosen.append(chosen)
        if chosen.spacing > 0:
            chosen.in_gev = curve(units="GeV")
            if is_renormalised and quantity.is_renormalised:
                self._to_renormalise.append((chosen, curve))

    def _cut(self, name: str, quantity: Quantity, curve: Callable[..., Curve]) -> tuple[str, Callable[..., Curve]]:
        """Unless a cut was asked for, one that leaves no curve is given up."""
        options, kept = self.options, 0
        cut, curve = options.cut or "cylinder", cache(partial(curve, radius=options.radius, angle=options.angle))
        if cut in ("cylinder", "cone"):
            with suppress(InputError):
                kept = len(curve(cut=cut))
            if kept < FEWEST_MOMENTA and kept < (whole := len(curve(cut="none"))):
                few = f"the {cut} cut keeps {kept} of its {whole} momenta"
                verdict = "is shown without a cut" if not options.cut else "is short" if kept else "is left out"
                self._omit(name, quantity, f'{verdict}: {few}. Widen the cut\'s radius, or measure "all"')
                cut = options.cut or "none"
        return cut, partial(curve, cut=cut)

    def _renormalise(self, chosen: Chosen, curve: Callable[..., Curve]) -> None:
        reason = "it reaches no usual μ. Choose one with --mu"
        if self.mu:
            try:
                chosen.renormalised = curve(units="GeV", mu=self.mu)
                if (np.isfinite(chosen.renormalised.values) & ~chosen.renormalised.noisy).any():
                    return
                reason = f"its value at μ = {self.mu:g} GeV is not resolved from zero"
            except InputError as error:
                reason = str(error)
        self._omit(chosen.ensemble, chosen.quantity, f"stays bare{chosen.where}: {reason}", bool(self.options.mu))

    def _omit(self, name: str, quantity: Quantity, what: str, is_surprise: bool = False) -> None:
        if (omission := Omission(name, quantity, what, is_surprise)) not in self.omissions:
            self.omissions.append(omission)


def lines_of(data: Data) -> Iterator[Line]:
    if isinstance(data, Line):
        yield data
    else:
        yield from (data.line(name, label) for name in data.correlators for label in data.labels(name))


def ratio(curve: Curve, reference: Curve, interpolate: bool) -> Curve | None:
    """A curve over another: point by point at equal momenta, or else over its interpolation where that reaches."""
    if len(curve) == len(reference) and np.allclose(curve.x, reference.x, rtol=1e-9, atol=0):
        return curve / reference
    known = reference.x[np.isfinite(reference.values)]
    if not interpolate or np.count_nonzero(known) < FEWEST_MOMENTA:
        return None
    inside = curve[((curve.x >= known[known > 0].min()) & (curve.x <= known.max())) | np.isin(curve.x, known)]
    return inside / reference.at(inside.x) if len(inside) else None
