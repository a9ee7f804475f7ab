"""What the gradient flow says of an ensemble: t²⟨E⟩, the scales t0 and w0, and the topological charge."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from hpclat.correlators.derived import Stored
from hpclat.errors import Undefined
from hpclat.stages.flow import natural_end, reference_value, time_to_fill
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import derive, summary, with_error

Reals = NDArray[np.float64]

# A scale is where the function (t d/dt)ⁿ t²⟨E⟩ reaches the reference value: its order n, and its name.
DEFINITIONS = {"t0": (0, "t²⟨E⟩"), "w0": (1, "t d(t²⟨E⟩)/dt")}
WIDEST, NARROWEST = 0.4, 2.0  # for the radius √(8t) at a scale: as a share of the shortest extent, and in spacings
FEWEST_JUMPS = 10  # of Q, in a chain of fifty configurations or more
FEWEST_TAUS = 20  # the length of a chain, in units of Q's τ_int, below which Q counts as frozen


class FlowMeans(Mapping[str, Obs | Undefined]):
    """In lattice units and in four dimensions: t0, w0, the mean `charge` and the `susceptibility` ⟨Q²⟩/V.

    Means end where the first configuration left the flow, since those that stay longer are no fair sample.
    """

    def __init__(self, stored: Stored, listed: Reals, offered: Sequence[Path] = ()) -> None:
        """The files' times all start with the `listed` ones. They may be only some of those `offered`."""
        self._stored, self._left_out = stored, [path for path in offered if path not in stored.paths]
        self.theory, self._observable = stored.theory, self._stored.timeline.observable
        self.reference = reference_value(self.theory)
        reached = np.isfinite(self._stored.series("clover", lambda rows: rows[:, : len(listed)])).sum(axis=1)
        self.times, self._some_left = listed[: reached.min()], reached.min() < len(listed)
        scaled = self.times**2 * self.history("clover")
        self._splines, self._mean = (
            make_interp_spline(self.times, each, k=min(3, len(self.times) - 1)) for each in (scaled.T, scaled.mean(0))
        )

    def __getitem__(self, name: str) -> Obs | Undefined:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return "\n".join(f"{name} = {value}" for name, value in self.items())

    def history(self, dataset: str) -> Reals:
        """The dataset "plaquette", "clover" or "charge" as [configuration, time], at `times`."""
        return self._stored.series(dataset, lambda rows: rows[:, : len(self.times)])

    def energy(self, dataset: str = "clover") -> Curve:
        """t²⟨E⟩ over t, with E from "clover" or "plaquette"."""
        return self._curve((self.times**2 * self.history(dataset)).T)

    def slope(self) -> Curve:
        """t d(t²⟨E⟩)/dt over t, with E from clovers."""
        return self._curve(self.times[:, None] * self._splines(self.times, 1))

    def length(self, scale: str) -> Obs | Undefined:
        """√t0 for the scale "t0", and w0 for "w0". It takes along its `doubt`."""
        if isinstance(time := self.crossings[scale], Undefined):
            return time
        length = derive(np.sqrt, time)
        length.doubt = self.doubt(scale)
        return length

    @cached_property
    def crossings(self) -> dict[str, Obs | Undefined]:
        """The flow times t0 and w0², by the names of the scales."""
        return {scale: self._crossing(scale) for scale in DEFINITIONS}

    def found(self) -> dict[str, Obs]:
        """Those of the `crossings` that the flow has reached."""
        return {scale: time for scale, time in self.crossings.items() if isinstance(time, Obs)}

    @cached_property
    def probe(self) -> int:
        """The place in `times` at which Q is taken: the nearest to t0, or else the last."""
        t0 = self.crossings["t0"]
        return int(np.abs(self.times - t0.value).argmin()) if isinstance(t0, Obs) else len(self.times) - 1

    def warnings(self) -> Iterator[str]:
        first = self._stored.paths[0]
        for path in self._left_out:
            yield f"{path}: its flow is left out, since {first} has other steps or goes further"
        if self.theory.dimensions == 4:
            for doubt in filter(None, [*map(self.doubt, DEFINITIONS), self.frozen()]):
                yield f"{first}: {doubt}"

    def doubt(self, scale: str) -> str:
        """Why a scale is missing or not to be trusted, if it is."""
        if isinstance(time := self.crossings[scale], Undefined):
            return str(time)
        radius, extent = np.sqrt(8 * time.value), min(self.theory.shape)
        if radius > WIDEST * extent:
            return (
                f"the box is too small for {scale}: the flow's radius √(8t) = {radius:.1f} there is more than "
                f"{WIDEST:.0%} of the shortest extent, {extent}, so {scale} is not that of a large box"
            )
        if radius < NARROWEST:
            return f"the lattice is too coarse for {scale}: the flow's radius √(8t) there is only {radius:.1f} spacings"
        return ""

    def frozen(self) -> str:
        """How the history of Q shows that the chain does not sample the topological sectors, if it does."""
        charge = self["charge"]
        if isinstance(charge, Undefined):
            return ""
        found = summary(charge)
        jumps = sum(np.count_nonzero(np.abs(np.diff(replica)) > 0.5) for replica in charge.deltas.values())
        if jumps < min(FEWEST_JUMPS, charge.N / 5):
            sign = f"Q changes its sector {jumps} times in {charge.N} configurations"
        elif found.tau_int > max(2, charge.N / FEWEST_TAUS):
            sign = f"Q has τ_int = {found.tau_int:.1f} measurements, and there are only {charge.N}"
        elif charge.N >= 20 and abs(found.value) > 4 * found.error:
            sign = f"⟨Q⟩ = {charge}, where parity asks for 0"
        else:
            return ""
        return f"the topology is frozen, or nearly so: {sign}. Means may be biased, and their errors too small"

    @cached_property
    def _results(self) -> dict[str, Obs | Undefined]:
        charge = susceptibility = Undefined("the topological charge needs four dimensions")
        if self.theory.dimensions == 4:
            q = self.history("charge")[:, self.probe]
            charge, susceptibility = (with_error(self._observable(each)) for each in (q, q**2 / self.theory.volume))
        return {"t0": self.crossings["t0"], "w0": self.length("w0"), "charge": charge, "susceptibility": susceptibility}

    def _curve(self, series: Reals) -> Curve:
        return Curve(self.times, [0.0, *map(self._observable, series[1:])])

    def _crossing(self, scale: str) -> Obs | Undefined:
        """The first. Each configuration moves it by its own distance from the reference value, over the mean slope."""
        if self.theory.dimensions != 4:
            return Undefined(f"{scale} is a scale in four dimensions only")
        n = DEFINITIONS[scale][0]

        def excess(t: Reals, spline: Callable[..., Reals] = self._mean) -> Reals:
            return t**n * spline(t, n) - self.reference

        above = np.flatnonzero(excess(self.times) >= 0)
        if not len(above):
            return Undefined(self._why_not(scale, excess(self.times)[-1] + self.reference))
        t = brentq(excess, *self.times[above[0] - 1 : above[0] + 1], xtol=1e-14)
        slope = t**n * self._mean(t, n + 1) + n * self._mean(t, 1)
        return with_error(self._observable(t - excess(t, self._splines) / slope))

    def _why_not(self, scale: str, last: float) -> str:
        end = self.times[-1]
        state = f"at t = {end:g}, {DEFINITIONS[scale][1]} is {last:.3g} and has not reached {self.reference:.4g}"
        if self._some_left:
            return (
                f"the flow of a configuration ended too early for {scale}: {state}. That one is much rougher than "
                "the others: discard it if it is not thermalised, or measure again with a later flow.time"
            )
        if end >= natural_end(self.theory.shape):
            return f"the box is too small for {scale}: {state}, though the flow's radius √(8t) spans half of the box"
        full = ", though the box is too small for a good value" * bool(end >= time_to_fill(self.theory.shape))
        return f"the flow ended too early for {scale}: {state}. Measure again without flow.time{full}"


def flow_means(stored: Stored) -> FlowMeans:
    """Of files that share their first times: those that give the most scales, and then the most configurations."""

    def starting_with(times: Reals) -> Stored:
        def agrees(file: Stored) -> bool:
            return np.array_equal(file.constant("time")[: len(times)], times)

        return next(filter(agrees, stored.split(agrees)))

    lists = [files.constant("time") for files in stored.split(lambda file: tuple(file.constant("time")))]
    if len(lists) > 1:  # a last step that was cut short is shared with no other list
        lists += [times[:-1] for times in lists if len(times) > 2]
    candidates = [FlowMeans(starting_with(times), times, stored.paths) for times in lists]
    return max(candidates, key=lambda each: (len(each.found()), len(each.history("clover")), each.times[-1]))
