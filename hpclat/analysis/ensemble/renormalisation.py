"""Momentum subtraction: a curve over its own value at μ, with their correlation."""

import numpy as np

from hpclat.errors import InputError
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import weighted_sum

ROUNDING = 1e-9


def renormalised(curve: Curve, dimension: int, mu: float, unit: float, unit_name: str) -> Curve:
    """So that it is μ^dimension at μ. Its x is in lattice units, in which μ is `mu * unit`.

    What is interpolated, linearly between the nearest momenta on either side, is the curve without its power of x.
    """
    usable = np.flatnonzero(np.isfinite(curve.values) & (curve.x > 0))
    x, target = curve.x[usable], mu * unit
    below, above = x[x <= target * (1 + ROUNDING)], x[x >= target * (1 - ROUNDING)]
    if not len(below) or not len(above):
        extent = f"run from {x.min() / unit:.4g} to {x.max() / unit:.4g} {unit_name}" if len(x) else "have no value"
        raise InputError(f"μ = {mu:g} {unit_name} lies outside the curve, whose momenta {extent}")
    low, high = below.max(), above.min()
    share = (target - low) / (high - low) if high > low * (1 + ROUNDING) else 0.5
    at_low, at_high = (np.abs(x / end - 1) < ROUNDING for end in (low, high))  # several orbits can share one p̂
    weights = ((1 - share) * at_low / at_low.sum() + share * at_high / at_high.sum()) * x**-dimension
    near = at_low | at_high
    return curve / weighted_sum(weights[near], [curve.points[j] for j in usable[near]])
