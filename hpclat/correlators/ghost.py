"""The ghost propagator G(p) = (1/nV) Σ_a M⁻¹^{aa}(p, −p), from plane waves or from point sources."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import gluon
from hpclat.correlators.correlator import Momenta, Sourced
from hpclat.correlators.derived import Derived, Means, Quantity
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape
from hpclat.stages.ghost import GhostSolves
from hpclat.stages.stage import Stage
from hpclat.symmetry.legs import LEGS

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve


def propagator(modes: Modes, p: Momenta) -> NDArray[np.float64]:
    return modes.ghost_trace(p, -p).real / (modes.group.generators * modes.volume)


def scalar(means: Means) -> Curve:
    return means.project(np.ones(len(means.momenta)), part="real")


def dressing(means: Means) -> Curve:
    return scalar(means) * means.hat_p2()


def taylor_coupling(means: Means) -> Curve:
    """(g²/4π) Z J², from which β cancels."""
    J = dressing(means)
    partner = means.partner(gluon.Gluon.name)
    return gluon.scalar(partner) * (partner.hat_p2() / np.pi) * J * J


class Ghost(Sourced):
    name = "ghost"
    legs = LEGS["ghost"]
    derived = Derived(
        "Ghost propagator",
        (
            Quantity(
                "G", "G", "ghost propagator", scalar, "G is the inverse of the Faddeev-Popov operator.", dimension=-2
            ),
            Quantity("J", "J", "ghost dressing function", dressing, "J = p̂²G, for the ghost propagator G."),
            Quantity(
                "alpha_T",
                r"\alpha_T",
                "Taylor coupling",
                taylor_coupling,
                "α_T = (g²/4π) Z J², of the bare gluon and ghost dressings.",
                is_coupling=True,
                abscissa=gluon.abscissa,
                dimensions=(4,),
                partner=gluon.Gluon.name,
            ),
        ),
        propagator="G",
        dressing="J",
        defining={"source": "plane"},
    )

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (GhostSolves,)

    def bare(self, modes: Modes, p: Momenta) -> NDArray[np.float64]:
        return (
            modes.look_up(GhostSolves, "point_ghost", p, self.name) if self.source == "point" else propagator(modes, p)
        )

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        return {name: row._replace(dtype=float) for name, row in super().stored_at_a_point(shape).items()}
