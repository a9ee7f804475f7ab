"""The energy density E and the topological charge Q along the gradient flow, in no particular gauge."""

from __future__ import annotations

from collections.abc import Iterator
from operator import methodcaller
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hpclat.correlators.derived import Derived, Stored
from hpclat.correlators.exhibits import Exhibit
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.settings import Settings
from hpclat.settings.values import Number
from hpclat.stages.flow import CHOSEN_STEPS, GradientFlow, Steps, largest_stable_step, natural_end, steps_to
from hpclat.stages.stage import Stage
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.correlators.flow_means import FlowMeans

MOST_STEPS = 10**6
Time = Annotated[Number, Field(ge=1e-6)]


def analysis(stored: Stored) -> FlowMeans:
    from hpclat.correlators.flow_means import flow_means  # which needs pyerrors, as a run does not

    return flow_means(stored)


def exhibits(ensemble: Any) -> Iterator[Exhibit]:
    from hpclat.correlators.flow_exhibits import flow_exhibits

    return flow_exhibits(ensemble.flow, ensemble.spacing)


def datasets(shape: Shape) -> tuple[str, ...]:
    """In the order of a reading."""
    return ("plaquette", "clover", "charge")[: 3 if len(shape) == 4 else 2]


class Flow(Observable):
    name = "flow"
    ends_early = True
    derived = Derived(
        "Gradient flow",
        analysis=analysis,
        warnings=lambda stored: analysis(stored).warnings(),
        exhibits=exhibits,
        gauge_invariant=True,
        scales={"sqrt_t0": methodcaller("length", "t0"), "w0": methodcaller("length", "w0")},
    )

    time: Time | None = None
    step: Time | None = None

    def settle_in(self, settings: Settings) -> list[str]:
        if (shape := settings.lattice.shape) is None:  # `measure` comes back once it has seen the configurations
            return []
        if self.step and self.step > (limit := largest_stable_step(len(shape))):
            return [
                f"flow.step = {self.step} is unstable: in {len(shape)} dimensions it must stay below {limit:.4f}. "
                "Leave it out, and the flow chooses its steps"
            ]
        end, step = self.time or natural_end(shape), self.step or max(CHOSEN_STEPS.values())
        if end / step > MOST_STEPS:
            return [f"flow.time = {end:g} at flow.step = {step:g} takes more than {MOST_STEPS} steps"]
        return []

    def steps(self, shape: Shape) -> Steps:
        return steps_to(self.time or natural_end(shape), self.step)

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (GradientFlow,)

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        return dict.fromkeys(datasets(theory.shape), Row((int(self.steps(theory.shape).stored.sum()),), float))

    def constants(self, theory: Theory, settings: Settings) -> Values:
        times, stored = self.steps(theory.shape)
        return {"time": times[stored]}

    def tasks(self, shape: Shape) -> NDArray[np.int64]:
        """Every rank has the readings, so handing them in is one task."""
        return np.arange(1)

    def measure(self, modes: Modes, tasks: NDArray[np.int64]) -> Values:
        readings = modes.stage(GradientFlow).readings.T
        return dict(zip(datasets(modes.shape), readings, strict=False)) if len(tasks) else {}
