"""The lattice spacing of the Wilson action without quarks. docs/analysis.md says how far each fit was checked."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from pyerrors import Obs, cov_Obs
from scipy.interpolate import PchipInterpolator

from hpclat.analysis.ensemble.scale import FROM_STRING_TENSION, HBAR_C, R0, SQRT_SIGMA, Scale, no_scale
from hpclat.groups import Group

# a²σ by β, from hep-lat/0404008. We have it without errors, and allow 1% in a.
STRING_TENSIONS = {2.1768: 0.2651, 2.2986: 0.1345, 2.3715: 0.0829, 2.4265: 0.0570, 2.5115: 0.0313}
TABLE_ERROR = 0.01
# ln(a/r0) in powers of β − 6, and its error at the ends of its range, from hep-lat/0108008.
SOMMER_FIT, SOMMER_ERRORS = (-1.6804, -1.7331, 0.7849, -0.4428), {5.7: 0.005, 6.92: 0.01}


def wilson_scale(group: Group, d: int, beta: float, plaquette: Obs) -> Scale:
    if not beta > 0:
        return no_scale("β is not known" if math.isnan(beta) else "β = 0 sets no scale")
    if d == 2:
        return exact(group, beta)
    if (group.name, d) not in FITS:
        return no_scale(f"there is no fit for {group} in {d} dimensions")
    return FITS[group.name, d](beta, plaquette)


def exact(group: Group, beta: float) -> Scale:
    plaquette = group.exact_plaquette(beta)
    if not 0 < plaquette < 1:
        return no_scale(f"the string tension is lost in rounding at β = {beta:g}")
    a_sqrt_sigma = cov_Obs(math.sqrt(-math.log(plaquette)), 0.0, "exact string tension")
    return Scale(a_sqrt_sigma / SQRT_SIGMA, f"from the exact string tension, {FROM_STRING_TENSION}")


def mean_field_fit(beta: float, plaquette: Obs, *, values: list[float], errors: list[float], lowest: float) -> Scale:
    """b a√σ = c0 − c1/b, with b = β × plaquette. The correlation of the two parameters is not known here."""
    leading, correction = cov_Obs(values, np.square(errors), f"string tension fit {values}")
    b = beta * plaquette
    if leading.value * b.value <= 2 * correction.value:  # from there down, the fitted a falls with β
        return no_scale(f"the string-tension fit has no meaning at β = {beta:g}")
    warning = f"the string-tension fit may not hold below β = {lowest:g}" if beta < lowest else ""
    origin = f"from the fit of hep-lat/0206027, {FROM_STRING_TENSION}"
    return Scale((leading - correction / b) / b / SQRT_SIGMA, origin, warning)


def tabulated(beta: float, _: Obs) -> Scale:
    betas, logarithms = list(STRING_TENSIONS), np.log(list(STRING_TENSIONS.values()))
    spacing = math.exp(PchipInterpolator(betas, logarithms)(np.clip(beta, betas[0], betas[-1])) / 2) / SQRT_SIGMA
    origin = f"from the string tensions of hep-lat/0404008, {FROM_STRING_TENSION}"
    return within(betas, beta, spacing, TABLE_ERROR, origin)


def sommer_fit(beta: float, _: Obs) -> Scale:
    betas, errors = list(SOMMER_ERRORS), list(SOMMER_ERRORS.values())
    spacing = math.exp(np.polynomial.Polynomial(SOMMER_FIT)(np.clip(beta, betas[0], betas[-1]) - 6)) * R0 / HBAR_C
    origin = f"from the fit of hep-lat/0108008, for r0 = {R0} fm"
    return within(betas, beta, spacing, float(np.interp(beta, betas, errors)), origin)


def within(betas: list[float], beta: float, spacing: float, relative_error: float, origin: str) -> Scale:
    if not betas[0] <= round(beta, 6) <= betas[-1]:
        return no_scale(f"the built-in fit holds only for {betas[0]} ≤ β ≤ {betas[-1]}")
    return Scale(cov_Obs(spacing, (relative_error * spacing) ** 2, f"spacing at beta={beta}"), origin)


FITS: dict[tuple[str, int], Callable[[float, Obs], Scale]] = {
    ("SU(2)", 3): partial(mean_field_fit, values=[1.3405, 0.417], errors=[0.0031, 0.024], lowest=4.5),
    ("SU(3)", 3): partial(mean_field_fit, values=[3.3182, 2.43], errors=[0.0061, 0.11], lowest=10),
    ("SU(2)", 4): tabulated,
    ("SU(3)", 4): sommer_fit,
}
