"""What a correlator tells the analysis. A run reads none of it, and so must not import the analysis for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

if TYPE_CHECKING:
    from hpclat.analysis.curve import Curve


class Quantity(NamedTuple):
    """A function of ensemble means. A tensor's formula takes the analysis's `Means`."""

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
    alias: str = ""  # its name among the bases, if that is another
