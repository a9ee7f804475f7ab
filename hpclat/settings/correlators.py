"""The sections of a run file that say what to measure, and at which momenta."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from hpclat.settings import momenta
from hpclat.settings.momenta import Momentum, Points
from hpclat.settings.sections import Count, Section
from hpclat.settings.values import lower_case
from hpclat.symmetry.momenta import orbit_representatives


def momentum(value: Any, info: ValidationInfo) -> Momentum:
    """The validation's context is the shape of the lattice, where that is known."""
    return momenta.parse(value, shape=info.context)


def momentum_or_all(value: Any, info: ValidationInfo) -> Momentum | str:
    return "all" if lower_case(value) == "all" else momentum(value, info)


def not_zero(entry: Momentum | str) -> Momentum | str:
    if entry and all(component == 0 for component in entry):
        raise ValueError("a ghost's momentum must not be zero: constant modes have no Faddeev-Popov inverse")
    return entry


def momentum_list(value: Any) -> Any:
    if lower_case(value) == "all":
        return ["all"]
    if not isinstance(value, list | tuple) or not value or any(isinstance(entry, int) for entry in value):
        raise ValueError('must be "all" or a list of momenta, such as [[1, 2, 3], [1, 0, "m"]]')
    return value


def pair_list(value: Any) -> Any:
    if not isinstance(value, list | tuple) or not value:
        raise ValueError('must be a list of pairs, such as [{ p = [1, 1, 1], q = [1, 1, "m"] }]')
    return value


Entry = Annotated[Momentum | Literal["all"], BeforeValidator(momentum_or_all)]
Leg = Annotated[Momentum, BeforeValidator(momentum)]


class Pair(Section):
    p: Leg
    q: Leg


class GhostPair(Pair):
    p: Annotated[Leg, AfterValidator(not_zero)]
    q: Annotated[Leg, AfterValidator(not_zero)]


class Correlator(Section):
    every: Count = 1
    average: bool = True
    images: bool = False

    def points(self, shape: Sequence[int]) -> Points:
        raise NotImplementedError


class TwoPoint(Correlator):
    momenta: Annotated[tuple[Entry, ...], BeforeValidator(momentum_list)]
    defined_at_zero: ClassVar[bool] = True

    def points(self, shape: Sequence[int]) -> Points:
        momenta.require_few("the momenta", (entry if entry == "all" else [entry] for entry in self.momenta), shape)
        entries = [self._orbits(shape) if entry == "all" else momenta.expand([entry], shape) for entry in self.momenta]
        return momenta.join(entries, ["all" if entry == "all" else momenta.label(entry) for entry in self.momenta])

    def _orbits(self, shape: Sequence[int]) -> NDArray[np.int64]:
        orbits = orbit_representatives(tuple(shape))
        return orbits[orbits.any(axis=1) | self.defined_at_zero, np.newaxis]


class ThreePoint(Correlator):
    pairs: Annotated[tuple[Pair, ...], BeforeValidator(pair_list)]

    def points(self, shape: Sequence[int]) -> Points:
        momenta.require_few("the pairs", ([pair.p, pair.q] for pair in self.pairs), shape)
        labels = [f"p = {momenta.label(pair.p)}, q = {momenta.label(pair.q)}" for pair in self.pairs]
        return momenta.join([momenta.expand([pair.p, pair.q], shape) for pair in self.pairs], labels)


class Gluon(TwoPoint):
    half_link_phase: bool = True


class Ghost(TwoPoint):
    momenta: Annotated[tuple[Annotated[Entry, AfterValidator(not_zero)], ...], BeforeValidator(momentum_list)]
    defined_at_zero: ClassVar[bool] = False


class Vertex(ThreePoint):
    pairs: Annotated[tuple[GhostPair, ...], BeforeValidator(pair_list)]
    dressing: bool = False


class ThreeGluon(ThreePoint):
    pass
