"""A lattice spacing, and the constants that turn it into physical units."""

from typing import NamedTuple

from pyerrors import Obs

from hpclat.symmetry.decomposition import Undefined

HBAR_C = 0.1973269804  # GeV fm
SQRT_SIGMA = 0.44  # GeV
R0 = 0.5  # fm
FROM_STRING_TENSION = f"for √σ = {SQRT_SIGMA} GeV"


class Scale(NamedTuple):
    spacing: Obs | Undefined  # in GeV⁻¹
    origin: str  # of the value, or the reason that there is none
    warning: str = ""


def no_scale(reason: str) -> Scale:
    advice = f"{reason}, so the scale must be given, as with --spacing '0.093(1)fm' or --a-sqrt-sigma '0.369(3)'"
    return Scale(Undefined(advice), advice)
