"""The field's usual models for `Curve.fit`. Their parameters are in the units of the curve's momenta."""

import reprlib
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline

from hpclat.errors import InputError
from hpclat.groups import group_named
from hpclat.statistics.fit import Form

# Of SU(3)'s Taylor coupling a = α_T/4π: da/d ln p² = −Σ β_i a^(i+2), each a polynomial in the number of flavours.
BETAS = (11, -2 / 3), (102, -38 / 3), (3040.48, -625.387, 19.3833), (100541, -24423.3, 1625.4, -27.493)
ONE_LOOP = 169 / 12, -10 / 9  # c in a = a_MSbar (1 + c a_MSbar), so that Λ_T = Λ_MSbar exp(c/2β₀)
MOST_FLAVOURS = 6
COUPLINGS = np.geomspace(1e-4, 0.25, 2000)  # the a at which the running is tabulated
LARGEST_ALPHA, LARGEST_CORRECTION = 0.5, 0.3


class GribovZwanziger(Form):
    """The gluon propagator of the refined Gribov-Zwanziger action at tree level, which has no logarithms:

    D(p) = Z (p² + M1²) / (p⁴ + M2² p² + M3⁴)
    """

    title = "Refined Gribov-Zwanziger form"
    names = "Z", "M1^2", "M2^2", "M3^4"

    def __call__(self, parameters: Sequence[float], x: NDArray) -> NDArray:
        Z, M1_2, M2_2, M3_4 = parameters
        return Z * (x**2 + M1_2) / (x**4 + M2_2 * x**2 + M3_4)

    def guess(self, x: NDArray, y: NDArray) -> ArrayLike:
        """Multiplied by its denominator, the form is linear."""
        design, weights = np.stack([x**2, np.ones(len(x)), -y * x**2, -y], axis=1), y
        Z, constant, M2_2, M3_4 = np.linalg.lstsq(design * weights[:, None], y * x**4 * weights, rcond=None)[0]
        return Z, constant / Z, M2_2, M3_4

    def doubt(self, parameters: NDArray, x: NDArray) -> str:
        poles = np.roots([1, *parameters[2:]])
        return "the fitted D has a pole at a real momentum" if np.any((poles.imag == 0) & (poles.real >= 0)) else ""


class Perturbative(Form):
    """The Taylor coupling in four dimensions, as its perturbative running times the leading power correction:

    α_T(p) = α(p; Λ) (1 + c/p²)

    Λ is that of the MS-bar scheme, for so many massless `flavours` of the `group`. `loops` is 2, 3 or 4, by default
    all that are known here: four for SU(3), and three for SU(2), which must be without quarks.
    """

    names = "Lambda_MSbar", "c"

    def __init__(self, flavours: int = 0, *, group: str = "SU(3)", loops: int | None = None) -> None:
        colours = group_named(group).colours
        most_flavours, most_loops = (MOST_FLAVOURS, 4) if colours == 3 else (0, 3)
        loops = most_loops if loops is None else loops
        if flavours not in range(most_flavours + 1) or loops not in range(2, most_loops + 1):
            raise InputError(
                f"the running of {group} is known here for up to {most_flavours} flavours and 2 to {most_loops} loops, "
                f"not for {reprlib.repr(flavours)} and {reprlib.repr(loops)}"
            )
        self.title = f"Running at {loops} loops with {flavours} flavours, and a power correction"
        # Without quarks each loop brings a factor N, up to the third.
        betas = [Polynomial(each)(flavours) * (colours / 3) ** (i + 1) for i, each in enumerate(BETAS[: int(loops)])]
        self._log_ratio = Polynomial(ONE_LOOP)(flavours) * (colours / 3) / betas[0]  # ln(Λ_T²/Λ_MSbar²)
        self._logarithms = logarithms(betas)
        self._inverse_coupling = CubicSpline(self._logarithms[::-1], 1 / COUPLINGS[::-1], extrapolate=False)

    def running(self, Lambda: float, p: ArrayLike) -> NDArray:
        """α at the momenta `p`, for the MS-bar scheme's `Lambda`. It is NaN near the Landau pole and below."""
        return 4 * np.pi / self._inverse_coupling(2 * np.log(np.divide(p, Lambda)) - self._log_ratio)

    def __call__(self, parameters: Sequence[float], x: NDArray) -> NDArray:
        Lambda, c = parameters
        return self.running(Lambda, x) * (1 + c / x**2)

    def guess(self, x: NDArray, y: NDArray) -> ArrayLike:
        """From the highest momentum alone."""
        logarithm = np.interp(y[x.argmax()] / (4 * np.pi), COUPLINGS, self._logarithms)
        return x.max() * np.exp(-(logarithm + self._log_ratio) / 2), 0.0

    def doubt(self, parameters: NDArray, x: NDArray) -> str:
        alpha, correction = self.running(parameters[0], x.min()), abs(parameters[1]) / x.min() ** 2
        if alpha <= LARGEST_ALPHA and correction <= LARGEST_CORRECTION:
            return ""
        return (
            f"the fit reaches too low for perturbation theory, to α = {alpha:.2f} and a correction of {correction:.0%}"
        )


def logarithms(betas: Sequence[float]) -> NDArray:
    """ln(p²/Λ²) at each of the COUPLINGS: the integral of the β function, whose constant defines Λ."""
    b0, b1, a = betas[0], betas[1], COUPLINGS
    series = Polynomial(betas)
    # The integrand 1/(b0 a²) − b1/(b0² a) − 1/(a² series), with its poles at a = 0 cancelled in the numerator.
    numerator = Polynomial((Polynomial([1 / b0, -b1 / b0**2]) * series).coef[2:])
    grid = np.append(0, a)
    return (
        1 / (b0 * a)
        + b1 / b0**2 * np.log(b0 * a)
        + CubicSpline(grid, numerator(grid) / series(grid)).antiderivative()(a)
    )
