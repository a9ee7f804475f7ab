"""A job from the top: plan, open, loop, close."""

from __future__ import annotations

import hashlib
import logging
from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple

from hpclat.errors import HpclatError
from hpclat.gauge.links import GroupField
from hpclat.gauge.randomness import Key
from hpclat.lattice.decomposition import Decomposition
from hpclat.simulation.keeping import Keeper
from hpclat.simulation.measurement import Measurement, Rows
from hpclat.simulation.output import Listing, Output
from hpclat.simulation.plan import Plan, counted
from hpclat.simulation.progress import Progress, Stopwatch, time_table
from hpclat.simulation.rank_groups import RankGroups
from hpclat.simulation.request import Request
from hpclat.simulation.stopping import Clock, Outcome, StopSignals
from hpclat.storage.results.holes import named
from hpclat.storage.results.layout import LEFT_OUT

log = logging.getLogger(__name__)


class Job(NamedTuple):
    """What a job works with, once its output is claimed."""

    plan: Plan
    decomposition: Decomposition
    output: Output
    clock: Clock
    timed: Stopwatch


class Fate(Enum):
    """What becomes of a configuration that a source was asked for, unless a text says why it is left out."""

    BROUGHT = auto()  # it is in `links`
    OUT_OF_REACH = auto()  # its holes stay
    TIME_TO_STOP = auto()


class ConfigurationSource(ABC):
    """Where a job's configurations come from."""

    links: GroupField  # from `start` on
    key: Key  # of the random numbers

    @abstractmethod
    def plan(self, ranks: int) -> Plan:
        """For this many ranks on each configuration."""

    @abstractmethod
    def open(self, job: Job) -> Listing:
        """All that the results will hold. It writes nothing."""

    @abstractmethod
    def start(self) -> None:
        """Make `links`, once there is known to be work. It writes nothing."""

    def warm_up(self) -> bool:
        """Get ready for the first configuration that is to be done, unless it is time to stop."""
        return True

    @abstractmethod
    def bring(self, place: int) -> Fate | str:
        """Put a configuration of the listing into `links`, or else say why it is left out."""

    def own_rows(self) -> Rows:
        """What only this source stores of the configuration in `links`."""
        return {}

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
        Keeper(plan) as keeper,
    ):
        decomposition = Decomposition(groups.mine, plan.shape, plan.grid)
        job = Job(plan, decomposition, output, Clock(groups.mine, plan.settings.job, signals), timed)
        listing = source.open(job)
        output.choose(listing)
        if not output.finished:
            source.start()
            keeper.open(listing.chain, listing.roster.numbers[output.to_do])
        output.open()

        if not output.finished:
            announce(request, plan, output)
            try:
                if source.warm_up():
                    loop(job, source, groups, keeper)
            except HpclatError as failure:
                source.close(failure)
                raise
            source.close(None)
        held = output.review() if output.finished else output.completed

    return summary(request, output, held, timed)


def loop(job: Job, source: ConfigurationSource, groups: RankGroups, keeper: Keeper) -> None:
    plan, output, timed, roster = job.plan, job.output, job.timed, job.output.listing.roster
    with Progress("configurations", output.completed, output.total, timed) as progress:
        with groups.working() as my_counts:
            measurement = Measurement(source.links, plan.schedule, source.key, timed)
            for count in my_counts:
                place = output.place(count)
                turn, number = int(roster.turns[place]), int(roster.numbers[place])
                if (fate := source.bring(place)) is Fate.TIME_TO_STOP:
                    break
                rows: Rows = {LEFT_OUT: fate} if isinstance(fate, str) else {}
                if fate is Fate.BROUGHT:
                    rows = measurement.take(turn, number) | source.own_rows()
                if LEFT_OUT in rows:
                    share = "some of " * (fate is Fate.BROUGHT)
                    reason = str(rows[LEFT_OUT]).removeprefix(f"configuration {number}: ")
                    log.warning(f"{share}configuration {number} is left out: {reason}")
                with timed("storage"):
                    if fate is Fate.BROUGHT:
                        keeper.keep(turn, number, measurement)
                    groups.hand_in(count, rows)
                progress.show(output.completed)
        progress.show(output.completed)


def announce(request: Request, plan: Plan, output: Output) -> None:
    request.say(plan.describe())
    if output.to_do[0] < output.completed:
        request.say(f"Carrying on with {named(output.listing.roster.numbers, output.to_do)}.")
    elif output.completed:
        request.say(f"Carrying on after configuration {output.completed}.")
    if warning := plan.too_long(output.completed):
        log.warning(warning)


def summary(request: Request, output: Output, held: int, timed: Stopwatch) -> Outcome:
    holds = f"{output.path} holds {counted(held)}" + f", and lacks {output.completed - held}" * (
        held < output.completed
    )
    asked = output.plan.configurations if output.finished else output.total
    outcome = Outcome(output.path, output.completed, asked, timed.seconds())
    if not len(output.to_do):
        request.say(f"Nothing left to do: {holds}.")
        return outcome
    request.say(f"Time per stage\n{time_table(outcome.seconds)}")
    if outcome.finished:
        request.say(f"Done: {holds}.")
    else:
        request.say(f"Stopped at {outcome.completed} of {outcome.configurations}: the same command carries on.")
    return outcome


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def key_of(fingerprint: str) -> Key:
    return int(fingerprint[:8], 16), int(fingerprint[8:], 16)
