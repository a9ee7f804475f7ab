"""The gradient flow of each configuration: which steps it takes, and where it ends.

A results file has one list of flow times for all its rows, and is laid out before any is measured. So the list depends
on the run file and the lattice's shape alone. With no `time` it reaches as far as the box allows, and a configuration
leaves it as soon as it alone shows that the ensemble's means have passed t0 and w0².
"""

from __future__ import annotations

import logging
import math
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.stages.stage import CALL, Column, Footprint, Stage, Workspace, product_seconds
from hpclat.theory import Theory

# From each flow time on, the size of the steps. They give E from clovers to better than 10⁻⁴, at any time.
CHOSEN_STEPS = {0.0: 0.025, 0.5: 0.05, 1.0: 0.1, 2.5: 0.125}
ALL_STORED = 8.0  # beyond this time every second chosen step is stored, beyond twice this time every fourth, and so on
EARLIEST_END = 4.5
MARGIN = 4.0  # in standard deviations of one configuration's t d(t²E)/dt, which fluctuates more than t²E

log = logging.getLogger(__name__)


def reference_value(theory: Theory) -> float:
    """The value c of t²⟨E⟩ at t0, and of t d(t²⟨E⟩)/dt at w0². It is 0.3 for SU(3)."""
    return 0.1125 * theory.group.generators / theory.group.colours


def largest_stable_step(dimensions: int) -> float:
    """A third-order step damps a mode of eigenvalue λ only if ελ < 2.51, and λ reaches 4d on any field."""
    return 2.51 / (4 * dimensions)


def time_to_fill(shape: tuple[int, ...]) -> float:
    """When the flow's radius √(8t) is half the shortest extent."""
    return min(shape) ** 2 / 32


def natural_end(shape: tuple[int, ...]) -> float:
    """Where the list of times ends if the run file does not say. Only four dimensions have scales to wait for."""
    return max(EARLIEST_END, time_to_fill(shape) if len(shape) == 4 else 0.0)


class Steps(NamedTuple):
    times: NDArray[np.float64]  # 0, and then the end of each step
    stored: NDArray[np.bool_]


def steps_to(end: float, size: float | None = None) -> Steps:
    """Steps of one size, or else the chosen ones. The last is cut short where it would pass the end."""
    sizes = {0.0: size} if size else CHOSEN_STEPS
    spans = zip(sizes.items(), [*list(sizes)[1:], end], strict=True)
    times = np.concatenate([np.arange(first, last, each) for (first, each), last in spans]).round(12)
    times = np.append(times[times < end * (1 - 1e-9)], end)
    interval = max(sizes.values()) * 2 ** np.ceil(np.log2(np.maximum(times / ALL_STORED, 1)))
    return Steps(times, (times % interval == 0) | (times <= ALL_STORED) | (times == end) | bool(size))


def has_passed_the_scales(theory: Theory, times: NDArray[np.float64], clover: NDArray[np.float64]) -> bool:
    """Whether E at two successive times is too high for any configuration of an ensemble that is short of a scale.

    The relative fluctuations are those of a mean over V/(8t)² independent cells, with a measured factor.
    """
    t, scaled = times.mean(), times**2 * clover
    slope = t * (scaled[1] - scaled[0]) / (times[1] - times[0])
    deviation = 4.0 * 8 * t / math.sqrt(theory.volume * theory.group.generators)
    return bool(min(scaled.mean(), slope) > reference_value(theory) * (1 + MARGIN * deviation))


class GradientFlow(Stage):
    """Its product is `readings`, for the section [flow]."""

    title = "gradient flow"
    name = "gradient-flow"
    health: ClassVar[tuple[Column, ...]] = (Column("steps", np.int64, "flow steps"),)
    advice = "set flow.every, or an earlier flow.time"

    def memory(self, grid: tuple[int, ...]) -> Footprint:
        group = self.theory.group
        return Footprint(self.theory.dimensions * (group.components + group.generators), arrays=2)

    def seconds(self, count: int) -> float:
        """A flow that ends by itself is taken to do so where it is typical of that box."""
        shape = self.theory.shape
        typical = max(EARLIEST_END, min(shape) / 3)
        steps = sum(np.count_nonzero(each.steps(shape).times <= (each.time or typical)) for each in self.due(count))
        return int(steps) * self._step_seconds()

    def _step_seconds(self) -> float:
        d = self.theory.dimensions
        return (15 * d * (d - 1) + 12 * d) * 0.8 * product_seconds(self.theory) + 20 * CALL

    def start(self, workspace: Workspace) -> None:
        from hpclat.gauge.flow import Flow

        super().start(workspace)
        self._flow, self._has_warned = Flow(workspace.links), False

    def work(self, count: int, number: int) -> dict[str, Any]:
        return {"steps": sum(self._read(each, number) for each in self.due(count))}

    def _read(self, asker: Any, number: int) -> int:
        """Fill readings[stored time, quantity] as far as this configuration goes, and count its steps."""
        times, stored = asker.steps(self.theory.shape)
        self._flow.restart()
        readings = np.full((len(times), len(self._flow.reading)), np.nan)
        readings[0] = self._flow.reading
        for step in range(1, len(times)):
            self._flow.step(times[step] - times[step - 1])
            readings[step] = self._flow.reading
            if asker.time is None and stored[step] and times[step] >= EARLIEST_END:
                last = slice(step - 1, step + 1)
                if self.workspace.world.any(has_passed_the_scales(self.theory, times[last], readings[last, 1])):
                    break
        self.readings = readings[stored]
        self._warn_if_short(times[step], np.nanmax(times**2 * readings[:, 1]), number)
        return step

    def _warn_if_short(self, end: float, highest: float, number: int) -> None:
        """Once, so that a long job can be stopped before the analysis finds that it has no scale."""
        c = reference_value(self.theory)
        if self.theory.dimensions == 4 and highest < c and not self._has_warned:
            self._has_warned = True
            full = end >= natural_end(self.theory.shape)
            cause = "the box is too small" if full else "the flow ends too early"
            log.warning(
                f"configuration {number}: t²E stays below {c:.4g} up to t = {end:g}. If the mean does too, {cause} "
                "for t0" + ("" if full else ": leave out flow.time")
            )


class FlowedLinks(GradientFlow):
    """For scripts: it puts the links at their flow time in place of the configuration, for the stages that follow."""

    name = "flowed-links"
    health = ()

    def seconds(self, count: int) -> float:
        return len(steps_to(self.flow_time).times) * self._step_seconds()

    def start(self, workspace: Workspace) -> None:
        super().start(workspace)
        workspace.links = self._flow.links

    def work(self, count: int, number: int) -> dict[str, Any]:
        self._flow.restart()
        for size in np.diff(steps_to(self.flow_time).times):
            self._flow.step(size)
        return {}
