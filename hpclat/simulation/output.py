"""What a job writes: its results file, and the configurations that `[keep]` asks for."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError, describe
from hpclat.simulation.files import save_links
from hpclat.simulation.measurement import Measurement, Rows
from hpclat.simulation.plan import Plan
from hpclat.simulation.resources import require_disk, require_writable
from hpclat.simulation.resuming import gains_beta, require_same_legs, require_same_physics, warn_of_other_code
from hpclat.stages.landau import LandauGauge
from hpclat.storage.configurations.inspection import read_header
from hpclat.storage.lock import Lock
from hpclat.storage.results.reading import Stored, read_stored
from hpclat.storage.results.writing import ResultsFile, ResultsLayout, create, is_laid_out

COMMIT_INTERVAL = 2.0  # seconds; a commit waits for the disk


def examine(plan: Plan) -> Stored | None:
    """What the output holds, if the job can carry it on and has the room to. Local, and it changes nothing."""
    path = plan.output
    require_writable("output", path, path.parent)
    if plan.keep_folder:
        require_writable("keep.folder", plan.keep_folder, plan.keep_folder)
    try:
        stored = read_stored(path)
    except OSError as error:
        raise InputError(f"output = {describe(error)}") from None
    except InputError as error:
        raise InputError(f"output = {error}; to start afresh, choose another output") from None
    if stored:
        require_same_physics(path, stored, plan.command, plan.settings)
        require_same_legs(path, stored, plan.schedule.observables)
    if not stored or stored.configurations < plan.configurations:
        require_disk(path, plan.results_size() + (0 if stored else plan.checkpoints_size()))
    return stored


class Output:
    """A job's results file. The root holds its lock and writes it; every method but `append` is collective.

    Entering claims the file and reads what it holds into `stored`; `open` then makes room for the rest.
    """

    def __init__(self, plan: Plan) -> None:
        self.world = plan.world
        self.plan = plan
        self.path = plan.output
        self.stored: Stored | None = None
        self.completed = 0
        self._held = ExitStack()
        self._file: ResultsFile | None = None
        self._last_commit = time.monotonic()

    def __enter__(self) -> Output:
        with ExitStack() as on_failure:
            on_failure.push(self)
            self.stored = self.world.on_root(self._claim)
            on_failure.pop_all()
        self.completed = self.stored.completed if self.stored else 0
        return self

    def __exit__(self, *_: object) -> None:
        with self._held, suppress(OSError):  # after a failure, keep what can be kept and report only that failure
            self._commit()

    @property
    def finished(self) -> bool:
        return self.completed >= self.plan.configurations

    def open(self, contents: Callable[[], ResultsLayout], configurations: int) -> None:
        self.world.on_root(lambda: self._open(contents, configurations))

    def append(self, rows: Rows) -> None:
        """On the root alone, which is then the only one to know `completed`."""
        assert self._file is not None
        self._file.append(rows)
        if time.monotonic() > self._last_commit + COMMIT_INTERVAL:
            self._commit()
        self.completed += 1

    def commit(self) -> None:
        self.world.on_root(self._commit)

    def remove_if_empty(self) -> None:
        if self.world.is_root and not self.completed:
            with suppress(OSError):  # report only the failure that led here
                self.path.unlink()

    def _claim(self) -> Stored | None:
        examine(self.plan)  # before any folder is made
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._held.callback(Lock(self.path).release)
        if stored := examine(self.plan):  # now that no other job can change it
            warn_of_other_code(self.path, stored, self.plan.schedule.observables)
        return stored

    def _open(self, make_contents: Callable[[], ResultsLayout], configurations: int) -> None:
        finished = self.stored and self.stored.configurations == self.completed == configurations
        if self.stored and finished and not gains_beta(self.stored, self.plan.settings):
            return
        contents = make_contents()
        if not (self.stored and is_laid_out(self.path, contents, configurations)):
            create(self.path, contents, configurations, carried_over=self.completed)
        self._file = self._held.enter_context(ResultsFile(self.path, contents))

    def _commit(self) -> None:
        if self._file:
            self._file.commit()
        self._last_commit = time.monotonic()


class Keeper:
    """Writes the configurations that `[keep]` asks for."""

    def __init__(self, plan: Plan, chain: str, coming: NDArray[np.int64]) -> None:
        self.plan, self.chain = plan, chain
        if plan.keep_folder and len(coming):
            plan.world.on_root(lambda: self._prepare(coming))

    def keep(self, count: int, number: int, measurement: Measurement) -> None:
        settings = self.plan.settings
        if settings.keep and count % settings.keep.every == 0:
            fixed = settings.keep.gauge_fixed
            links = measurement.workspace[LandauGauge].links if fixed else measurement.links
            attributes = {"chain": self.chain, "gauge_fixed": fixed} | self.plan.theory.origin()
            path, beta = self.plan.kept(number), settings.lattice.beta
            save_links(path, links, format="hdf5", beta=beta, number=number, attributes=attributes)

    def _prepare(self, numbers: NDArray[np.int64]) -> None:
        """Make the folder. What a killed job of this chain left there may be written again, but nothing else."""
        folder = self.plan.kept(0).parent
        folder.mkdir(parents=True, exist_ok=True)
        present = set(folder.iterdir())
        for path in filter(present.__contains__, map(self.plan.kept, numbers)):
            if read_header(path).attributes.get("chain") != self.chain:
                raise InputError(f"{path} belongs to another run: move it away, or choose another keep.folder")
