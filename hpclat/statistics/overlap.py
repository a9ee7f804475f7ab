"""Whether two files hold some of the same configurations. Plaquettes tell, whatever the files' formats and gauges."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from hpclat.errors import InputError

ROUNDING = 1e-14  # sums over other grids of ranks differ by less
SAME = 1e-3  # of the plaquette's spread. Links in 32 bits change it by a hundredth of that or less
TOLERANCES = (ROUNDING, 1e-12, 1e-10, 1e-9, 1e-8, 1e-7)
CHANCE = 1e-9  # the probability below which equal plaquettes are no coincidence
WIDER = 1000  # coincidences are counted in a window so many times the tolerance

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Trail:
    """What is needed to recognise a file's configurations."""

    path: Path
    lattice: tuple[str, tuple[int, ...]]  # group and shape
    chain: str
    numbers: NDArray[np.int64]
    times: NDArray[np.int64]
    plaquettes: NDArray[np.float64]


class Retiming(NamedTuple):
    """From one file's Monte Carlo time to another's."""

    rate: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def read(self, times: NDArray[np.int64]) -> NDArray[np.int64] | None:
        """None unless all are whole numbers."""
        if self == Retiming():
            return times
        exact = [self.rate * time + self.offset for time in times.tolist()]
        whole = all(time.denominator == 1 and abs(time) < 2**62 for time in exact)
        return np.array([time.numerator for time in exact], np.int64) if whole else None


def retiming(ours: Trail, theirs: Trail) -> Retiming | None:
    """From our time to theirs, or None if they are different chains. An error if no such conversion fits."""
    if ours.lattice != theirs.lattice:
        return None
    i, j = equally_numbered(ours, theirs) or equal_plaquettes(ours.plaquettes, theirs.plaquettes) or ([], [])
    if not len(i) and ours.chain != theirs.chain:
        return None
    found = through(ours.times[i], theirs.times[j]) if len(i) else Retiming()
    if found.rate > 0 and (times := found.read(ours.times)) is not None:
        _, here, there = np.intersect1d(times, theirs.times, return_indices=True)
        if 2 * len(here) >= len(i) and agree(ours, theirs, here, there):
            return found
    both = f"{theirs.path} and {ours.path}"
    if ours.chain == theirs.chain:
        raise InputError(
            f"{both} start as the same chain and then differ, as streams from one configuration do, or one seed on two "
            "kinds of CPU: leave one out, or make it again with a first file or seed of its own"
        )
    raise InputError(f"{both} have {len(i)} configurations in common, but do not fit together as one series")


def agree(ours: Trail, theirs: Trail, i: Indices, j: Indices) -> bool:
    tolerance = max(SAME * spread(theirs.plaquettes), ROUNDING)
    return bool((np.abs(ours.plaquettes[i] - theirs.plaquettes[j]) <= tolerance).all())


def spread(values: NDArray) -> float:
    """Between the quartiles, which a start that is not thermalised leaves alone."""
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def equally_numbered(ours: Trail, theirs: Trail) -> tuple[Indices, Indices] | None:
    _, i, j = np.intersect1d(ours.numbers, theirs.numbers, return_indices=True)
    return (i, j) if len(np.unique(ours.plaquettes[i])) > 1 and agree(ours, theirs, i, j) else None


def equal_plaquettes(ours: NDArray, theirs: NDArray) -> tuple[Indices, Indices] | None:
    """The pairs that agree, at the least tolerance at which they are too many for chance."""
    order = np.argsort(theirs)
    ascending, widest = theirs[order], max(spread(theirs) / (10 * WIDER), ROUNDING)

    def within(tolerance: float) -> NDArray:
        return np.searchsorted(ascending, ours + tolerance, "right") - np.searchsorted(ascending, ours - tolerance)

    for tolerance in (each for each in TOLERANCES if each <= widest):
        near = within(tolerance)
        i = np.flatnonzero(near)
        expected = (within(WIDER * tolerance).sum() - near.sum() + 1) / WIDER
        if len(i) and gammainc(len(i), expected) < CHANCE:  # Poisson's tail
            return i, order[np.searchsorted(ascending, ours[i] - tolerance)]
    return None


def through(ours: NDArray[np.int64], theirs: NDArray[np.int64]) -> Retiming:
    """The straight line through most of some pairs of times."""
    steps = zip(np.diff(theirs).tolist(), np.diff(ours).tolist(), strict=True)
    rate = mode(Fraction(*step) for step in steps)
    return Retiming(rate, mode(b - rate * a for a, b in zip(ours.tolist(), theirs.tolist(), strict=True)))
