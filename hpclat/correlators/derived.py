"""What a correlator tells the analysis, and what its formulas are given in return.

A run reads none of it, so pyerrors and the curves, which are slow to import, are named here only as types.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from numpy.typing import NDArray

from hpclat.correlators.exhibits import Exhibit
from hpclat.errors import Undefined

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve
    from hpclat.statistics.timeline import Timeline

Part = Literal["real", "imag"]
Weights = NDArray[Any] | Undefined


class Means(Protocol):
    """A tensor's ensemble means along a line of momenta. Its curves have errors, and keep their correlations."""

    shape: tuple[int, ...]  # of the lattice
    momenta: NDArray[Any]  # [point, leg, axis]

    def project(self, weights: Iterable[Weights], dataset: str | None = None, part: Part | None = None) -> Curve:
        """Σ weights × components at each point: a part of that for the tensor, and the real part for a dataset."""

    def along_tree_level(self, vertices: NDArray[Any]) -> Curve:
        """The projection on a tree-level vertex [point, *tensor], undefined where that has no transverse part."""

    def mean(self, dataset: str) -> NDArray[Any]:
        """The mean of a dataset that is stored beside the tensor, as [point, *tensor], with no error."""

    def hat_p2(self) -> Curve:
        """p̂², which amputates a propagator at tree level."""

    def normalisation(self) -> Curve:
        """2β/N = 4/g² at each point."""

    def partner(self, correlator: str) -> Means:
        """Another correlator of the ensemble, at the same momenta."""


class Stored(Protocol):
    """What some files of an ensemble hold of one observable."""

    paths: list[Path]
    shape: tuple[int, ...]  # of the lattice
    normalisation: float  # 2β/N = 4/g²
    timeline: Timeline  # which makes an observable of a series

    def series(self, dataset: str, reduce: Callable[[NDArray[Any]], NDArray[Any]] | None = None) -> NDArray[Any]:
        """A row for each configuration of the timeline. `reduce` shrinks them as they are read, a few at a time."""

    def constant(self, dataset: str) -> NDArray[Any]:
        """A dataset that has no rows, from the first file."""

    def row_shape(self, dataset: str) -> tuple[int, ...]:
        """The shape of a dataset's rows in the first file."""

    def split(self, key: Callable[[Stored], Any]) -> Sequence[Stored]:
        """The files grouped by a key of each: first the group with the most configurations, then the largest key."""


class Quantity(NamedTuple):
    """A function of ensemble means. A tensor's formula takes its `Means`."""

    symbol: str
    label: str  # for LaTeX and matplotlib, without the dollars
    meaning: str
    formula: Callable[[Any], Curve]
    definition: str = ""  # for the report's caption, with LaTeX's subscripts
    dimension: int = 0  # the power of GeV that it has in physical units
    rescaled: bool = False  # in physical units it has the factor 2β/N, which makes it 1/p̂² at tree level
    is_coupling: bool = False  # then it needs neither β nor renormalisation
    thermal: bool = False  # it tells time from space
    dimensions: tuple[int, ...] = (2, 3, 4)  # of the lattices on which it exists
    needs: str = ""  # an optional dataset
    partner: str = ""  # another correlator, which it needs at the same momenta


class Derived(NamedTuple):
    title: str
    quantities: tuple[Quantity, ...] = ()
    propagator: str = ""  # the symbols of two of them
    dressing: str = ""
    # From momenta [point, leg, axis] and the shape, the continuum's structures [point, structure, *tensor] in the
    # variables of the lattice's tree level. Only their transverse parts count.
    continuum: Callable[[NDArray[Any], tuple[int, ...]], NDArray[Any]] | None = None
    defining: Mapping[str, Any] = {}  # the keys that change its expectation, with their defaults
    optional: Mapping[str, str] = {}  # datasets, with the key that brings each
    # What is no tensor at some momenta makes its own analysis of what is stored: `Ensemble.analysis` gives that.
    # If it declares quantities, that object has the method `curve(quantity, bins, symmetric, without_beta)`.
    analysis: Callable[[Stored], Any] | None = None
    warnings: Callable[[Stored], Iterable[str]] | None = None  # what the user is told on loading
    # What the report shows beyond the quantities: of one `Ensemble`, and of the list of all that have this observable.
    exhibits: Callable[[Any], Iterable[Exhibit]] | None = None
    joint_exhibits: Callable[[Sequence[Any]], Iterable[Exhibit]] | None = None


def normalisation(factor: float) -> float | Undefined:
    """2β/N = 4/g², which makes the gluon propagator 1/p̂² at tree level, or why it has no use."""
    if factor > 0:
        return float(factor)
    return Undefined("β is not known" if math.isnan(factor) else "the tree-level propagator is infinite here")
