"""What the loop and the dry run ask of a stage."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, cast

import numpy as np

from hpclat.settings import Settings
from hpclat.settings.sections import Section
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.gauge.links import GroupField
    from hpclat.gauge.randomness import Key
    from hpclat.lattice.fourier import Fourier

OVERHEAD = 1000  # the sites whose work takes as long as calling for it

S = TypeVar("S", bound="Stage")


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
        """`askers` are the observables that need it, themselves or through another stage. Each has an `every`."""
        self.theory, self.settings, self.askers = theory, settings, askers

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
        """For the count-th configuration if it is due there, on one core of about 3 GHz with AVX2."""

    def start(self, workspace: Workspace) -> None:
        """Import its kernels and make its fields. The stages that it needs have started."""
        self.workspace = workspace

    @abstractmethod
    def work(self, count: int, number: int) -> Mapping[str, Any]:
        """Work on the count-th configuration, which goes by `number`, and give the values of `health`. Collective."""


class Workspace:
    """What the stages of a job share. `links` holds the configuration, and no stage may change it."""

    def __init__(self, links: GroupField, key: Key, stages: Sequence[Stage]) -> None:
        self.links, self.key, self.world = links, key, links.layout.world
        self._stages = {type(stage): stage for stage in stages}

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


def product_seconds(theory: Theory) -> float:
    """The time to multiply two fields of group elements, site by site."""
    return 0.16e-9 * theory.group.components**1.5 * (theory.volume + OVERHEAD)
