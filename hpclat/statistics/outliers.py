"""What stands out from the noise: a point of a curve, or one configuration in a mean."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyerrors import Obs
from scipy import stats

from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import RESOLVED, ROUNDING

FALSE_ALARM = 0.0027  # the chance of 3σ, here shared among all the points that are looked at
BY_CHANCE = 1e-7  # for one mean, since a report looks at many thousands
MOST_DOMINANT, SAMPLES_FOR_EACH = 3, 10  # so many may hide one another, among at least so many samples for each


class Dominant(NamedTuple):
    """A configuration, by its replica's name and its time there."""

    replica: str
    time: int
    shift: float  # of the mean by it, in units of the error that the others give


def dominant_in(curve: Curve) -> list[Dominant]:
    """Those of all its points, but for what symmetry makes zero: that is rounding, which may have any distribution."""
    points = (point for point, vanishes in zip(curve.points, curve.vanishing, strict=True) if not vanishes)
    return [each for point in points if isinstance(point, Obs) for each in dominant(point)]


def dominant(observable: Obs) -> Iterator[Dominant]:
    """The configurations that each move a mean by over three of the others' errors, and by more than chance would.

    That error ignores autocorrelation, which cannot make a single configuration stand out from its neighbours.
    """
    for pool in observable.mc_names:
        replicas = observable.e_content[pool]
        deltas = np.concatenate([observable.deltas[name] + observable.r_values[name] for name in replicas])
        deltas -= deltas.mean()
        count, squares = len(deltas), deltas**2
        suspects = min(max(count // SAMPLES_FOR_EACH, 1), MOST_DOMINANT)
        if squares.max() * 2 * suspects < squares.sum() or squares.max() <= (count * ROUNDING * observable.value) ** 2:
            continue
        order = np.argsort(-squares)
        others = deltas[order[suspects:]]
        spread = max(others.std(ddof=1), ROUNDING * abs(deltas[order[0]]))  # they may all be equal
        least = max(RESOLVED * math.sqrt(count), stats.t.isf(BY_CHANCE / 2 / count, len(others) - 1))
        places = [(name, time) for name in replicas for time in observable.idl[name]]
        for place in order[:suspects]:
            if (distance := abs(deltas[place] - others.mean()) / spread) > least:
                replica, time = places[place]
                yield Dominant(replica, time, distance / math.sqrt(count))


def departing(rows: pd.DataFrame, level: float, floor: float = 0) -> pd.Series:
    """Which rows of a curve's table are resolved from a level, allowing for how many there are."""
    # Few samples widen the tails, since the error is then uncertain too.
    freedom = (rows.samples.astype(float) / (2 * rows.tau_int) - 1).fillna(math.inf)
    distance = (rows.value - level).abs()
    return (distance > floor) & (distance > stats.t.isf(FALSE_ALARM / 2 / len(rows), freedom) * rows.error)


def furthest(rows: pd.DataFrame, level: float) -> pd.Series:
    """The row whose value is furthest from a level."""
    return rows.iloc[(rows.value - level).abs().argmax()]


def peak(rows: pd.DataFrame, floor: float = 0) -> pd.Series | None:
    """The highest row, if it stands clear of the first and of the last."""
    top, ends = rows.iloc[(rows.value - rows.error).argmax()], (rows.iloc[0], rows.iloc[-1])
    is_clear = all(top.value - end.value > RESOLVED * math.hypot(top.error, end.error) + floor for end in ends)
    return top if is_clear else None


def best_resolved(rows: pd.DataFrame, most: int) -> list[str]:
    """The quantities of a table whose values have the largest χ² against zero beyond that of noise, in their order."""
    signal = ((rows.value / rows.error) ** 2 - 1).groupby(rows.quantity, sort=False).sum()
    return [str(name) for name in signal.index if name in signal.nlargest(most).index]
