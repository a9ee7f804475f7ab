"""Storing the propagators of a vertex's legs, and dividing them out of its ensemble mean."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr

from hpclat.correlators import ghost, gluon
from hpclat.correlators.correlator import Correlator, Momenta
from hpclat.correlators.derived import Means
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.modes.plane_waves import Waves, choose_sources, negated, source_number, wave_number
from hpclat.stages.ghost import GhostSolves
from hpclat.symmetry.legs import Legs

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve


def leg_datasets(legs: Legs) -> dict[str, str]:
    """The dataset of each leg's propagator, with its kind. The last leg's momentum is called k."""
    return {f"{kind}_{name}": kind for kind, name in zip(legs.kinds, [*legs.momentum_names, "k"], strict=True)}


def with_legs(means: Means, legs: Legs, V: NDArray[np.float64]) -> Curve:
    """V·(D ⊗ D ⊗ …)·V with a propagator for each gluon leg, times G for each ghost leg. V is [point, μ, ν, …]."""
    gluons = [name for name, kind in leg_datasets(legs).items() if kind == "gluon"]
    product: Any = 1.0
    for axis, name in enumerate(gluons, 1):
        others: NDArray[Any] = V
        for other, dataset in enumerate(gluons, 1):
            if other != axis:
                others = np.einsum("tma,t...a->t...m", means.mean(dataset), others.swapaxes(other, -1))
                others = others.swapaxes(other, -1)
        left, right = (np.moveaxis(each, axis, 1).reshape(len(V), V.shape[axis], -1) for each in (V, others))
        # This is the whole product, with the fluctuations of one propagator.
        whole = means.project(left @ right.swapaxes(1, 2), name)
        product = whole if axis == 1 else product + (whole - whole.values)
    for name, kind in leg_datasets(legs).items():
        if kind == "ghost":
            product = means.project(np.ones(len(V)), name) * product
    return product if gluons else product * V**2


class WithLegs(Correlator):
    """A correlator that can store the propagator of each leg beside its tensor."""

    _sources: dict[Shape, list[int]] = PrivateAttr(default_factory=dict)

    @abstractmethod
    def stores_legs(self) -> bool: ...

    def ghost_pairs(self, shape: Shape) -> Waves:
        pairs = super().ghost_pairs(shape)
        if not (self.stores_legs() and len(pairs)):
            return pairs
        self._sources[shape] = choose_sources(pairs, shape)
        waves = pairs.reshape(len(self.elements(shape)), -1)
        dressed = waves[self._dressed(waves, shape)]
        return np.concatenate([pairs, np.stack([dressed, negated(dressed, shape)], axis=-1)])

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        rows = {"ghost": Row((), float), "gluon": Row((len(shape),) * 2, complex)}
        legs = {name: rows[kind] for name, kind in leg_datasets(self.legs).items() if self.stores_legs()}
        return super().stored_at_a_point(shape) | legs

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        values = super().at_images(modes, images)
        if self.stores_legs():
            for (name, kind), n in zip(leg_datasets(self.legs).items(), [*images, -images.sum(axis=0)], strict=True):
                values[name] = self._gluon_leg(modes, n) if kind == "gluon" else self._ghost_leg(modes, n)
        return values

    def _gluon_leg(self, modes: Modes, n: Momenta) -> NDArray[np.complex128]:
        return self.averaged(gluon.propagator(modes, n), modes.shape)

    def _ghost_leg(self, modes: Modes, n: Momenta) -> NDArray[np.float64]:
        if self.point_sources():
            return self.averaged(modes.look_up(GhostSolves, "point_ghost", n, self.name), modes.shape)
        used = self._dressed(wave_number(n, modes.shape), modes.shape)
        propagators = np.zeros(used.shape)
        propagators[used] = ghost.propagator(modes, n[used])
        return propagators.sum(axis=0) / used.sum(axis=0)

    def _dressed(self, waves: Waves, shape: Shape) -> NDArray[np.bool_]:
        """Which images [element, point] of a ghost leg its propagator is averaged over.

        Any of them has the right expectation. So take those that the vertex solves for anyway, or else just the
        momentum itself: its whole orbit would multiply the cost.
        """
        used = np.isin(source_number(waves, shape), self._sources[shape]) & self.average
        used[0] |= ~used.any(axis=0)
        return used
