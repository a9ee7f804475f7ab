"""`hpclat run`: the Markov chain, from its start or from a checkpoint."""

import logging
import math
from functools import cached_property

import numpy as np

from hpclat.errors import ConvergenceError, InputError
from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.plaquette import plaquette
from hpclat.groups import DEFAULT_GROUP
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.simulation.files import load_links
from hpclat.simulation.job import Job, fingerprint, key_of
from hpclat.simulation.outcome import Outcome
from hpclat.simulation.output import examine
from hpclat.simulation.plan import Plan
from hpclat.simulation.progress import Progress
from hpclat.simulation.request import Request
from hpclat.simulation.signals import StopSignals
from hpclat.storage.checkpoint import Checkpoints
from hpclat.storage.configurations import Header, inspect

# The most that a rank does between two looks at the clock, which is a tenth of a second or less.
SITES_BETWEEN_LOOKS, UPDATES_BETWEEN_LOOKS = 1 << 20, 32

log = logging.getLogger(__name__)


def generate(request: Request, signals: StopSignals) -> Outcome:
    job = Job(request, plan_run(request, request.world.size), signals)
    with job.output:
        Run(job).carry_out()
    return job.end()


def rehearse(request: Request, ranks: int | None) -> None:
    """Print what a run would take. Unless it is for other ranks than these, refuse what it would refuse."""
    world = request.world
    plan = plan_run(request, ranks or (math.prod(request.grid) if request.grid and world.size == 1 else world.size))
    here = math.prod(plan.grid) == world.size
    if here:
        plan.require_memory(world)
    if not request.quiet:
        print(plan.describe(), flush=True)
    if here and not world.on_root(lambda: examine(plan)):
        start_file(world, plan)


def plan_run(request: Request, ranks: int) -> Plan:
    settings = request.settings.for_run()
    return Plan("run", settings, settings.chain.configurations or 0, ranks, request.grid)


def start_file(world: World, plan: Plan) -> Header | None:
    if plan.settings.chain.start in ("cold", "hot"):
        return None
    try:
        header = inspect(world, plan.settings.chain.start)
    except InputError as error:
        raise InputError(f"chain.start = {error}") from None
    if header.shape != plan.shape:
        raise InputError(f"chain.start = {header.path} has the shape {list(header.shape)}, not {list(plan.shape)}")
    return header


class Run:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.settings = job.settings.chain
        self.beta = job.settings.lattice.beta or 0.0
        stored = job.output.stored
        self.fingerprint: str = stored.chain if stored else self._fingerprint()
        self.checkpoints = Checkpoints(job.plan.output, job.decomposition, self.fingerprint, self.beta, DEFAULT_GROUP)

    def carry_out(self) -> None:
        job = self.job
        numbers = np.arange(1, max(job.plan.configurations, job.output.completed) + 1)
        if job.finished:
            return job.begin(self.fingerprint, numbers)
        chain = self._resume()
        job.begin(self.fingerprint, numbers)
        try:
            if self._catch_up(chain):
                self._produce(chain)
        except ConvergenceError:
            self._save(chain)
            raise
        self._save(chain)

    def _catch_up(self, chain: Chain) -> bool:
        """Thermalise, or make again what lay between the checkpoint and the last stored configuration."""
        job, completed = self.job, self.job.output.completed
        target, replayed = self._updates(completed), completed and chain.updates <= self._updates(completed)
        with Progress("replay" if completed else "thermalisation", chain.updates, target, job.quiet) as progress:
            if not self._advance(chain, target, progress):
                return False
        stored = job.output.stored
        if stored and replayed and plaquette(chain.links) != stored.columns["plaquette"][-1]:
            log.warning(
                f"configuration {completed} came out differently this time, as it may on another kind of CPU. "
                "The chain goes on correctly from here, but not bit for bit as an unbroken run would"
            )
        return True

    def _produce(self, chain: Chain) -> None:
        job = self.job
        measurement = job.measurement(chain.links, chain.key)
        with job.progress() as progress:
            while not job.finished and self._advance(chain, self._updates(job.output.completed + 1)):
                job.process(measurement, number=job.output.completed + 1)
                progress.show(job.output.completed)

    def _advance(self, chain: Chain, target: int, progress: Progress | None = None) -> bool:
        """Update until the target, unless it is time to stop."""
        job = self.job
        batch = min(math.ceil(SITES_BETWEEN_LOOKS * job.world.size / job.decomposition.volume), UPDATES_BETWEEN_LOOKS)
        while chain.updates < target:
            due = job.clock.look()
            if due.stop:
                return False
            if due.checkpoint:
                self._save(chain)
            with job.timed("updates"):
                for _ in range(min(batch, target - chain.updates)):
                    chain.update()
            if progress:
                progress.show(chain.updates)
        return True

    def _updates(self, number: int) -> int:
        """How many lead to a configuration. Number 0 is the end of thermalisation."""
        return self.settings.thermalisation + number * (self.settings.separation or 0)

    def _save(self, chain: Chain) -> None:
        with self.job.timed("storage"):
            self.job.output.commit()  # first, so that no checkpoint is ahead of the results
            self.checkpoints.save(chain.links.to_block(), chain.updates)

    def _resume(self) -> Chain:
        job = self.job
        saved = self.checkpoints.load(most_updates=self._updates(job.output.completed + 1))
        field, updates = (
            (links.from_block(job.decomposition, DEFAULT_GROUP, saved[0]), saved[1]) if saved else (self._start(), 0)
        )
        return Chain(field, self.beta, key_of(self.fingerprint), self.settings.overrelaxation, updates)

    def _start(self) -> links.GroupField:
        decomposition, header = self.job.decomposition, self._start_file
        if header:
            if self._fingerprint() != self.fingerprint:
                raise InputError(f"chain.start = {header.path} has changed since {self.job.plan.output} was begun")
            return load_links(header, decomposition)
        layout = Layout(decomposition)
        return (
            links.hot(layout, DEFAULT_GROUP, key_of(self.fingerprint))
            if self.settings.start == "hot"
            else links.cold(layout, DEFAULT_GROUP)
        )

    @cached_property
    def _start_file(self) -> Header | None:
        return start_file(self.job.world, self.job.plan)

    def _fingerprint(self) -> str:
        """Of all that defines the chain. It is the key of the random numbers too, so no two chains share them."""
        header = self._start_file
        start = header.fingerprint if header else self.settings.start
        return fingerprint(self.job.settings.seed, self.beta, self.job.plan.shape, start, self.settings.overrelaxation)
