"""What a correlator tells the analysis, and what its formulas are given in return.

A run reads none of it, so pyerrors and the curves, which are slow to import, are named here only as types.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.exhibits import Exhibit
from hpclat.errors import Undefined
from hpclat.symmetry.momenta import hatted
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve
    from hpclat.statistics.timeline import Timeline
    from hpclat.symmetry.decomposition import Decomposition

Part = Literal["real", "imag"]
Weights = NDArray[Any] | Undefined
Abscissa = Callable[[NDArray[Any], Theory], NDArray[np.float64]]  # of momenta n[point, axis], in lattice units

INFINITE = Undefined("the tree-level propagator is infinite here")


def hat_length(n: NDArray[Any], theory: Theory) -> NDArray[np.float64]:
    """|p̂|, the abscissa wherever the tree-level propagator is 1/p̂²."""
    return np.linalg.norm(hatted(n, theory.shape), axis=-1)


class Computed(NamedTuple):
    """A dataset that is a function of the means of stored ones, among which "tensor" is the correlator itself.

    `function` takes the momenta [point, leg, axis], the lattice's shape and each dataset as [..., point, *tensor].
    """

    function: Callable[..., NDArray[Any]]
    datasets: tuple[str, ...]


class Means(Protocol):
    """A tensor's ensemble means along a line of momenta. Its curves have errors, and keep their correlations."""

    theory: Theory
    shape: tuple[int, ...]  # of the lattice
    momenta: NDArray[Any]  # [point, leg, axis]
    keys: Mapping[str, Any]  # the values of the correlator's `defining` keys

    def project(
        self, weights: Iterable[Weights], dataset: str | Computed | None = None, part: Part | None = None
    ) -> Curve:
        """Σ weights × components at each point: a part of that for the tensor, and the real part for a dataset."""

    def along_tree_level(self, vertices: NDArray[Any], part: Part | None = None) -> Curve:
        """The projection on a tree-level vertex [point, *tensor], undefined where that has no transverse part."""

    def mean(self, dataset: str) -> NDArray[Any]:
        """The mean of a dataset that is stored beside the tensor, as [point, *tensor], with no error."""

    def constant(self, dataset: str) -> NDArray[Any]:
        """A tensor that is stored once for each point, as [point, *tensor]."""

    def complete_bases(self) -> Sequence[Decomposition]:
        """The complete basis at each point."""

    def hat_p2(self) -> Curve:
        """The square of the correlator's abscissa, such as p̂², which amputates a propagator at tree level."""

    def normalisation(self) -> Curve:
        """2β/N = 4/g² at each point."""

    def partner(self, correlator: str) -> Means:
        """Another correlator of the ensemble, at the same momenta."""


class Stored(Protocol):
    """What some files of an ensemble hold of one observable."""

    paths: list[Path]
    shape: tuple[int, ...]  # of the lattice
    theory: Theory
    timeline: Timeline  # which makes an observable of a series

    def series(self, dataset: str, reduce: Callable[[NDArray[Any]], NDArray[Any]] | None = None) -> NDArray[Any]:
        """A row for each configuration of the timeline. `reduce` shrinks them as they are read, a few at a time."""

    def constant(self, dataset: str) -> NDArray[Any]:
        """A dataset that has no rows, from the first file."""

    def setting(self, section: str, key: str) -> Any:
        """A key of the first file's run file, or None."""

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
    invariant: bool = False  # it needs no renormalisation, though it is no coupling
    renormalised_by: str = ""  # the symbol of the quantity whose value at μ fixes its factor, if not its own
    abscissa: Abscissa | None = None  # if not that of its correlator
    order: int = 2  # the power of the spacing with which its lattice artefacts vanish
    thermal: bool = False  # it tells time from space
    dimensions: tuple[int, ...] = (2, 3, 4)  # of the lattices on which it exists
    needs: str = ""  # an optional dataset
    only_at: Callable[[NDArray[Any], tuple[int, ...]], NDArray[np.bool_]] | None = None  # the points that have it
    partner: str = ""  # another correlator, which it needs at the same momenta

    @property
    def is_renormalised(self) -> bool:
        """Whether it is divided by its value at a momentum μ, when one is given."""
        return not (self.is_coupling or self.invariant)


class Derived(NamedTuple):
    """All that the analysis and the report know of an observable."""

    title: str
    quantities: tuple[Quantity, ...] = ()
    propagator: str = ""  # the symbols of two of them
    dressing: str = ""
    # From momenta [point, leg, axis], the continuum's structures [point, structure, *tensor] in the
    # variables of the lattice's tree level. Only their transverse parts count.
    continuum: Callable[[NDArray[Any], Theory], Iterable[NDArray[Any]]] | None = None
    amputated: Computed | None = None  # the tensor without its legs. If there is one, `continuum` describes that
    abscissa: Abscissa = hat_length  # what its curves are drawn against, as a function of the momentum that moves
    abscissa_label: str = ""  # in LaTeX and in lattice units, as a function of `ap`, if it is not ap̂
    # Which of the momenta n[point, axis] its curves take, if the abscissa turns back within the zone.
    on_curves: Callable[[NDArray[Any], tuple[int, ...]], NDArray[np.bool_]] | None = None
    # Its quantities are among `Ensemble.curves`, as a propagator's always are: from all orbits after a cut if it has
    # one momentum, and else from one line.
    curves: bool = False
    # The keys that change its expectation, with their defaults. Those of another section are written "section.key".
    # So is one of its own that another observable has too, or else the two would have to agree.
    defining: Mapping[str, Any] = {}
    gauge_invariant: bool = False  # then the choices of gauge fixing do not tell its files apart
    optional: Mapping[str, str] = {}  # datasets, with the key that brings each
    # What is no tensor at some momenta makes its own analysis of what is stored: `Ensemble.analysis` gives that.
    # If it declares quantities, that object has the method `curve(quantity, bins, symmetric, without_beta)`.
    analysis: Callable[[Stored], Any] | None = None
    # Lengths in lattice units from that object, by the names that set the scale in `spacing="NAME:0.17fm"`.
    scales: Mapping[str, Callable[[Any], Any]] = {}
    warnings: Callable[[Stored], Iterable[str]] | None = None  # what the user is told on loading
    # What the report shows beyond the quantities: of one `Ensemble`, and of the list of all that have this observable.
    exhibits: Callable[[Any], Iterable[Exhibit]] | None = None
    joint_exhibits: Callable[[Sequence[Any]], Iterable[Exhibit]] | None = None


def normalisation(theory: Theory) -> float | Undefined:
    """2β/N = 4/g², which makes the gluon's dressing 1 at tree level, or why it cannot be had."""
    if theory.c1:
        return Undefined(f"codes differ in what they call β for the {theory.action} action, so renormalise at some μ")
    if theory.beta is None:
        return Undefined("β is not known")
    return 2 * theory.beta / theory.group.colours if theory.beta > 0 else INFINITE
