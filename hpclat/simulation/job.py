"""A job from the top: plan, open, loop, close."""

from __future__ import annotations

import hashlib
import logging
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import HpclatError
from hpclat.gauge.links import GroupField
from hpclat.gauge.randomness import Key
from hpclat.lattice.decomposition import Decomposition
from hpclat.simulation.contents import contents
from hpclat.simulation.measurement import Measurement, Rows
from hpclat.simulation.output import Keeper, Output
from hpclat.simulation.plan import Plan, counted
from hpclat.simulation.progress import Progress, Stopwatch, time_table
from hpclat.simulation.rank_groups import RankGroups
from hpclat.simulation.request import Request
from hpclat.simulation.stopping import Clock, Outcome, StopSignals

log = logging.getLogger(__name__)


class Job(NamedTuple):
    """What a job works with, once its output is claimed."""

    plan: Plan
    decomposition: Decomposition
    output: Output
    clock: Clock
    timed: Stopwatch


class Configuration(NamedTuple):
    number: int  # that the configuration goes by
    rows: Rows  # to store with it


class ConfigurationSource(ABC):
    """Where a job's configurations come from."""

    links: GroupField  # from `warm_up` on
    key: Key  # of the random numbers

    @abstractmethod
    def plan(self, ranks: int) -> Plan:
        """For this many ranks on each configuration."""

    @abstractmethod
    def open(self, job: Job) -> tuple[str, NDArray[np.int64]]:
        """The fingerprint of the chain, and the numbers of all that the results will hold. It writes nothing."""

    @abstractmethod
    def warm_up(self) -> bool:
        """Get ready for the first configuration that is not stored yet, unless it is time to stop."""

    @abstractmethod
    def bring(self, count: int) -> Configuration | None:
        """Put the count-th configuration into `links`, unless it is time to stop."""

    @abstractmethod
    def close(self, failure: HpclatError | None) -> None:
        """Store what the next job needs."""


def carry_out(request: Request, source: ConfigurationSource, signals: StopSignals) -> Outcome:
    plan = source.plan(request.world.size // request.rank_groups)
    plan.require_memory()

    with (
        Output(plan) as output,
        Stopwatch(signals.started, request.quiet) as timed,
        RankGroups(request, output) as groups,
    ):
        decomposition = Decomposition(groups.mine, plan.shape, plan.grid)
        job = Job(plan, decomposition, output, Clock(groups.mine, plan.settings.job, signals), timed)
        chain, numbers = source.open(job)
        keeper = Keeper(plan, chain, numbers[output.completed :])
        output.open(lambda: contents(plan, chain, numbers), len(numbers))

        if not output.finished:
            announce(request, plan, output.completed)
            try:
                if source.warm_up():
                    loop(job, source, groups, keeper)
            except HpclatError as failure:
                source.close(failure)
                raise
            source.close(None)

    return summary(request, output, timed)


def loop(job: Job, source: ConfigurationSource, groups: RankGroups, keeper: Keeper) -> None:
    plan, output, timed = job.plan, job.output, job.timed
    with Progress("configurations", output.completed, plan.configurations, timed) as progress:
        with groups.working() as my_counts:
            measurement = Measurement(source.links, plan.schedule, source.key, timed)
            for count in my_counts:
                if (configuration := source.bring(count)) is None:
                    break
                rows = measurement.take(count, configuration.number) | configuration.rows
                with timed("storage"):
                    keeper.keep(count, configuration.number, measurement)
                    groups.hand_in(count, rows)
                progress.show(output.completed)
        progress.show(output.completed)


def announce(request: Request, plan: Plan, completed: int) -> None:
    request.say(plan.describe())
    if completed:
        request.say(f"Carrying on after configuration {completed}.")
    if warning := plan.too_long(completed):
        log.warning(warning)


def summary(request: Request, output: Output, timed: Stopwatch) -> Outcome:
    outcome = Outcome(output.path, output.completed, output.plan.configurations, timed.seconds())
    if output.stored and output.stored.completed >= outcome.configurations:
        request.say(f"Nothing left to do: {outcome.output} holds {counted(outcome.completed)}.")
        return outcome
    request.say(f"Time per stage\n{time_table(outcome.seconds)}")
    if outcome.finished:
        request.say(f"Done: {outcome.output} holds {counted(outcome.completed)}.")
    else:
        request.say(f"Stopped at {outcome.completed} of {outcome.configurations}: the same command carries on.")
    return outcome


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def key_of(fingerprint: str) -> Key:
    return int(fingerprint[:8], 16), int(fingerprint[8:], 16)
