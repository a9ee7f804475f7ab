"""The lattice spacing from the string tension."""

import math

from pyerrors import Obs, cov_Obs
from scipy.special import ive

from hpclat.analysis.statistics.gamma_method import with_error
from hpclat.symmetry.decomposition import Undefined

SQRT_SIGMA = 0.44  # GeV
HBAR_C = 0.1973269804  # GeV fm
LOWEST_FITTED_BETA = 4.5


def spacing(d: int, beta: float, plaquette: Obs, given: float | None) -> Obs | Undefined:
    """a in GeV⁻¹."""
    found = a_sqrt_sigma(d, beta, plaquette) if given is None else exact(given)
    return found if isinstance(found, Undefined) else with_error(found / SQRT_SIGMA)


def a_sqrt_sigma(d: int, beta: float, plaquette: Obs) -> Obs | Undefined:
    if d == 4:
        return Undefined("in four dimensions a√σ must be given, with --a-sqrt-sigma")
    if not beta > 0:
        return Undefined("β is not known" if math.isnan(beta) else "β = 0 has no scale")
    if d == 2:
        return exact(math.sqrt(-math.log(ive(2, beta) / ive(1, beta))))
    # The fit of hep-lat/0206027, in the mean-field coupling. The correlation of its two parameters is not known here.
    leading, correction = cov_Obs([1.3405, 0.417], [0.0031**2, 0.024**2], "string tension fit")
    mean_field = beta * plaquette
    if leading.value * mean_field.value <= 2 * correction.value:  # from there down, the fitted a falls with β
        return Undefined(f"the string-tension fit has no meaning at β = {beta:g}")
    return (leading - correction / mean_field) / mean_field


def exact(value: float) -> Obs:
    return cov_Obs(value, 0.0, "given string tension")
