"""Telling that κ is past its critical value, at which the quark's mass vanishes.

There the hopping expansion Σ (−K)ⁿ of the propagator, with K = A⁻¹H, ceases to converge. So powers of K² make a random
field shrink below the critical κ, and grow above it. The few nearly zero modes of an exceptional configuration would
need far more steps than these to stand out.
"""

import math

import numpy as np

from hpclat.errors import InputError
from hpclat.quarks.checkerboard import EVEN, ODD
from hpclat.quarks.operator import WilsonClover
from hpclat.quarks.spinors import SpinorField
from hpclat.simd.pairs import PAIRS

STEPS = 30
BEYOND_DOUBT = 1e12  # a change in size. Single precision would give out at the square of it


def growth(operator: WilsonClover) -> float:
    """The factor by which K² changes the size of a random field, after it has done so for some time."""
    world = operator.board.layout.world
    even, odd = (SpinorField(operator.board, parity, operator.colours, PAIRS, np.complex64) for parity in (EVEN, ODD))
    even.values[:] = np.random.default_rng(world.rank).random(even.values.shape, np.float32) - 0.5
    sizes: list[float] = []
    while len(sizes) < 2 or (len(sizes) < STEPS and 1 / BEYOND_DOUBT < sizes[-1] < BEYOND_DOUBT):
        operator.apply_k(even, odd)
        operator.apply_k(odd, even)
        sizes.append(math.sqrt(world.sum(sum(float(np.vdot(half, half).real) for half in even.values))))
    return sizes[-1] / sizes[-2] if sizes[-2] else 0.0


def refuse_past_critical(operator: WilsonClover) -> None:
    if not growth(operator) < 1:
        raise InputError(
            f"fermion.kappa = {operator.kappa:g} is past the critical κ of these configurations, at which the quark's "
            f"mass vanishes: with csw = {operator.csw:g} the hopping expansion diverges. Lower kappa"
        )
