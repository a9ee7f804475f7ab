"""`hpclat measure`: configurations from files."""

import logging
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from hpclat.errors import HpclatError, InputError, StorageError
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.layout import Layout
from hpclat.settings.run_file import theory_of
from hpclat.simulation.enrolment import Enrolment
from hpclat.simulation.files import load_links, plaquettes_of
from hpclat.simulation.job import ConfigurationSource, Fate, Job, fingerprint, key_of
from hpclat.simulation.measurement import Rows
from hpclat.simulation.output import Listing
from hpclat.simulation.plan import Plan
from hpclat.simulation.request import Request
from hpclat.storage.configurations import Header, read_header
from hpclat.storage.configurations.series import Faults, all_faults, inspect_series, warn_of_interleaving
from hpclat.theory import Theory

log = logging.getLogger(__name__)


class BadFileError(InputError):
    """A file's links turned out to be bad when its turn came."""


class ConfigurationFiles(ConfigurationSource):
    def __init__(self, request: Request, files: Sequence[str]) -> None:
        self.request = request
        read = partial(read_header, shape=request.settings.lattice.shape, order=request.settings.lattice.order)
        self.headers, self.faults = request.world.on_root(lambda: inspect_series(files, read))
        first = self.headers[0]
        beta = next((header.beta for header in self.headers if header.beta is not None), None)
        self.settings = request.settings.for_measure(first.shape, beta, first.group.name)
        self.origins = [Theory.from_attributes({**each.attributes, "shape": each.shape}) for each in self.headers]
        self.doubts: dict[str, str] = {}  # each kind is said once
        self.key = key_of(fingerprint(self.settings.seed))

    def plan(self, ranks: int) -> Plan:
        theory = theory_of(self.settings, self.origins)
        plan = Plan(self.request, "measure", self.settings, theory, len(self.headers), ranks)
        plan.world.on_root(lambda: self._require_spared([plan.output]))
        return plan

    def open(self, job: Job) -> Listing:
        self.job, plan, stored = job, job.plan, job.output.stored
        if stored and stored.completed:  # the files that it was made from may be gone
            plan.theory = theory_of(self.settings, [*self.origins, stored.theory])
        enrolment = Enrolment(plan.output, stored, self.headers, self.faults, self._probe)
        if enrolment.faults and not self.settings.job.skip_bad:
            raise refusal(enrolment.faults)
        self.members = members = enrolment.members
        plan.configurations = len(members)
        numbers = {member.header.path: member.number for member in members if member.header}
        plan.world.on_root(lambda: warn_of_interleaving(numbers))
        if self.settings.keep:
            plan.world.on_root(lambda: self._require_spared([plan.kept(member.number) for member in members]))
        first = next((member.header for member in members if member.header), self.headers[0])
        return Listing(
            stored.chain if stored and stored.completed else fingerprint(first.fingerprint),
            enrolment.roster(),
            at_hand=np.array([bool(member.header or member.fault) for member in members]),
            repaired=np.array([bool(member.header and member.was_skipped) for member in members]),
            skipped_files=enrolment.without_place(),
        )

    def start(self) -> None:
        self.links = self._field

    def bring(self, place: int) -> Fate | str:
        member = self.members[place]
        if not member.header:
            return member.fault or Fate.OUT_OF_REACH
        if self.job.clock.look().stop:
            return Fate.TIME_TO_STOP
        try:
            self._load(member.header)
        except InputError as error:
            if member.was_measured:  # only some damaged rows are at stake, and they wait for its repair
                log.warning(str(error))
                return Fate.OUT_OF_REACH
            if self.settings.job.skip_bad:
                return str(error)
            raise BadFileError(*error.args) from None
        return Fate.BROUGHT

    def own_rows(self) -> Rows:
        return {"plane-plaquettes": plaquettes_of(self.links).by_plane}

    def close(self, failure: HpclatError | None) -> None:
        output = self.job.output
        if not isinstance(failure, StorageError):
            output.commit()
        if failure:
            output.remove_if_empty()  # it would hold the next attempt to this lattice
        if isinstance(failure, BadFileError):  # reading the rest now saves a job for each further bad file
            rest = (self.members[output.place(count + 1)].header for count in range(output.completed, output.total))
            found = self._probe([header for header in rest if header], may_stop=True)
            faults = {path: fault for path, fault in found.items() if isinstance(fault, str)}
            raise refusal(faults or {output.path: str(failure)})

    @cached_property
    def _field(self) -> GroupField:
        decomposition = self.job.decomposition
        return GroupField(Layout(decomposition), decomposition.dimensions, self.job.plan.group)

    def _load(self, header: Header) -> None:
        with self.job.timed("storage"):
            load_links(header, self.job.decomposition, self._field, beta=self.settings.lattice.beta, doubts=self.doubts)

    def _probe(self, headers: Sequence[Header], may_stop: bool = False) -> dict[Path, float | str]:
        """Each file's plaquette, or else its fault. The groups of ranks share the reading."""
        world = self.request.world
        found: dict[Path, float | str] = {}
        for header in headers[world.rank // self.job.decomposition.world.size :: self.request.rank_groups]:
            if may_stop and found and self.job.clock.look().stop:
                break
            try:
                self._load(header)
                found[header.path] = plaquette(self._field)
            except InputError as error:
                found[header.path] = str(error)
        gathered = {path: each for part in world.gather(found) for path, each in part.items()}
        return {header.path: gathered[header.path] for header in headers if header.path in gathered}

    def _require_spared(self, written: Sequence[Path]) -> None:
        inputs = {path.resolve() for path in (*(header.path for header in self.headers), *self.faults)}
        for path in written:
            if path.resolve() in inputs:
                raise InputError(
                    f"{path} is one of the files to measure, and would be overwritten: choose another output"
                )


def refusal(faults: Faults) -> InputError:
    them, stop = ("them", "\n") if len(faults) > 1 else ("it", ". ")
    return InputError(
        f"{all_faults(faults)}{stop}To leave {them} out on the record, add --skip-bad or set job.skip_bad. "
        "A file that is repaired can be added later"
    )
