"""`hpclat measure`: configurations from files."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import HpclatError, InputError
from hpclat.gauge.links import cold
from hpclat.groups import DEFAULT_GROUP
from hpclat.lattice.layout import Layout
from hpclat.simulation.files import load_links
from hpclat.simulation.job import Job, fingerprint, key_of
from hpclat.simulation.outcome import Outcome
from hpclat.simulation.plan import Plan
from hpclat.simulation.request import Request
from hpclat.simulation.signals import StopSignals
from hpclat.storage.configurations import Header, inspect_series

Series = list[tuple[int, Header]]


def measure(request: Request, files: Sequence[str], signals: StopSignals) -> Outcome:
    world = request.world
    series = inspect_series(world, files)
    beta = next((header.beta for _, header in series if header.beta is not None), None)
    settings = request.settings.for_measure(series[0][1].shape, beta)
    job = Job(request, Plan("measure", settings, len(series), world.size, request.grid), signals)
    world.on_root(lambda: require_inputs_spared(job, series))
    with job.output:
        job.begin(fingerprint(series[0][1].fingerprint), numbers(job, series))
        try:
            work_through(job, series)
        except HpclatError:
            if not job.output.completed:  # else it would hold the next attempt to this lattice
                job.output.remove()
            raise
        job.output.commit()
    return job.end()


def work_through(job: Job, series: Series) -> None:
    if job.finished:
        return
    links = cold(Layout(job.decomposition), DEFAULT_GROUP)
    measurement = job.measurement(links, key_of(fingerprint(job.settings.seed)))
    with job.progress() as progress:
        while not job.finished and not job.clock.look().stop:
            number, header = series[job.output.completed]
            with job.timed("storage"):
                links.assign(load_links(header, job.decomposition))
            job.process(measurement, number, {"fingerprint": content_number(header)})
            progress.show(job.output.completed)


def numbers(job: Job, series: Series) -> NDArray[np.int64]:
    """Of the configurations that the results will hold. Those measured already must come first."""
    given = [number for number, _ in series]
    if not job.output.stored or not job.output.completed:
        return np.array(given)
    columns = job.output.stored.columns
    stored = zip(columns["configuration"], columns["fingerprint"], strict=True)
    for (number, header), (stored_number, stored_content) in zip(series, stored, strict=False):
        if (number, content_number(header)) != (stored_number, stored_content):
            raise InputError(
                f"{job.plan.output} holds other configurations: where it has number {stored_number}, the files give "
                f"{header.path}, which is not the one measured. Give the same files first, or choose another output"
            )
    return np.array([*columns["configuration"], *given[job.output.completed :]])


def content_number(header: Header) -> int:
    return int(fingerprint(header.fingerprint), 16) >> 1


def require_inputs_spared(job: Job, series: Series) -> None:
    written = [job.plan.output, *(job.kept(number) for number, _ in series if job.settings.keep)]
    inputs = {header.path.resolve() for _, header in series}
    for path in written:
        if path.resolve() in inputs:
            raise InputError(f"{path} is one of the files to measure, and would be overwritten: choose another output")
