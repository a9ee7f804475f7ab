"""A vertex in bins of s² = (p² + q² + k²)/2, from the classes of all triangles."""

import reprlib
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs
from scipy.sparse import csr_array

from hpclat.correlators.derived import Quantity, Stored, normalisation
from hpclat.errors import InputError, Undefined
from hpclat.statistics.agreement import are_zero
from hpclat.statistics.curve import Curve

Edges: TypeAlias = int | Sequence[float] | NDArray | None
BINS, MOST_BINS = 10, 10_000
NEARLY_SYMMETRIC = 2 / 3  # the least ratio of the shortest side's p² to the longest's
ROUNDING = 1e-9


class Planarity(NamedTuple):
    """g3 of the more and of the less equilateral triangles, at the same s², and whether they agree."""

    equilateral: Curve
    elongated: Curve
    chi2: float
    dof: int
    p_value: float
    note: str


class Classes:
    """The stored classes of triangles that have a tree level. `dressing` is the vertex's formula.

    `legs` are the datasets that hold each side's p̂² × propagator.
    """

    def __init__(
        self, stored: Stored, dressing: Callable[["Bins"], Curve], legs: Sequence[str] = ("shell_z",) * 3
    ) -> None:
        self.stored, self._dressing = stored, dressing
        self.normalisation, self.timeline = normalisation(stored.theory), stored.timeline
        weight = stored.constant("weight")
        self.places, self.size = np.flatnonzero(weight > 0), len(weight)
        if not len(self.places):
            raise InputError("no triangle within p2_max has a transverse tree level")
        p2, self.count, self.shells = (stored.constant(name)[self.places] for name in ("p2", "count", "shells"))
        self.weight, self.s2, self.roundness = weight[self.places], p2.sum(axis=1) / 2, p2.min(axis=1) / p2.max(axis=1)
        self.hat_s2 = stored.constant("shell_hat_p2")[self.shells].sum(axis=1) / 2
        self.share = self.count / p2.prod(axis=1)  # at tree level, the weight with the least variance
        self.legs = [stored.series(dataset) for dataset in legs]
        self._sums: dict[bytes, NDArray] = {}

    def summed(self, matrix: csr_array) -> NDArray:
        """The stored values times a matrix [class, bin]. That is kept, since each scheme and unit asks for it again."""
        key = b"".join(each.tobytes() for each in (matrix.data, matrix.indices, matrix.indptr))
        if key not in self._sums:
            self._sums[key] = self.stored.series("value", lambda rows: rows @ matrix)
        return self._sums[key]

    def curve(self, quantity: Quantity, bins: Edges, symmetric: bool, without_beta: bool) -> Curve:
        """A coupling belongs to the symmetric point: it takes triangles near it, and runs with their sides' p̂."""
        least = 1 if symmetric else NEARLY_SYMMETRIC if quantity.is_coupling else 0
        chosen = self.roundness >= least * (1 - ROUNDING)
        places = self.binned(bins, chosen)
        if symmetric and bins is None:
            places = np.where(chosen, self.levels(), -1)
        found = Bins(self, places, self.share, 1.0 if without_beta else self.normalisation)
        x = found.x * (np.sqrt(2 / 3) if quantity.is_coupling else 1)
        return quantity.formula(found).against(x, power=None, **found.about)

    def planarity(self, bins: Edges) -> Planarity:
        """At each s² the classes are halved by their shape, and both halves get the same total weight.

        So a g3 that varies with s² within a bin does not tell them apart.
        """
        levels, weights = self.levels(), self.share * self.weight
        mean_shape = np.bincount(levels, weights * self.roundness) / np.bincount(levels, weights)
        is_round = self.roundness > mean_shape[levels] + ROUNDING
        rounder, longer = (np.bincount(levels, weights * half)[levels] for half in (is_round, ~is_round))
        share = self.share * np.where(is_round, longer, rounder) / (rounder + longer)
        places = self.binned(bins, share > 0)
        halves = [np.where(half, places, -1) for half in (is_round, ~is_round)]

        def g3(half: NDArray[np.intp], factor: float | Undefined) -> Curve:
            found = Bins(self, half, share, factor)
            return self._dressing(found).against(found.x, power=None, **found.about)

        first, second = (g3(half, 1.0) for half in halves)  # the test needs no β
        differences = first - second.against(first.x)  # they share their s, and so nearly their ŝ
        verdict = are_zero([each for each in differences if isinstance(each, Obs)])
        return Planarity(g3(halves[0], self.normalisation), g3(halves[1], self.normalisation), *verdict)

    def levels(self) -> NDArray[np.intp]:
        """Each class's place among the distinct s²."""
        ascending = np.sort(self.s2)
        distinct = ascending[np.diff(ascending, prepend=0) > ROUNDING * ascending]
        return np.searchsorted(distinct, self.s2, side="right") - 1

    def binned(self, bins: Edges, chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Each class's bin, or −1. A bin has its lower edge, and the last one its upper edge too."""
        if not chosen.any():
            raise InputError("the ensemble has no such triangles: raise p2_max")
        edges = checked_edges(BINS if bins is None else bins, self.s2[chosen])
        inside = chosen & (self.s2 * (1 + ROUNDING) >= edges[0]) & (self.s2 * (1 - ROUNDING) <= edges[-1])
        if not inside.any():
            raise InputError(
                f"the bins are empty: s² runs from {self.s2[chosen].min():.4g} to {self.s2[chosen].max():.4g}"
            )
        return np.where(inside, np.searchsorted(edges[1:-1], self.s2 * (1 + ROUNDING), side="right"), -1)


class Bins:
    """Sums of classes, with shares that depend on kinematics alone, over the same sums of their weights."""

    def __init__(self, classes: Classes, bins: NDArray[np.intp], share: NDArray, factor: float | Undefined) -> None:
        self._classes, self._factor = classes, factor
        self._used = np.flatnonzero((bins >= 0) & (share > 0))
        self._bin = np.unique(bins[self._used], return_inverse=True)[1]
        self._share = share[self._used] / self._sum((share * classes.weight)[self._used])[self._bin]
        self._weight = self._share * classes.weight[self._used]
        self.x = np.sqrt(self._sum(self._weight * classes.hat_s2[self._used]))
        self.about = {
            "s2": self._sum(self._weight * classes.s2[self._used]),
            "triangles": self._sum(classes.count[self._used]).astype(np.int64),
        }

    def vertex(self) -> Curve:
        """value / weight"""
        entries = self._share, (self._classes.places[self._used], self._bin)
        matrix = csr_array(entries, (self._classes.size, len(self.x)))
        return self._curve(self._classes.summed(matrix))

    def legs(self) -> Curve:
        """The product of the ensemble means of p̂² × propagator on the three sides."""
        shells, legs = self._classes.shells[self._used].T, self._classes.legs
        means = np.array([series.mean(axis=0)[side] for series, side in zip(legs, shells, strict=True)])
        product = self._sum(self._weight * means.prod(axis=0))
        for leg, series in enumerate(legs):
            gradient = np.zeros((series.shape[1], len(self.x)))
            np.add.at(gradient, (shells[leg], self._bin), self._weight * np.delete(means, leg, axis=0).prod(axis=0))
            product = product + (series - series.mean(axis=0)) @ gradient
        return self._curve(product)

    def normalisation(self) -> Curve:
        return Curve(self.x, [self._factor] * len(self.x))

    def _sum(self, values: NDArray) -> NDArray:
        return np.bincount(self._bin, values)

    def _curve(self, series: NDArray) -> Curve:
        return Curve(self.x, [self._classes.timeline.observable(each) for each in series.T])


def checked_edges(bins: Edges, s2: NDArray) -> NDArray:
    if isinstance(bins, Integral) and 1 <= bins <= MOST_BINS:
        return np.linspace(np.sqrt(s2.min()), np.sqrt(s2.max()), int(bins) + 1) ** 2
    edges = np.asarray(bins)
    if (
        edges.dtype.kind not in "iuf"
        or edges.ndim != 1
        or not 1 < len(edges) <= MOST_BINS
        or not (np.diff(edges) > 0).all()
    ):
        raise InputError(
            f"bins is a number up to {MOST_BINS}, or their ascending edges in s², not {reprlib.repr(bins)}"
        )
    return edges
