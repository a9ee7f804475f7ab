"""The pion's effective mass, and the fit to its plateau."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs
from scipy.optimize import brentq

from hpclat.correlators.derived import Stored
from hpclat.correlators.exhibits import Exhibit, History, Number, Plot, Remark, Series
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import Curve
from hpclat.statistics.fit import Fit
from hpclat.statistics.pointwise import Value

GAPS = np.geomspace(0.2, 4, 60)  # that are tried for the excited state, in lattice units
HARMLESS = 0.1  # of the fitted mass's error: what the excited state may add to it
SIGNIFICANT = 25  # what the excited state must gain in χ², which does not allow for correlations between times
FEWEST_POINTS = 2  # of a plateau
ACCURACY = 1000  # the propagator must be so many times the solver's tolerance, relative to its size at the source
NO_PLATEAU = "the effective mass reaches no plateau, so this is an upper bound: take a longer lattice"
UNRESOLVED = "the correlator has fallen below what fermion.tolerance resolves"


class PionMass:
    """What `Ensemble.pion` gives. Times and masses are in lattice units."""

    def __init__(self, stored: Stored) -> None:
        rows, self._half = stored.series("value"), stored.shape[-1] // 2
        times = np.arange(self._half + 1)
        self._rows = (rows[:, times] + rows[:, -times]) / 2
        # C(t) for t = 0 to T/2, as the mean with C(T − t).
        self.correlator = Curve(times, [stored.timeline.observable(each) for each in self._rows.T])
        self._floor = (ACCURACY * (stored.setting("fermion", "tolerance") or 0)) ** 2 * self.correlator.values[0]

    def __repr__(self) -> str:
        doubt = getattr(self.mass, "doubt", "")
        return f"<pion: a m = {self.mass}{doubt and f', but {doubt}'}>"

    @cached_property
    def effective_mass(self) -> Curve:
        """At t + ½, the m with which cosh m(T/2 − t) falls from t to t + 1 as the correlator does."""
        C, times = self.correlator, self.correlator.x[:-1] + 0.5
        logarithms: Curve = np.log(C[:-1].against(times) / C[1:].against(times))  # type: ignore[call-overload]
        masses, weights = np.zeros(self._half), list[NDArray | Undefined]()
        for t, logarithm in enumerate(logarithms.values):
            if C.values[t + 1] < self._floor:
                weights.append(Undefined(UNRESOLVED))
            elif not logarithm > 0:
                weights.append(Undefined("the correlator does not fall here"))
            else:
                masses[t], slope = cosh_mass(logarithm, self._half - t)
                weights.append(np.eye(self._half)[t] / slope)
        return logarithms.linear(times, weights, values=masses)

    def fit(self, first: int, last: int | None = None) -> Fit:
        """The constant "mass" fitted to the effective mass, from the correlator's times `first` to `last` or T/2."""
        last = self._half if last is None else last
        if not 0 <= first < last <= self._half:
            raise InputError(f"a fit takes the times 0 ≤ first < last ≤ {self._half}, not {first} and {last}")
        return self.effective_mass.fit(lambda mass, t: mass[0], {"mass": 1.0}, within=(first, last))

    @property
    def mass(self) -> Value:
        """From the plateau. It has a `doubt`, which is empty unless there is no plateau or the fit is bad."""
        return self._plateau[0]

    @property
    def plateau(self) -> Fit | None:
        """The fit behind `mass`, over the times at which the excited states no longer matter."""
        return self._plateau[1]

    @cached_property
    def _plateau(self) -> tuple[Value, Fit | None]:
        curve = self.effective_mass
        curve = curve[np.isfinite(curve.values) & ~curve.noisy]
        if not len(curve):
            return Undefined("the effective mass has no value at any time"), None
        start = plateau_start(curve)
        fit = self.fit(int(curve.x[-1 if start is None else start]))
        mass = Curve([0], fit.parameters)
        mass.caveats = mass.caveats.adding(NO_PLATEAU if start is None else fit.doubt)
        return mass.point(0), fit

    def exhibits(self, spacing: Obs | Undefined) -> Iterator[Exhibit]:
        """For the report, given the lattice spacing in GeV⁻¹."""
        doubt, fit = getattr(self.mass, "doubt", ""), self.plateau
        ends = [fit.data.x[0] - 0.5, fit.data.x[-1] + 0.5] if fit else []
        window = "from t/a = {:g} to {:g}".format(*ends) if fit else ""
        meaning = f"the pion's mass, fitted {window}" if fit else "the pion's mass"
        yield Number("am_pi", "am_π", self.mass, meaning=meaning, doubt=doubt)
        if isinstance(spacing, Obs) and isinstance(self.mass, Obs):
            yield Number("m_pi", "m_π", (Curve([0], [self.mass]) / spacing)[0], "GeV", meaning, doubt)
        band = Curve(ends, [1.0, 1.0]) * self.mass if fit else None
        late = ~(self.effective_mass.values > 2 * getattr(self.mass, "value", np.inf))
        yield Plot(
            "pion_effective_mass",
            "The pion's effective mass",
            "$t/a$",
            r"$a\,m_\mathrm{eff}$",
            [Series(self.effective_mass[late], fit=band)],
            "It is the m with which cosh m(T/2 − t) falls from one time to the next as the correlator does, and is "
            "shown once it is below twice the fitted mass. The band is the fit to its plateau.",
            f"am_π = {self.mass} {window}, with {fit.goodness}." if fit else "",
        )
        caption = "C(t) is the sum of |S|² over the sites at the time t after the source, averaged with C(T − t)."
        yield Plot(
            "pion_correlator", "The pion's correlator", "$t/a$", "$C$", [Series(self.correlator)], caption, log="y"
        )
        yield History("pion_middle", "The pion's C(T/2)", self._rows[:, -1])
        if self.correlator.values.min() < self._floor:
            yield Remark(f"The pion's latest times are left out: {UNRESOLVED}.", warning=True)


def cosh_mass(logarithm: float, distance: int) -> tuple[float, float]:
    """The m at which ln cosh(m distance) − ln cosh(m (distance − 1)) has a given value, and its slope there."""

    def fall(m: float) -> float:
        return np.logaddexp(m * distance, -m * distance) - np.logaddexp(m * (distance - 1), -m * (distance - 1))

    m = brentq(lambda m: fall(m) - logarithm, 0, logarithm + 1, xtol=1e-15)
    return m, distance * np.tanh(m * distance) - (distance - 1) * np.tanh(m * (distance - 1))


def plateau_start(curve: Curve) -> int | None:
    """The first point from which on the excited states shift the weighted mean by much less than its error."""
    errors = np.maximum(curve.errors, 1e-10 * curve.values)
    if (excited := excited_part(curve.x, curve.values, errors)) is None:
        return None
    for start in range(len(curve) - FEWEST_POINTS + 1):
        weights = errors**-2 * (np.arange(len(curve)) >= start)
        weights /= weights.sum()
        if abs(weights @ excited) <= HARMLESS * max(curve.linear([0], [weights]).errors[0], errors.min() / len(curve)):
            return start
    return None


def excited_part(t: NDArray, y: NDArray, errors: NDArray) -> NDArray | None:
    """The term A exp(−gap t) of a fit with one excited state, from the earliest time at which that describes y."""
    for start in range(len(t) - 3):
        fits = []
        for gap in GAPS:
            design = np.stack([np.ones(len(t)), np.exp(-gap * (t - t[start]).clip(-5))], axis=1)
            scaled, target = (design / errors[:, None])[start:], (y / errors)[start:]
            parameters = np.linalg.lstsq(scaled, target)[0]
            fits.append((np.sum((scaled @ parameters - target) ** 2), parameters[1] * design[:, 1]))
        chi2, excited = min(fits, key=lambda fit: fit[0])
        dof = len(t) - start - 3
        if chi2 <= dof + 2 * np.sqrt(2 * dof):
            mean = np.average(y[start:], weights=errors[start:] ** -2)
            is_seen = np.sum(((y - mean) / errors)[start:] ** 2) > chi2 + SIGNIFICANT
            return np.where(np.arange(len(t)) < start, y - mean, excited * is_seen)
    return None
