"""The cuts that keep momenta near the diagonal. Many lie on the boundary, so they are decided in whole numbers."""

import math
import reprlib
from fractions import Fraction
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.derived import Derived
from hpclat.errors import InputError
from hpclat.symmetry.momenta import in_units

CUTS = ("cylinder", "cone", "none")
RADIUS, ANGLE = 1.0, 20.0  # in units of 2π/L, and in degrees
WIDEST = 1e6
BEYOND = "a component of p is beyond π/2, where sin p falls again"


def passes(
    n: NDArray, shape: tuple[int, ...], kind: str, radius: float, angle: float, space_only: bool = False
) -> NDArray[np.bool_]:
    """With Δ the distance from the diagonal: Δ ≤ radius · 2π/L, and for the cone Δ ≤ |p| sin(angle) too."""
    if kind not in CUTS:
        raise InputError(f"there is no cut {reprlib.repr(kind)}; choose from {', '.join(CUTS)}")
    if not (isinstance(radius, Real) and 0 <= float(radius) <= WIDEST):
        raise InputError(f"the cut's radius is in units of 2π/L, from 0 to {WIDEST:g}, not {reprlib.repr(radius)}")
    if not (isinstance(angle, Real) and 0 <= float(angle) <= 90):
        raise InputError(f"the cut's angle is in degrees, from 0 to 90, not {reprlib.repr(angle)}")
    if kind == "none":
        return np.ones(len(n), bool)
    integers, _ = in_units(np.vstack([np.abs(n), np.ones(len(shape), int)]), shape)
    p, lowest = integers[:-1, : -1 if space_only else None], max(integers[-1, :-1])  # the latter is 2π/L
    d, p2 = p.shape[1], (p * p).sum(axis=1)
    d_delta2 = d * p2 - p.sum(axis=1) ** 2
    kept = d_delta2 <= d * exact(radius**2) * lowest**2
    if kind == "cone":
        kept &= (p2 > 0) & (d_delta2 <= d * exact(math.sin(math.radians(angle)) ** 2) * p2)
    return kept.astype(bool)


def on_curves(derived: Derived, n: NDArray, shape: tuple[int, ...]) -> tuple[NDArray[np.bool_], str]:
    """Which momenta lie where a correlator's abscissa still grows. If none does, all of them, and a doubt."""
    kept = derived.on_curves(n, shape) if derived.on_curves else np.ones(len(n), bool)
    return (kept, "") if kept.any() else (~kept, BEYOND)


def exact(square: float) -> Fraction:
    """Without the rounding of (√3)² or sin² 30°."""
    return Fraction(float(square)).limit_denominator(10**9)
