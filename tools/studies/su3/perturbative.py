"""The Taylor coupling of SU(3) without quarks at four loops, which has no free parameter once r₀Λ is given."""

from math import exp, log, pi

from scipy.integrate import quad
from scipy.optimize import brentq

from hpclat.analysis.ensemble.scale import HBAR_C, R0

BETAS = 11, 102, 3040.48, 100541  # da/d ln p² = −Σ β_i a^(i+2), with a = α/4π
R0_LAMBDA = 0.62  # of the MS-bar scheme: arXiv:1003.1585
LAMBDA = R0_LAMBDA * HBAR_C / R0 * exp(507 / 792)  # in GeV, of the Taylor scheme


def alpha(p: float) -> float:
    """At p in GeV."""
    b0, b1 = BETAS[:2]

    def regular(a: float) -> float:
        return 1 / (b0 * a**2) - b1 / (b0**2 * a) - 1 / sum(b * a ** (i + 2) for i, b in enumerate(BETAS))

    def logarithm(a: float) -> float:
        """ln(p²/Λ²) where the coupling is a."""
        return 1 / (b0 * a) + b1 / b0**2 * log(b0 * a) + quad(regular, 0, a)[0]

    return 4 * pi * brentq(lambda a: logarithm(a) - 2 * log(p / LAMBDA), 1e-4, 0.2)
