"""The continuum limit: at each momentum in GeV, a straight line through the ensembles in a power of the spacing."""

import logging
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.analysis.ensemble.ensemble import LISTED, Ensemble
from hpclat.analysis.ensemble.scale import HBAR_C
from hpclat.analysis.lines.renormalisation import LARGEST_AP, momenta_of, usual_mu
from hpclat.analysis.several import likeness
from hpclat.correlators.derived import Quantity
from hpclat.errors import InputError, Undefined
from hpclat.statistics.caveats import SEPARATOR, Caveats, together
from hpclat.statistics.curve import NOISY, Curve, joined, numbers
from hpclat.statistics.goodness import IMPLAUSIBLE, Goodness
from hpclat.statistics.straight_line import straight_line

DECADE = 1, 1.12, 1.25, 1.4, 1.6, 1.8, 2, 2.25, 2.5, 2.8, 3.15, 3.55, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9
USUAL_MOMENTA = np.outer([0.01, 0.1, 1, 10], DECADE).ravel().round(4)  # GeV, in steps of 12%
FEWEST_MOMENTA = 3
BAND_POINTS = 12
EXTRAPOLATION = "extrapolation to a = 0"
UNTESTED = "nothing tests the extrapolation, which has only two spacings"
BAD = f"the continuum fit is bad, with p < {IMPLAUSIBLE}"
OTHER_DIRECTIONS = "the ensembles' cuts or lines leave momenta of different directions"


def continuum_limit(
    ensembles: Iterable[Ensemble] | Mapping[str, Ensemble],
    symbol: str,
    *,
    mu: float | None = None,
    at: ArrayLike | None = None,
    order: int | None = None,
    **keywords: Any,
) -> "Limit":
    """Take a quantity to a = 0 at fixed momenta, and return it as a curve in GeV.

    `ensembles` is a list, or a dictionary that names them, and `symbol` is one of their `curves`, such as "Z".
    `mu` is where it is renormalised and `at` are the momenta, both in GeV and by default within every ensemble's reach.
    `order` is the power of a in which the fit is linear, by default the quantity's own: 2, or 1 for quarks.
    Other keywords, such as `cut`, go to `Ensemble.curve`.
    """
    named = likeness.by_spacing(ensembles)
    if order not in (None, *LARGEST_AP):
        raise InputError(f"order is the power of the spacing, 1 or 2, not {reprlib.repr(order)}")
    if keywords.pop("units", "GeV") != "GeV":
        raise InputError("the continuum limit is taken at momenta in GeV, so it has no other units")
    keywords = {"interpolation": "smooth"} | keywords
    mu = default_mu(list(named.values()), [symbol], keywords) if mu is None else mu
    limit = Limit(named, symbol, mu, at, order, keywords)
    for warning in limit.warnings:
        logging.getLogger("hpclat").warning(warning)
    return limit


class Limit(Curve):
    """A quantity at a = 0 against the momentum in GeV, with how it was made. `continuum_limit` makes it."""

    def __init__(
        self,
        ensembles: Mapping[str, Ensemble],
        symbol: str,
        mu: float | None,
        at: ArrayLike | None,
        order: int | None,
        keywords: Mapping[str, Any],
    ) -> None:
        curves = {name: physical_curve(each, symbol, mu, keywords) for name, each in ensembles.items()}
        self.quantity = quantity = next(iter(ensembles.values())).curves[symbol]
        self.name, self.order = name_in_gev(quantity), order or quantity.order
        self.mu = mu if quantity.is_renormalised else None
        self.spacings = {name: each.spacing.value * HBAR_C for name, each in ensembles.items()}  # in fm
        self._ensembles = list(ensembles.values())
        measured = self._ensembles[0].measured.values()
        self._has_quarks = any(quantity in each.derived.quantities and "kappa" in each.keys for each in measured)
        self._along = {label for curve in curves.values() for label in curve.about.get("line", ())}
        self._highest = LARGEST_AP[quantity.order] / self._ensembles[0].spacing.value
        x = shared_momenta(curves.values(), self._highest) if at is None else np.atleast_1d(numbers(at))
        if not len(x):
            raise InputError(f"there is no momentum at which all the ensembles have {quantity.symbol}")
        self.on = {name: curve.at(x) for name, curve in curves.items()}

        self._lines, verdicts = zip(*map(self._fitted, range(len(x))), strict=True)
        found = joined([line[:1] for line in self._lines])
        super().__init__(x, found.points, noisy=found.noisy)
        self.chi2, self.dof, self.p_value = (np.array(each) for each in zip(*verdicts, strict=True))
        self.about = {"chi2": self.chi2, "dof": self.dof, "p_value": self.p_value}
        elsewhere = likeness.directions_differ(self._ensembles, list(curves.values()), x)
        doubts = [together([*self._doubts(x[j], verdicts[j], elsewhere[j]), found.doubts[j]]) for j in range(len(x))]
        self.caveats, self.power = Caveats(doubts, found.caveats.shifts), min(quantity.dimension, 0)
        self.warnings = warnings_of([self])

    @property
    def method(self) -> str:
        """How it was made, in a sentence."""
        spacings = ", ".join(f"{name} (a = {a:.4g} fm)" for name, a in self.spacings.items())
        scheme = f", renormalised at {self.mu:g} GeV and" if self.mu else ","
        line = "a²" if self.order == 2 else "a"
        return f"A straight line in {line} through {spacings}{scheme} interpolated to each momentum."

    def against_spacing(self, index: int) -> tuple[Curve, Curve]:
        """At the momentum `x[index]`, the ensembles' values and the fitted line, over a^order with a in fm."""
        powers, line = np.array(list(self.spacings.values())) ** self.order, self._lines[index]
        grid = np.linspace(0, 1.05 * powers.max(), BAND_POINTS)
        missing = line.points[0] if isinstance(line.points[0], Undefined) else None
        weights = [missing or np.array([1, each]) for each in grid]
        band = line.linear(grid, weights, doubts=[self.doubts[index]] * len(grid))
        return joined([curve[[index]] for curve in self.on.values()]).against(powers), band

    def _fitted(self, index: int) -> tuple[Curve, Goodness]:
        """The line's intercept and slope. What the coarsest spacing adds to the intercept is its systematic error."""
        points = joined([curve[[index]] for curve in self.on.values()])
        for name, point in zip(self.on, points.points, strict=True):
            if isinstance(point, Undefined):
                return Curve([0, 1], [Undefined(f"on {name}, {point.reason}")] * 2), Goodness(np.nan, 0, np.nan)
        powers = [(each * HBAR_C) ** self.order for each in likeness.spacings_of(self._ensembles)]
        levels = likeness.levels(self._ensembles)
        return straight_line(powers, points, {EXTRAPOLATION: (levels > 0, levels.max() > 1)})

    def _doubts(self, p: float, verdict: Goodness, is_elsewhere: bool) -> Iterator[str]:
        ensembles, largest = self._ensembles, LARGEST_AP[self.quantity.order]
        if likeness.levels(ensembles).max() < 2:
            yield UNTESTED
        if verdict.p_value < IMPLAUSIBLE:
            yield BAD
        if p > self._highest:
            yield f"ap exceeds {largest:g} on the coarsest lattice"
        if self.mu and self.mu > self._highest:
            yield f"aμ = {largest * self.mu / self._highest:.2f} exceeds {largest:g} on the coarsest lattice"
        # On a vertex's line, the box sets the momentum of a leg that stays fixed.
        if self._along or min(p, self.mu or p) < likeness.box_matters_below(ensembles):
            yield likeness.box_doubt(ensembles)
        if any(label.startswith(LISTED) for label in self._along):
            yield "it is interpolated between single points, which are taken to lie on one curve"
        if is_elsewhere:
            yield OTHER_DIRECTIONS
        if doubted := [name for name, each in zip(self.on, ensembles, strict=True) if each.scale.warning]:
            yield f"the spacing is in doubt on {' and '.join(doubted)}"
        yield from likeness.differences(ensembles, self._has_quarks)

    def remarks(self) -> Iterator[str]:
        """Each doubt once, with where it applies."""
        places: dict[str, list[float]] = {}
        for p, point, doubts, is_noise in zip(self.x, self.points, self.doubts, self.noisy, strict=True):
            own = [NOISY if is_noise else "", *doubts.split(SEPARATOR)]
            for doubt in [f"no value: {point.reason}"] if isinstance(point, Undefined) else own:
                places.setdefault(doubt, []).append(p)
        for doubt, momenta in places.items():
            is_everywhere = momenta in (self.x.tolist(), self.x[np.isfinite(self.values)].tolist())
            where = "" if is_everywhere else f" (at {', '.join(f'{p:g}' for p in momenta)} GeV)"
            if doubt:
                yield doubt + where
        if (boxes := likeness.box_doubt(self._ensembles)) and boxes not in places:
            yield f"{boxes}, which is taken not to matter above {likeness.box_matters_below(self._ensembles):.2g} GeV"


def warnings_of(limits: Iterable[Limit]) -> list[str]:
    """What several limits have to say alike is said once."""
    names: dict[str, list[str]] = {}
    for limit in limits:
        for remark in limit.remarks():
            names.setdefault(remark, []).append(limit.name)
    return [f"the continuum limit of {', '.join(own)}: {remark}" for remark, own in names.items()]


def name_in_gev(quantity: Quantity) -> str:
    """As tables call it in physical units."""
    return quantity.symbol + ("_MOM" if quantity.is_renormalised else "_GeV" if quantity.dimension else "")


def physical_curve(ensemble: Ensemble, symbol: str, mu: float | None, keywords: Mapping[str, Any]) -> Curve:
    """In GeV, and renormalised if the quantity needs it. A refusal names the ensemble."""
    try:
        is_renormalised = symbol in ensemble.curves and ensemble.curves[symbol].is_renormalised
        if is_renormalised and mu is None:
            ensemble.curve(symbol, **keywords)  # which may have a better reason
            raise InputError(f"{symbol} reaches no usual μ, so give one")
        return ensemble.curve(symbol, units="GeV", mu=mu if is_renormalised else None, **keywords)
    except InputError as error:
        raise InputError(str(error) if ensemble.name in str(error) else f"{ensemble.name}: {error}") from None


def default_mu(ensembles: Sequence[Ensemble], symbols: Collection[str], keywords: Mapping[str, Any]) -> float | None:
    """A round one that these curves reach."""
    momenta, highest = [], np.inf
    for each in ensembles:
        for symbol, quantity in each.curves.items():
            if symbol in symbols and quantity.is_renormalised:
                highest = min(highest, LARGEST_AP[quantity.order] / each.spacing.value)
                with suppress(InputError):  # whoever needs that curve is told why there is none
                    momenta.append(momenta_of(each.curve(symbol, **keywords), each.spacing.value))
    return usual_mu(momenta, highest)


def shared_momenta(curves: Iterable[Curve], highest: float) -> NDArray:
    """Round ones in the range that all curves have, up to `highest` if that leaves enough."""
    ranges = [curve.x[np.isfinite(curve.values) & (curve.x > 0)] for curve in curves]
    low, high = max(x.min(initial=np.inf) for x in ranges), min(x.max(initial=0) for x in ranges)
    inside = USUAL_MOMENTA[(low <= USUAL_MOMENTA) & (high >= USUAL_MOMENTA)]
    if len(inside) < FEWEST_MOMENTA:
        return np.unique(np.geomspace(low, high, FEWEST_MOMENTA)) if low <= high else inside
    return inside[: max(np.sum(inside <= highest), FEWEST_MOMENTA)]
