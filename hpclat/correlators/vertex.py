"""The ghost-gluon vertex Γ_μ(p, q) = (1/NnV) f^{abc} M⁻¹^{ab}(p, q) Ã^c_μ(k), with k = −p − q."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import ghost, gluon
from hpclat.correlators.correlator import Correlator, Momenta, Sourced
from hpclat.correlators.derived import Derived, Means, Quantity
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.modes.plane_waves import Waves, choose_sources, negated, source_number, wave_number
from hpclat.stages.ghost import GhostSolves
from hpclat.symmetry.legs import LEGS
from hpclat.symmetry.momenta import angles, hatted
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve


def tree_level(momenta: Momenta, shape: Shape) -> NDArray[np.float64]:
    """t = 2 sin((q − p)/2). Its transverse part is the continuum's only structure."""
    return hatted(momenta[:, 1] - momenta[:, 0], shape)


def continuum(momenta: Momenta, theory: Theory) -> NDArray[np.float64]:
    """The tree level, with a free propagator on the gluon's leg."""
    return tree_level(momenta, theory.shape)[:, None] @ gluon.on_a_leg(-momenta.sum(axis=1), theory)


def dressing(means: Means) -> Curve:
    """h = t·Γ / (i G(p) G(q) t·D(k)·t)"""
    t, ones = tree_level(means.momenta, means.shape), np.ones(len(means.momenta))
    legs = means.project(ones, "ghost_p") * means.project(ones, "ghost_q")
    return means.along_tree_level(t) / (legs * means.project(t[:, :, None] * t[:, None], "gluon_k"))


class Vertex(Sourced):
    name = "vertex"
    legs = LEGS["ghost-gluon"]
    derived = Derived(
        "Ghost-gluon vertex",
        (
            Quantity(
                "h",
                "h",
                "ghost-gluon dressing function",
                dressing,
                "h is the amputated vertex along its tree level, for the ghost momenta p and q. "
                "In Landau gauge it needs no renormalisation.",
                invariant=True,
                needs="gluon_k",
            ),
        ),
        dressing="h",
        continuum=continuum,
        defining={"source": "plane"},
        optional=dict.fromkeys(["ghost_p", "ghost_q", "gluon_k"], "dressing"),
    )

    dressing: bool = False  # also store the propagators of its legs

    def bare(self, modes: Modes, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        norm = modes.group.colours * modes.group.generators * modes.volume
        ghosts = modes.ghost_antisymmetric(p, q) if self.source == "plane" else self._from_points(modes, p, q)
        return np.einsum("...c,...cm->...m", ghosts, modes.gluon(-p - q)) / norm

    def _from_points(self, modes: Modes, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        """f^abc M⁻¹^ab(p, q) as [..., c], with the sources on the leg q."""
        sites, total = modes.stage(GhostSolves).sites[self.name], angles(p + q, modes.shape)
        estimates = (modes.look_up(GhostSolves, "point_vertex", p, y) * np.exp(1j * total @ y) for y in sites)
        return np.moveaxis(np.asarray(sum(estimates)), 0, -1) * modes.volume / len(sites)

    def ghost_pairs(self, shape: Shape) -> Waves:
        pairs = super().ghost_pairs(shape)
        if not self.dressing or self.source == "point":
            return pairs
        waves = pairs.reshape(len(self.elements(shape)), -1)
        dressed = waves[self._dressed(waves, shape)]
        return np.concatenate([pairs, np.stack([dressed, negated(dressed, shape)], axis=-1)])

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        legs = {"ghost_p": Row((), float), "ghost_q": Row((), float), "gluon_k": Row((len(shape),) * 2, complex)}
        return super().stored_at_a_point(shape) | (legs if self.dressing else {})

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        values = super().at_images(modes, images)
        if self.dressing:
            values["gluon_k"] = self.averaged(gluon.propagator(modes, -images.sum(axis=0)), modes.shape)
            for name, n in zip(("ghost_p", "ghost_q"), images, strict=True):
                values[name] = self._ghost_leg(modes, n)
        return values

    def _ghost_leg(self, modes: Modes, n: Momenta) -> NDArray[np.float64]:
        if self.source == "point":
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
        used = np.isin(source_number(waves, shape), own_sources(self, shape)) & self.average
        used[0] |= ~used.any(axis=0)
        return used


@lru_cache(maxsize=1)
def own_sources(vertex: Vertex, shape: Shape) -> list[int]:
    return choose_sources(Correlator.ghost_pairs(vertex, shape), shape)
