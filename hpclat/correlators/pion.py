"""The pion's correlator C(t) = Σ |S(x, y)|², over spins, colours and the sites x at the time t after the source y."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from hpclat.correlators.derived import Derived, Stored
from hpclat.correlators.exhibits import Exhibit
from hpclat.correlators.keys import Sources
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.correlators.quark_legs import FERMION
from hpclat.quarks.requests import PointSources, QuarkRequest
from hpclat.settings import Settings
from hpclat.settings.values import lower_case
from hpclat.stages.quark import QuarkSolves
from hpclat.stages.stage import Stage
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.correlators.pion_mass import PionMass


def analysis(stored: Stored) -> PionMass:
    from hpclat.correlators.pion_mass import PionMass  # a run does without pyerrors

    return PionMass(stored)


def exhibits(ensemble: Any) -> Iterable[Exhibit]:
    return ensemble.analysis(Pion.name).exhibits(ensemble.spacing)


class Pion(Sources, Observable):
    """It is gauge invariant, so by itself it asks for no gauge fixing."""

    name = "pion"
    # A turn of the centre sector is no gauge transformation for quarks.
    derived = Derived(
        "Pion",
        defining=FERMION | {"gauge_fixing.centre": "keep"},
        gauge_invariant=True,
        analysis=analysis,
        exhibits=exhibits,
    )

    source: Annotated[Literal["point"], BeforeValidator(lower_case)] = "point"

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (QuarkSolves,)

    def quark_requests(self, shape: Shape) -> list[QuarkRequest]:
        return [QuarkRequest("pion", source=PointSources(self.sources, self.position))]

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        return {"value": Row(theory.shape[-1:], float)}

    def tasks(self, shape: Shape) -> NDArray[np.int64]:
        return np.zeros(1, np.int64)

    def measure(self, modes: Modes, tasks: NDArray[np.int64]) -> Values:
        with modes.apart():
            return {"value": modes.pion(PointSources(self.sources, self.position))} if len(tasks) else {}

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"sources": self.sources}
