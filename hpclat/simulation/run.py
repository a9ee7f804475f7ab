"""`hpclat run`: the Markov chain, from its start or from a checkpoint."""

import logging
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import HpclatError, InputError, StorageError
from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.plaquette import plaquette
from hpclat.groups import DEFAULT_GROUP
from hpclat.lattice.layout import Layout
from hpclat.settings.run_file import theory_of
from hpclat.simulation.files import load_links
from hpclat.simulation.job import Configuration, ConfigurationSource, Job, fingerprint, key_of
from hpclat.simulation.output import examine
from hpclat.simulation.plan import Plan
from hpclat.simulation.progress import Progress
from hpclat.simulation.request import Request
from hpclat.storage.checkpoint import Checkpoints
from hpclat.storage.configurations import Header, inspect

# The most numbers that a rank updates between two looks at the clock, which is a tenth of a second or so.
NUMBERS_BETWEEN_LOOKS, UPDATES_BETWEEN_LOOKS = 1 << 22, 32

log = logging.getLogger(__name__)


class MarkovChain(ConfigurationSource):
    def __init__(self, request: Request) -> None:
        self.request = request
        self.settings = request.settings.for_run()
        self.beta = self.settings.lattice.beta or 0.0

    def plan(self, ranks: int) -> Plan:
        theory = theory_of(self.settings)
        return Plan(self.request, "run", self.settings, theory, self.settings.chain.configurations or 0, ranks)

    def open(self, job: Job) -> tuple[str, NDArray[np.int64]]:
        self.job, plan, output = job, job.plan, job.output
        self.fingerprint: str = output.stored.chain if output.stored else self._fingerprint()
        self.key = key_of(self.fingerprint)
        self.checkpoints = Checkpoints(plan.output, job.decomposition, self.fingerprint, self.beta, plan.group)
        if not output.finished:
            self.links, updates = self._resumed() or (self._start(), 0)
            self.chain = Chain(self.links, self.beta, self.key, self.settings.chain.overrelaxation, updates)
        return self.fingerprint, np.arange(1, max(plan.configurations, output.completed) + 1)

    def warm_up(self) -> bool:
        """Thermalise, or make again what lay between the checkpoint and the last stored configuration."""
        chain, completed, stored = self.chain, self.job.output.completed, self.job.output.stored
        target, replayed = self._updates(completed), completed and chain.updates <= self._updates(completed)
        with Progress("replay" if completed else "thermalisation", chain.updates, target, self.job.timed) as progress:
            if not self._advance(target, progress):
                return False
        if stored and replayed and plaquette(chain.links) != stored.columns["plaquette"][-1]:
            log.warning(
                f"configuration {completed} came out differently this time, as it may on another kind of CPU. "
                "The chain goes on correctly from here, but not bit for bit as an unbroken run would"
            )
        return True

    def bring(self, count: int) -> Configuration | None:
        return Configuration(count, {}) if self._advance(self._updates(count)) else None

    def close(self, failure: HpclatError | None) -> None:
        if not isinstance(failure, StorageError):  # with the disk in doubt, the last checkpoint stays
            self._save()

    def _advance(self, target: int, progress: Progress | None = None) -> bool:
        """Update until the target, unless it is time to stop."""
        chain, job = self.chain, self.job
        numbers = job.decomposition.volume * job.plan.group.components
        batch = min(math.ceil(NUMBERS_BETWEEN_LOOKS * self.request.world.size / numbers), UPDATES_BETWEEN_LOOKS)
        while chain.updates < target:
            due = job.clock.look()
            if due.stop:
                return False
            if due.checkpoint:
                self._save()
            with job.timed("updates"):
                for _ in range(min(batch, target - chain.updates)):
                    chain.update()
            if progress:
                progress.show(chain.updates)
        return True

    def _updates(self, number: int) -> int:
        """How many lead to a configuration. Number 0 is the end of thermalisation."""
        return self.settings.chain.thermalisation + number * (self.settings.chain.separation or 0)

    def _save(self) -> None:
        with self.job.timed("storage"):
            self.job.output.commit()  # first, so that no checkpoint is ahead of the results
            self.checkpoints.save(self.links.to_block(), self.chain.updates)

    def _resumed(self) -> tuple[links.GroupField, int] | None:
        saved = self.checkpoints.load(most_updates=self._updates(self.job.output.completed + 1))
        return saved and (links.from_block(self.job.decomposition, self.job.plan.group, saved[0]), saved[1])

    def _start(self) -> links.GroupField:
        decomposition, group = self.job.decomposition, self.job.plan.group
        if header := self.start_file:
            if self._fingerprint() != self.fingerprint:
                raise InputError(f"chain.start = {header.path} has changed since {self.job.plan.output} was begun")
            return load_links(header, decomposition)
        if self.settings.chain.start == "hot":
            return links.hot(Layout(decomposition), group, self.key)
        return links.cold(Layout(decomposition), group)

    @cached_property
    def start_file(self) -> Header | None:
        start, lattice = self.settings.chain.start, self.settings.lattice
        if start in ("cold", "hot"):
            return None
        try:
            header = inspect(self.request.world, start, lattice.shape)
        except InputError as error:
            raise InputError(f"chain.start = {error}") from None
        if header.group.name != lattice.group:
            raise InputError(
                f"chain.start = {header.path} holds {header.group} links, but lattice.group is {lattice.group}"
            )
        if header.shape != lattice.shape:
            raise InputError(
                f"chain.start = {header.path} has the shape {list(header.shape)}, not {list(lattice.shape or ())}"
            )
        return header

    def _fingerprint(self) -> str:
        """Of all that defines the chain. It is the key of the random numbers too, so no two chains share them."""
        settings, lattice = self.settings, self.settings.lattice
        start = self.start_file.fingerprint if self.start_file else settings.chain.start
        group = [] if lattice.group == DEFAULT_GROUP.name else [lattice.group]  # released chains name none
        return fingerprint(settings.seed, self.beta, lattice.shape, start, settings.chain.overrelaxation, *group)


def rehearse(request: Request, ranks: int | None) -> None:
    """Print what a run would take. Unless it is for other ranks than these, refuse what it would refuse."""
    world, source = request.world, MarkovChain(request)
    plan = source.plan(ranks or (math.prod(request.grid) if request.grid and world.size == 1 else world.size))
    here = math.prod(plan.grid) == world.size
    if here:
        plan.require_memory()
    request.say(plan.describe())
    if warning := plan.too_long():
        log.warning(warning)
    if here and not world.on_root(lambda: examine(plan)) and source.start_file:
        request.say(f"start    {source.start_file.path}")
