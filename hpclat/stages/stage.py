"""What the loop and the dry run ask of a stage."""

from __future__ import annotations

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, cast

import numpy as np

from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.settings.sections import Section
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.gauge.links import GroupField
    from hpclat.gauge.randomness import Key
    from hpclat.lattice.fourier import Fourier

CALL = 4e-6  # the seconds that it takes to call a kernel
LATEST_FLOW_TIME = 10**4

S = TypeVar("S", bound="Stage")


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a script's correlator or function is measured on, if not on the configuration in Landau gauge.

    With a `flow_time` the configuration is flowed first. Without `gauge_fixed` its gauge is left as it is.
    With `colour_matrix` the ghost's solves keep every M⁻¹^{ab}.
    """

    flow_time: float = 0.0
    gauge_fixed: bool = True
    colour_matrix: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.flow_time, Real) and 0 <= float(self.flow_time) <= LATEST_FLOW_TIME):
            raise InputError(f"flow_time is a number from 0 to {LATEST_FLOW_TIME}, not {self.flow_time!r}")

    @property
    def links(self) -> tuple[float, bool]:
        """Observables that agree on this share their stages."""
        return float(self.flow_time), bool(self.gauge_fixed)


class Column(NamedTuple):
    """A number that a stage stores about itself for each configuration. It is 0 where the stage was not due."""

    name: str
    dtype: type
    label: str = ""  # in the report's health table, which leaves out a column that has none


class Footprint(NamedTuple):
    """A stage's memory on each rank. All but the last count doubles at each site."""

    fields: float = 0.0  # these have halos
    arrays: float = 0.0
    passing: float = 0.0  # these come and go, so only the largest of any stage counts
    tables: int = 0  # bytes, however many ranks there are


class Stage(ABC):
    """One step, as one job takes it. Until `start` it holds no fields, and only says what it will cost.

    After `work` its attributes hold the products for that configuration, which observables read through `Modes`.
    """

    title: ClassVar[str]  # under which its time is listed
    name: ClassVar[str] = ""  # of its group in the results. A hyphen keeps it apart from any name that a script has
    health: ClassVar[tuple[Column, ...]] = ()
    sections: ClassVar[Mapping[str, type[Section]]] = {}  # of the run file, which steer it
    advice: ClassVar[str] = "use more ranks"  # for a job that it makes very long

    def __init__(self, theory: Theory, settings: Settings, askers: Sequence[Any]) -> None:
        """`askers` are the observables that need it, themselves or through another stage. They share their links."""
        self.theory, self.settings, self.askers = theory, settings, askers
        wants: Needs = askers[0].own_needs if askers else Needs()
        self.works_on, self.flow_time = wants.links, float(wants.flow_time)
        self.path = self.name + f"-at-{self.flow_time!r}" * bool(self.flow_time)  # of its group in the results

    @classmethod
    def needs(cls, asker: Any) -> tuple[type[Stage], ...]:
        """The stages whose products it works on, when it works for this observable."""
        return ()

    @classmethod
    def unasked(cls, settings: Settings) -> bool:
        """Whether the run file wants it on every configuration, whatever is measured."""
        return False

    def due(self, count: int) -> list[Any]:
        """Those that it works for on the count-th configuration. For 0, all of them."""
        return [each for each in self.askers if count % each.every == 0]

    def is_due(self, count: int) -> bool:
        return bool(self.due(count)) or (not self.flow_time and self.unasked(self.settings))

    def attributes(self) -> dict[str, Any]:
        """Of its group in the results."""
        return {}

    def solves(self, count: int) -> int:
        """The sources that it solves for on the count-th configuration."""
        return 0

    @abstractmethod
    def memory(self, grid: tuple[int, ...]) -> Footprint: ...

    @abstractmethod
    def seconds(self, count: int) -> float:
        """For the count-th configuration if it is due there, on the core that `simulation.estimates` refers to."""

    def start(self, workspace: Workspace) -> None:
        """Import its kernels and make its fields. The stages that it needs have started."""
        self.workspace = workspace

    @abstractmethod
    def work(self, count: int, number: int) -> Mapping[str, Any]:
        """Work on the count-th configuration, which goes by `number`, and give the values of `health`. Collective."""


class Workspace:
    """What the stages on one set of links share. No stage may change the configuration itself."""

    def __init__(self, links: GroupField, key: Key, stages: Sequence[Stage]) -> None:
        self.links, self.key, self.world = links, key, links.layout.world
        self.stages, self._stages = stages, {type(stage): stage for stage in stages}
        self.failed: set[type[Stage]] = set()  # on this configuration
        for stage in stages:
            stage.start(self)

    def __getitem__(self, kind: type[S]) -> S:
        return cast(S, self._stages[kind])

    def __contains__(self, kind: type[Stage]) -> bool:
        return kind in self._stages

    @cached_property
    def fourier(self) -> Fourier:
        """The FFT of one complex field, which also says what rank holds a momentum."""
        from hpclat.lattice.fourier import Fourier

        return Fourier(self.links.layout.decomposition, batch=1, dtype=np.complex128)

    def drawn_site(self, number: int, source: int) -> tuple[int, ...]:
        """A random position for a configuration's point source. It depends on the seed, and on no library."""
        digest = hashlib.sha256(f"{self.key[0]} {self.key[1]} {number} {source}".encode()).digest()
        shape = self.links.layout.decomposition.shape
        return tuple(int.from_bytes(digest[8 * mu : 8 * mu + 8]) % extent for mu, extent in enumerate(shape))


def effective_sites(theory: Theory) -> float:
    """The sites, with the idle lanes at the end of each strip. They count for less if they fit in a cache."""
    row, numbers = theory.shape[-1], theory.volume * theory.dimensions * theory.group.components
    return theory.volume / row * 16 * math.ceil(row / 16) * min(max((numbers / 2e6) ** 0.18, 0.4), 1)


def product_seconds(theory: Theory) -> float:
    """The time to multiply two fields of group elements, site by site."""
    return 0.25e-9 * theory.group.components**1.15 * effective_sites(theory)
