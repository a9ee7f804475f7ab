"""What `run` and `measure` share: each has a series of configurations to measure, keep and store."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.gauge.links import GroupField
from hpclat.gauge.randomness import Key
from hpclat.lattice.decomposition import Decomposition
from hpclat.simulation.clock import Clock
from hpclat.simulation.contents import contents
from hpclat.simulation.files import save_links
from hpclat.simulation.measurement import Measurement, Rows
from hpclat.simulation.outcome import Outcome
from hpclat.simulation.output import Output
from hpclat.simulation.plan import Plan, counted
from hpclat.simulation.progress import Progress, Stopwatch, time_table
from hpclat.simulation.request import Request
from hpclat.simulation.signals import StopSignals
from hpclat.storage.configurations.inspection import read_header


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def key_of(fingerprint: str) -> Key:
    return int(fingerprint[:8], 16), int(fingerprint[8:], 16)


class Job:
    def __init__(self, request: Request, plan: Plan, signals: StopSignals) -> None:
        self.world, self.quiet = request.world, request.quiet
        self.plan, self.settings = plan, plan.settings
        plan.require_memory(self.world)
        self.decomposition = Decomposition(self.world, plan.shape, plan.grid)
        self.output = Output(self.world, plan)
        self.timed = Stopwatch(signals.started)
        self.clock = Clock(self.world, self.settings.job, signals)
        self._chain = ""

    @property
    def finished(self) -> bool:
        return self.output.completed >= self.plan.configurations

    def begin(self, chain: str, numbers: NDArray[np.int64]) -> None:
        """Make the results file ready for the configurations with these numbers."""
        plan, self._chain = self.plan, chain
        if plan.keep_folder and not self.finished:
            self.world.on_root(lambda: self._prepare_to_keep(numbers[self.output.completed :]))
        self.output.open(contents(plan.command, self.settings, plan.schedule, chain, numbers), len(numbers))
        if not self.finished:
            self.say(plan.describe())
            if self.output.completed:
                self.say(f"Carrying on after configuration {self.output.completed}.")

    def measurement(self, links: GroupField, key: Key) -> Measurement:
        return Measurement(links, self.settings, self.plan.schedule, key, self.timed)

    def process(self, measurement: Measurement, number: int, extra: Rows | None = None) -> None:
        """Measure the next configuration, keep it if that is due, and store the results."""
        count, keep = self.output.completed + 1, self.settings.keep
        rows = measurement.take(count, number) | (extra or {})
        with self.timed("storage"):
            if keep and count % keep.every == 0:
                links = measurement.fixed if keep.gauge_fixed else measurement.links
                beta, attributes = self.settings.lattice.beta, {"chain": self._chain, "gauge_fixed": keep.gauge_fixed}
                save_links(self.kept(number), links, format="hdf5", beta=beta, number=number, attributes=attributes)
            self.output.append(rows)

    def kept(self, number: int) -> Path:
        assert self.plan.keep_folder is not None
        return self.plan.keep_folder / f"{self.plan.output.stem}.{number}.h5"

    def _prepare_to_keep(self, numbers: NDArray[np.int64]) -> None:
        """Make the folder. What a killed job of this chain left there may be written again, but nothing else."""
        folder = self.kept(0).parent
        folder.mkdir(parents=True, exist_ok=True)
        present = set(folder.iterdir())
        for path in filter(present.__contains__, map(self.kept, numbers)):
            if read_header(path).attributes.get("chain") != self._chain:
                raise InputError(f"{path} belongs to another run: move it away, or choose another keep.folder")

    def progress(self) -> Progress:
        return Progress("configurations", self.output.completed, self.plan.configurations, self.quiet)

    def end(self) -> Outcome:
        outcome = Outcome(self.plan.output, self.output.completed, self.plan.configurations, self.timed.seconds())
        if self.output.stored and self.output.stored.completed >= outcome.configurations:
            self.say(f"Nothing left to do: {outcome.output} holds {counted(outcome.completed)}.")
            return outcome
        self.say(f"Time per stage\n{time_table(outcome.seconds)}")
        if outcome.finished:
            self.say(f"Done: {outcome.output} holds {counted(outcome.completed)}.")
        else:
            self.say(f"Stopped at {outcome.completed} of {outcome.configurations}: the same command carries on.")
        return outcome

    def say(self, text: str) -> None:
        if not self.quiet:
            print(text, flush=True)
