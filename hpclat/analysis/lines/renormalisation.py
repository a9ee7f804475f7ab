"""From a bare curve in lattice units to the one that papers show: in GeV with the scale's error, and renormalised."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from numbers import Real

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.correlators.derived import Quantity
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import with_error
from hpclat.statistics.pointwise import Value

ROUNDING = 1e-9
INTERPOLATIONS = ("linear", "smooth")
USUAL_MU = np.arange(4, 0, -0.5)  # GeV, in order of preference
LARGEST_AP = {1: 1.0, 2: 2.0}  # that can be trusted, by the power of a in which a quantity's artefacts begin


@dataclass(frozen=True)
class Scheme:
    """The units and the renormalisation that a user asks for. `owner` names the data in messages."""

    owner: str
    spacing: Obs | Undefined  # in GeV⁻¹
    units: str | None = None
    mu: float | None = None
    interpolation: str = "linear"

    def __post_init__(self) -> None:
        if self.mu is not None and not (isinstance(self.mu, Real) and float(self.mu) > 0):
            raise InputError(f"μ is a positive number, not {reprlib.repr(self.mu)}")
        if self.mu is not None and self.units is None:
            raise InputError(f'say whether μ = {self.mu:g} is in units="GeV" or in units="lattice"')
        if self.units not in (None, "lattice", "GeV"):
            raise InputError(f'units is "lattice" or "GeV", not {reprlib.repr(self.units)}')
        if self.units == "GeV" and isinstance(self.spacing, Undefined):
            raise InputError(f"{self.owner} has no physical units: {self.spacing.reason}")
        if self.interpolation not in INTERPOLATIONS:
            raise InputError(f'interpolation is "linear" or "smooth", not {reprlib.repr(self.interpolation)}')

    def renormalises(self, quantity: Quantity) -> bool:
        return self.mu is not None and quantity.is_renormalised

    def bare(self, curve: Curve, quantity: Quantity, normalisation: float | Undefined) -> Curve:
        """A curve that is not renormalised, in these units."""
        if self.units == "GeV" and quantity.rescaled:
            curve = curve * normalisation
        return self.in_units(curve, quantity.dimension)

    def renormalised(self, curve: Curve, dimension: int, reference: Curve, power: int) -> Curve:
        """The curve times the factor that makes `reference`, whose dimension is `power`, equal to μ^power at μ.

        The scale's error enters both before they are divided, so it moves μ too, and leaves no error there.
        """
        assert self.mu is not None
        converted = self.in_units(curve, dimension)
        divisor = self._at_mu(converted if reference is curve else self.in_units(reference, power), power)
        return converted / divisor * self.mu**power

    def in_units(self, curve: Curve, dimension: int = 0) -> Curve:
        """In GeV each point stands at a fixed momentum p, where it is a^−dimension f(ap) of the lattice's curve f.

        So a larger spacing a both rescales it and moves it along the curve.
        """
        power, about = min(dimension, 0), curve.about  # a propagator is smoother without its pole
        curve = curve.against(curve.x, power=power, **about)
        if self.units != "GeV":
            return curve
        assert isinstance(self.spacing, Obs)
        a = self.spacing.value
        if with_error(self.spacing).dvalue:
            response = np.nan_to_num(curve.x * curve.slopes() - dimension * curve.values)
            curve = curve + Curve(curve.x, [self.spacing / a - 1] * len(curve), vanishing=True) * response
        return (curve * a**-dimension if dimension else curve).against(curve.x / a, power=power, **about)

    def _at_mu(self, curve: Curve, dimension: int) -> Value:
        """Linear interpolation is between the nearest momenta on either side, of the curve without its power of x."""
        assert self.mu is not None
        usable = np.flatnonzero(np.isfinite(curve.values) & (curve.x > 0))
        x, mu, unit = curve.x[usable], self.mu, "GeV" if self.units == "GeV" else "in lattice units"
        below, above = x[x <= mu * (1 + ROUNDING)], x[x >= mu * (1 - ROUNDING)]
        if not len(below) or not len(above):
            extent = f"{range_within(x.min(), x.max())} {unit}" if len(x) else "have no value"
            raise InputError(f"μ = {mu:.10g} {unit} lies outside the curve, whose momenta {extent}")
        if self.interpolation == "smooth":
            return curve.at(mu)
        low, high = below.max(), above.min()
        share = (mu - low) / (high - low) if high > low * (1 + ROUNDING) else 0.5
        at_low, at_high = (np.abs(x / end - 1) < ROUNDING for end in (low, high))  # several orbits can share one p̂
        weights = ((1 - share) * at_low / at_low.sum() + share * at_high / at_high.sum()) * (mu / x) ** dimension
        return curve[usable].linear([mu], [weights]).point(0)


def momenta_of(bare: Curve, spacing: float) -> NDArray:
    """Those in GeV at which a curve in lattice units could be renormalised."""
    known = np.isfinite(bare.values)
    return bare.x[(bare.x > 0) & (known | ~known.any())] / spacing  # none is known without β


def usual_mu(momenta: Sequence[NDArray], highest: float) -> float | None:
    """The highest round μ among some curves' `momenta`, up to `highest`, and lowered by at most half to reach more."""
    counts = {float(mu): sum(bool(len(x) and x.min() <= mu <= x.max()) for x in momenta) for mu in USUAL_MU}
    reached = {mu: count for mu, count in counts.items() if count}
    sound = [mu for mu in reached if mu <= highest] or list(reached)[-1:]
    return max((mu for mu in sound if 2 * mu >= sound[0]), key=reached.__getitem__, default=None)


def range_within(low: float, high: float) -> str:
    """Both ends are rounded inwards, so that they can be typed back in."""
    for digits in range(4, 11):
        first = Context(digits, ROUND_CEILING).create_decimal(float(low) * (1 - ROUNDING / 2))
        last = Context(digits, ROUND_FLOOR).create_decimal(float(high) * (1 + ROUNDING / 2))
        if first <= last:
            break
    return f"run from {float(first):.10g} to {float(last):.10g}"
