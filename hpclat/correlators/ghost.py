"""The ghost propagator G(p) = (1/nV) Σ_a M⁻¹^{aa}(p, −p), from plane waves or from point sources."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from hpclat.correlators import gluon
from hpclat.correlators.correlator import Correlator, Momenta
from hpclat.correlators.derived import Derived, Means, Quantity
from hpclat.correlators.observable import Observable, Row, Shape
from hpclat.modes.modes import Modes
from hpclat.modes.plane_waves import Waves
from hpclat.settings.values import Integer, lower_case
from hpclat.symmetry.names import LEGS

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
    return gluon.scalar(means.partner(gluon.Gluon.name)) * (means.hat_p2() / np.pi) * J * J


class Ghost(Correlator):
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
                dimensions=(4,),
                partner=gluon.Gluon.name,
            ),
        ),
        propagator="G",
        dressing="J",
        defining={"source": "plane"},
    )
    uses_gluon = False

    source: Annotated[Literal["plane", "point"], BeforeValidator(lower_case)] = "plane"
    sources: Annotated[Integer, Field(ge=1, le=65535)] = 1
    position: tuple[Integer, ...] | None = None

    @field_validator("sources", "position")
    @classmethod
    def _suits_the_source(cls, value: Any, info: ValidationInfo) -> Any:
        if value not in (1, None) and info.data.get("source") == "plane":
            raise ValueError('needs source = "point"')
        if isinstance(value, tuple):
            if info.data.get("sources", 1) != 1:
                raise ValueError("is one position, so sources must be 1")
            shape = info.context
            if shape and not (len(value) == len(shape) and all(0 <= x < n for x, n in zip(value, shape, strict=True))):
                raise ValueError(f"must be a site of the lattice {list(shape)}, counted from 0")
        return value

    def bare(self, modes: Modes, p: Momenta) -> NDArray[np.float64]:
        return modes.point_ghost(p) if self.source == "point" else propagator(modes, p)

    def ghost_pairs(self, shape: Shape) -> Waves:
        return (Observable if self.source == "point" else Correlator).ghost_pairs(self, shape)

    def point_sources(self) -> list[Shape | None]:
        return [self.position] * self.sources if self.source == "point" else []

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        return {name: row._replace(dtype=float) for name, row in super().stored_at_a_point(shape).items()}
