"""A tensor at some momenta. From its legs and its bare value follow its keys, its datasets and its orbit average."""

from __future__ import annotations

import json
import math
import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ConfigDict

from hpclat.correlators import orbits
from hpclat.correlators.derived import Quantity
from hpclat.correlators.keys import Sources, momenta_key
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.errors import InputError
from hpclat.modes.plane_waves import Waves, wave_number
from hpclat.settings import Settings, momenta
from hpclat.settings.limits import MOST_POINTS
from hpclat.settings.momenta import Points
from hpclat.stages.ghost import GhostSolves
from hpclat.stages.landau import GluonModes
from hpclat.stages.stage import CALL, Needs, Stage
from hpclat.symmetry.group import elements
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import axis_kinds, fold, orbit_count, orbit_representatives
from hpclat.theory import Theory

Momenta = NDArray[np.int64]

BATCH = 1 << 16  # tensor components in one call of `bare`, which then works within the cache
MOST_GHOST_IMAGES = 10**7  # far more than anyone can solve for


def momenta_datasets(legs: Legs) -> tuple[str, ...]:
    return ("momenta",) if legs.momenta == 1 else legs.momentum_names


def values_dataset(legs: Legs) -> str:
    return "tensor" if "quark" in legs.kinds else {0: "value", 1: "vector"}.get(legs.rank, "tensor")


@dataclass(frozen=True)
class Dressing:
    """Asks for a script's correlator to be amputated and projected on its tree level. The result is called `symbol`.

    `tree_level(shape, p, …)` gets the lattice's shape and the momenta as `bare` does, and gives the vertex
    [..., μ, ν, …]. `label` is the symbol in LaTeX. An `invariant` dressing is not renormalised.
    """

    symbol: str
    tree_level: Callable[..., ArrayLike]
    label: str = ""
    invariant: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.symbol, str) and re.fullmatch(r"[A-Za-z]\w{0,63}", self.symbol, re.ASCII)):
            raise InputError(f"a dressing's symbol has letters, digits and _, not {self.symbol!r}")


class Correlator(Observable):
    """A subclass gives `name`, `legs` and `bare`. Any fields that it adds are keys of its section."""

    model_config = ConfigDict(ignored_types=(Dressing, Needs, Quantity))

    legs: ClassVar[Legs]
    one_value_per_task = True

    average: bool = True
    images: bool = False
    _antiperiodic: bool = False  # in time, as only quarks are

    @abstractmethod
    def bare(self, modes: Modes, *momenta: Any, **keywords: Any) -> NDArray[Any]:
        """The tensor [..., μ, ν, …] of one configuration, given momenta [..., axis] for each leg but the last."""

    # Its momenta.

    @property
    def entries(self) -> list[Any]:
        """Each is "all", or one momentum as typed for each leg but the last."""
        listed = getattr(self, momenta_key(self.legs))
        if self.legs.momenta == 1:
            return [entry if entry == "all" else [entry] for entry in listed]
        return [list(vars(entry).values()) for entry in listed]

    @property
    def labels(self) -> list[str]:
        names = [""] if self.legs.momenta == 1 else [f"{name} = " for name in self.legs.momentum_names]
        return [
            entry
            if entry == "all"
            else ", ".join(name + momenta.label(leg) for name, leg in zip(names, entry, strict=True))
            for entry in self.entries
        ]

    def expanded(self, shape: Shape) -> Points:
        self.count(shape)  # which refuses too many
        if momenta.are_points(entries := self.entries):
            return Points(fold(np.array(entries), shape), np.arange(len(entries)), self.labels)
        parts = [
            orbit_representatives(shape, self._antiperiodic)[self._lacks_zero :, np.newaxis]
            if entry == "all"
            else momenta.expand(entry, shape)
            for entry in self.entries
        ]
        return momenta.join(parts, self.labels)

    def count(self, shape: Shape) -> int:
        """Of its points, without listing every orbit."""
        if momenta.are_points(entries := self.entries):
            return len(entries)
        every_orbit = orbit_count(shape, self._antiperiodic) - self._lacks_zero
        count = sum(every_orbit if entry == "all" else momenta.length(entry, shape) for entry in self.entries)
        if count > MOST_POINTS:
            raise InputError(
                f"the {momenta_key(self.legs)} of [{self.name}] make {count} points on the lattice {list(shape)}, "
                f"but a correlator has at most {MOST_POINTS}"
            )
        return count

    def elements(self, shape: Shape) -> Momenta:
        """The symmetries under which it takes images. They keep the shape and the boundary conditions."""
        return elements(axis_kinds(shape, self._antiperiodic))[: None if self.average or self.images else 1]

    @property
    def _lacks_zero(self) -> int:
        return int(self.legs.kinds[0] == "ghost")

    # What the loop asks.

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (GluonModes, GhostSolves) if self.legs.of_kind("ghost") else (GluonModes,)

    def tasks(self, shape: Shape) -> Momenta:
        return self.expanded(shape).momenta

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        shape, points = theory.shape, self.count(theory.shape)
        return {name: Row((points, *each), dtype) for name, (each, dtype) in self.stored_at_a_point(shape).items()}

    def constants(self, theory: Theory, settings: Settings) -> Values:
        points = self.expanded(theory.shape)
        return {
            "entry": points.entry,
            **dict(zip(momenta_datasets(self.legs), points.momenta.swapaxes(0, 1), strict=True)),
        }

    def attributes(self) -> dict[str, Any]:
        keys = self.model_dump(mode="json", exclude={momenta_key(self.legs)})
        plain = {key: value for key, value in keys.items() if isinstance(value, bool | int | float | str)}
        return plain | self.unusual_needs() | {"entries": json.dumps(self.labels), "legs": self.legs.to_json()}

    def own_seconds(self, theory: Theory) -> float:
        components = math.prod(self.legs.tensor_shape(theory.dimensions))
        images = self.count(theory.shape) * len(self.elements(theory.shape))
        return 100 * CALL + images * (100e-9 + 10e-9 * theory.group.generators * components)

    def ghost_pairs(self, shape: Shape) -> Waves:
        if self.point_sources():
            return np.zeros((0, 2), np.intp)
        if (images := self.count(shape) * len(self.elements(shape))) > MOST_GHOST_IMAGES:
            raise InputError(
                f"[{self.name}] needs the inverse Faddeev-Popov operator at {images} momenta, counting their images, "
                f'and the limit is {MOST_GHOST_IMAGES}. List fewer; source = "point" gives the ghost at all of them'
            )
        points = self.tasks(shape)
        legs = np.concatenate([points, -points.sum(axis=1, keepdims=True)], axis=1)[:, self.legs.of_kind("ghost")]
        return np.concatenate([wave_number(legs @ g.T, shape) for g in self.elements(shape)])

    def point_sources(self) -> list[Shape | None]:
        return []

    def measure(self, modes: Modes, tasks: Momenta) -> Values:
        group, stored = self.elements(modes.shape), self.stored_at_a_point(modes.shape)
        values: Values = {name: np.empty((len(tasks), *each), dtype) for name, (each, dtype) in stored.items()}
        d = len(modes.shape)
        step = max(BATCH // (len(group) * max(math.prod(self.legs.tensor_shape(d)), d * d)), 1)
        with modes.apart():
            for first in range(0, len(tasks), step):
                for name, part in self.at_images(modes, orbits.images(group, tasks[first : first + step])).items():
                    values[name][first : first + step] = part.real if stored[name].dtype is float else part
            if len(tasks) and self.is_a_scripts and self.legs.exchanges[1:] and not self.legs.of_kind("ghost"):
                self._check_exchanges(modes, tasks[0])
        return values

    def _check_exchanges(self, modes: Modes, point: Momenta) -> None:
        """With a wrong sign the basis would leave out the signal. A right one may hold in the ensemble's mean only."""
        orders, signs = zip(*self.legs.exchanges, strict=True)
        every_leg = np.vstack([point, -point.sum(axis=0)])
        tensors = np.asarray(self.bare(modes, *every_leg[np.transpose(orders)[:-1], np.newaxis]))[:, 0]
        for order, sign, tensor in zip(orders, signs, tensors, strict=True):
            if np.abs(tensor + sign * tensors[0].transpose(order)).max() < 1e-9 * np.abs(tensor).max():
                raise InputError(
                    f"{self.name}: its legs give the exchange {order} the sign {sign}, but `bare` has {-sign}"
                )

    # Where a correlator that stores more than its tensor adds to it.

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        tensor = self.legs.tensor_shape(len(shape))
        images = {"images": Row((len(self.elements(shape)), *tensor), complex)} if self.images else {}
        return {values_dataset(self.legs): Row(tensor, complex)} | images

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        """What to store, [point, ...], given the momenta [leg, element, point, axis]."""
        bare = np.asarray(self.bare(modes, *images))
        expected = (*images.shape[1:3], *self.legs.tensor_shape(len(modes.shape)))
        if bare.shape != expected:
            raise InputError(
                f"{self.name}: for momenta of the shape {images.shape[1:]}, `bare` must return the shape {expected}, "
                f"with an axis for each gluon, and not {bare.shape}"
            )
        return {values_dataset(self.legs): self.averaged(bare, modes.shape)} | (
            {"images": bare.swapaxes(0, 1)} if self.images else {}
        )

    def averaged(self, values: NDArray[Any], shape: Shape) -> NDArray[Any]:
        return orbits.orbit_mean(values if self.average else values[:1], axis_kinds(shape, self._antiperiodic))


class Sourced(Sources, Correlator):
    """A correlator whose solves may start from plane waves or from points."""
