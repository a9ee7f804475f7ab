"""The ghost-gluon vertex Γ_μ(p, q) = (1/NnV) f^{abc} M⁻¹^{ab}(p, q) Ã^c_μ(k), with k = −p − q."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import gluon
from hpclat.correlators.amputation import WithLegs, leg_datasets, with_legs
from hpclat.correlators.correlator import Momenta, Sourced
from hpclat.correlators.derived import Derived, Means, Quantity
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Shape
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
    t = tree_level(means.momenta, means.shape)
    return means.along_tree_level(t) / with_legs(means, Vertex.legs, t)


H = Quantity(
    "h",
    "h",
    "ghost-gluon dressing function",
    dressing,
    "h is the amputated vertex along its tree level, for the ghost momenta p and q. "
    "In Landau gauge it needs no renormalisation.",
    invariant=True,
    needs="gluon_k",
)


class Vertex(Sourced, WithLegs):
    name = "vertex"
    legs = LEGS["ghost-gluon"]
    derived = Derived(
        "Ghost-gluon vertex",
        (H,),
        dressing="h",
        curves=True,
        continuum=continuum,
        defining={"vertex.source": "plane"},
        optional=dict.fromkeys(leg_datasets(legs), "dressing"),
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

    def stores_legs(self) -> bool:
        return self.dressing
