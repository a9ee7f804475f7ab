"""`hpclat measure`: configurations from files."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import HpclatError, InputError, StorageError
from hpclat.gauge.links import GroupField
from hpclat.lattice.layout import Layout
from hpclat.settings.run_file import theory_of
from hpclat.simulation.files import load_links
from hpclat.simulation.job import Configuration, ConfigurationSource, Job, fingerprint, key_of
from hpclat.simulation.plan import Plan
from hpclat.simulation.request import Request
from hpclat.storage.configurations import Header, inspect_series
from hpclat.storage.configurations.series import continue_numbers
from hpclat.theory import Theory


class ConfigurationFiles(ConfigurationSource):
    def __init__(self, request: Request, files: Sequence[str]) -> None:
        self.request = request
        self.series = inspect_series(request.world, files, request.settings.lattice.shape)
        first = self.series[0][1]
        beta = next((header.beta for _, header in self.series if header.beta is not None), None)
        self.settings = request.settings.for_measure(first.shape, beta, first.group.name)
        self.key = key_of(fingerprint(self.settings.seed))

    def plan(self, ranks: int) -> Plan:
        origins = [Theory.from_attributes({**header.attributes, "shape": header.shape}) for _, header in self.series]
        plan = Plan(self.request, "measure", self.settings, theory_of(self.settings, origins), len(self.series), ranks)
        plan.world.on_root(lambda: self._require_inputs_spared(plan))
        return plan

    def open(self, job: Job) -> tuple[str, NDArray[np.int64]]:
        self.job, stored = job, job.output.stored
        measured = stored.columns["configuration"].tolist() if stored else []
        if stored:
            for (_, header), number, content in zip(self.series, measured, stored.columns["fingerprint"], strict=False):
                if content_number(header) != content:
                    raise InputError(
                        f"{job.plan.output} holds other configurations: where it has number {number}, the files give "
                        f"{header.path}, which is not the one measured. "
                        "Give the same files first, or choose another output"
                    )
            self.series = continue_numbers(self.series, measured)
        numbers = measured + [number for number, _ in self.series[len(measured) :]]
        return fingerprint(self.series[0][1].fingerprint), np.array(numbers)

    def warm_up(self) -> bool:
        decomposition = self.job.decomposition
        self.links = GroupField(Layout(decomposition), decomposition.dimensions, self.job.plan.group)
        return True

    def bring(self, count: int) -> Configuration | None:
        if self.job.clock.look().stop:
            return None
        number, header = self.series[count - 1]
        with self.job.timed("storage"):
            load_links(header, self.job.decomposition, into=self.links)
        return Configuration(number, {"fingerprint": content_number(header)})

    def close(self, failure: HpclatError | None) -> None:
        output = self.job.output
        if not isinstance(failure, StorageError):
            output.commit()
        if failure:
            output.remove_if_empty()  # it would hold the next attempt to this lattice

    def _require_inputs_spared(self, plan: Plan) -> None:
        written = [plan.output, *(plan.kept(number) for number, _ in self.series if self.settings.keep)]
        inputs = {header.path.resolve() for _, header in self.series}
        for path in written:
            if path.resolve() in inputs:
                raise InputError(
                    f"{path} is one of the files to measure, and would be overwritten: choose another output"
                )


def content_number(header: Header) -> int:
    return int(fingerprint(header.fingerprint), 16) >> 1
