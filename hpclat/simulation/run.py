"""`hpclat run`: the Markov chain, from its start or from a checkpoint."""

import logging
import math
from contextlib import suppress
from functools import cached_property
from itertools import takewhile

import numpy as np

from hpclat.errors import HpclatError, InputError, StorageError
from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.plaquette import plaquette
from hpclat.groups import DEFAULT_GROUP
from hpclat.lattice.layout import Layout
from hpclat.settings.run_file import theory_of
from hpclat.simulation.files import load_links
from hpclat.simulation.job import ConfigurationSource, Fate, Job, fingerprint, key_of
from hpclat.simulation.keeping import updates_to
from hpclat.simulation.output import Listing, examine
from hpclat.simulation.plan import Plan
from hpclat.simulation.progress import Progress
from hpclat.simulation.request import Request
from hpclat.storage.checkpoint import Checkpoints
from hpclat.storage.configurations import Header, inspect, read_block
from hpclat.storage.results.layout import Roster

# The most numbers that a rank updates between two looks at the clock, which is a tenth of a second or so.
NUMBERS_BETWEEN_LOOKS, UPDATES_BETWEEN_LOOKS = 1 << 22, 32
NOWHERE = -1  # the number of updates while the links hold no state of the chain

log = logging.getLogger(__name__)


class MarkovChain(ConfigurationSource):
    def __init__(self, request: Request) -> None:
        self.request = request
        self.settings = request.settings.for_run()
        self.beta = self.settings.lattice.beta or 0.0

    def plan(self, ranks: int) -> Plan:
        theory = theory_of(self.settings)
        return Plan(self.request, "run", self.settings, theory, self.settings.chain.configurations or 0, ranks)

    def open(self, job: Job) -> Listing:
        self.job, plan, stored = job, job.plan, job.output.stored
        self.fingerprint: str = stored.chain if stored else self._fingerprint()
        self.key = key_of(self.fingerprint)
        self.plaquettes = stored.plaquettes if stored else np.zeros(0)
        self.checkpoints, self.replay_checkpoints = (
            Checkpoints(path, job.decomposition, self.fingerprint, self.beta, plan.group)
            for path in (plan.output, plan.output.with_name(f"{plan.output.name}.replay"))
        )
        numbers = np.arange(1, max(plan.configurations, len(self.plaquettes)) + 1)
        everyone = np.ones(len(numbers), bool)
        return Listing(self.fingerprint, Roster.in_order(numbers), everyone, ~everyone, {})

    def start(self) -> None:
        decomposition = self.job.decomposition
        self.links = links.GroupField(Layout(decomposition), decomposition.dimensions, self.job.plan.group)
        self.chain = Chain(self.links, self.beta, self.key, self.settings.chain.overrelaxation, NOWHERE)
        self._resume(int(self.job.output.to_do[0]) + 1)

    def warm_up(self) -> bool:
        """Thermalise, or make again what lay between the checkpoint and the first configuration to be done."""
        before, what = int(self.job.output.to_do[0]), "replay" if len(self.plaquettes) else "thermalisation"
        with Progress(what, self.chain.updates, self._updates(before), self.job.timed) as progress:
            return self._reach(before, progress)

    def bring(self, place: int) -> Fate:
        number = place + 1
        if self.mending and number > len(self.plaquettes):
            self.job.output.commit()
            self.replay_checkpoints.remove()
            self._resume(number)
        elif self.mending and not self.astray:
            self._take_kept(number)
            if self.chain.updates == self._updates(number) and self.job.clock.look().stop:
                return Fate.TIME_TO_STOP
        if not self._reach(number):
            return Fate.TIME_TO_STOP
        return Fate.OUT_OF_REACH if self.mending and self.astray else Fate.BROUGHT

    def close(self, failure: HpclatError | None) -> None:
        if isinstance(failure, StorageError):  # with the disk in doubt, the last checkpoint stays
            return
        if self.chain.updates == NOWHERE or (self.mending and self.job.output.finished):
            self.job.output.commit()
            self.replay_checkpoints.remove()
        else:
            self._save()

    def _resume(self, number: int) -> None:
        """Go to the latest state at hand that is not past a configuration.

        While holes are filled, which is `mending`, the chain has checkpoints apart, so that those of its end stay.
        """
        self.mending, self.astray = number <= len(self.plaquettes), False
        for checkpoints in [self.checkpoints, *[self.replay_checkpoints] * self.mending]:
            if saved := checkpoints.load(range(self.chain.updates + 1, self._updates(number) + 1)):
                self.links.fill(saved[0])
                self.chain.updates = saved[1]
        if self.mending:
            self._take_kept(number)
        if self.chain.updates == NOWHERE:
            try:
                self._go_to_start()
            except InputError as error:
                if not self.mending:
                    raise
                self._go_astray(str(error))

    def _take_kept(self, number: int) -> None:
        """Skip ahead to the last configuration up to this one that `[keep]` has kept as it was generated."""
        keep, world = self.settings.keep, self.request.world
        earlier = range(number - number % keep.every, 0, -keep.every) if keep and not keep.gauge_fixed else ()
        for each in takewhile(lambda each: self._updates(each) > self.chain.updates, earlier):
            with suppress(InputError), self.job.timed("storage"):
                header = inspect(world, self.job.plan.kept(each))
                found = [header.attributes.get(name) for name in ("chain", "updates", "gauge_fixed")]
                if found == [self.fingerprint, self._updates(each), False]:
                    self.links.fill(read_block(header, self.job.decomposition))
                    self.chain.updates = self._updates(each)

    def _reach(self, number: int, progress: Progress | None = None) -> bool:
        """Update up to a configuration, comparing with those that are stored on the way, unless it is time to stop."""
        chain = self.settings.chain
        ahead = max(math.ceil((self.chain.updates - chain.thermalisation) / (chain.separation or 1)), 1)
        for each in range(ahead, min(number, len(self.plaquettes)) + 1):
            if self.astray or math.isnan(self.plaquettes[each - 1]):
                continue
            if not self._advance(self._updates(each), progress):
                return False
            if plaquette(self.links) != self.plaquettes[each - 1]:
                self._go_astray(
                    f"configuration {each} came out differently this time, as it may on another kind of CPU"
                )
        return (self.mending and self.astray) or self._advance(self._updates(number), progress)

    def _go_astray(self, cause: str) -> None:
        self.astray = True
        if self.mending:
            log.warning(f"the configurations that have holes cannot be made again: {cause}")
            self.chain.updates = NOWHERE
        else:
            log.warning(f"{cause}. The chain goes on correctly from here, but not bit for bit as an unbroken run would")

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
        return updates_to(self.settings, number)

    def _save(self) -> None:
        with self.job.timed("storage"):
            self.job.output.commit()  # first, so that no checkpoint is ahead of the results
            checkpoints = self.replay_checkpoints if self.mending else self.checkpoints
            checkpoints.save(self.links.to_block(), self.chain.updates)

    def _go_to_start(self) -> None:
        if header := self.start_file:
            if self._fingerprint() != self.fingerprint:
                raise InputError(f"chain.start = {header.path} has changed since {self.job.plan.output} was begun")
            load_links(header, self.job.decomposition, self.links, as_start=True)
        elif self.settings.chain.start == "hot":
            self.links.assign(links.hot(self.links.layout, self.links.group, self.key))
        else:
            self.links.set_to_identity()
        self.chain.updates = 0

    @cached_property
    def start_file(self) -> Header | None:
        start, lattice = self.settings.chain.start, self.settings.lattice
        if start in ("cold", "hot"):
            return None
        try:
            header = inspect(self.request.world, start, lattice.shape, lattice.order)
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
