"""A job's results file: claiming it, finding what it still lacks, and keeping hold of it to the end."""

from __future__ import annotations

import json
import logging
import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import HpclatError, InputError, StorageError, describe
from hpclat.simulation import resuming
from hpclat.simulation.contents import contents
from hpclat.simulation.measurement import Rows
from hpclat.simulation.plan import Plan
from hpclat.simulation.resources import require_disk, require_writable
from hpclat.simulation.resuming import Stored
from hpclat.storage.lock import Lock
from hpclat.storage.results import holes
from hpclat.storage.results.layout import LEFT_OUT, REASONS, ResultsLayout, Roster
from hpclat.storage.results.reading import ResultsReader, State
from hpclat.storage.results.writing import ResultsFile, create, is_laid_out, reopen

COMMIT_INTERVAL = 2.0  # seconds; a commit waits for the disk

log = logging.getLogger(__name__)


class Listing(NamedTuple):
    """All the configurations that the results are to hold, as their source lists them."""

    chain: str  # the fingerprint
    roster: Roster
    at_hand: NDArray[np.bool_]  # those that the source can bring
    repaired: NDArray[np.bool_]  # those that were left out, and are now sound
    skipped_files: dict[str, str]  # bad ones that have no place in the roster, each with its fault


def require_folders(plan: Plan) -> None:
    require_writable("output", plan.output, plan.output.parent)
    if plan.keep_folder:
        require_writable("keep.folder", plan.keep_folder, plan.keep_folder)


def examine(plan: Plan) -> ResultsReader | None:
    """The output, if there is one that the job can carry on and has the room to. Local, and it changes nothing."""
    path, file = plan.output, None
    require_folders(plan)
    try:
        if path.exists() and (path.stat().st_size or not path.is_file()):
            file = ResultsReader(path)
            resuming.require_complete(file)
    except OSError as error:
        raise InputError(f"output = {describe(error)}") from None
    except InputError as error:
        raise InputError(f"output = {error}; to start afresh, choose another output") from None
    if file:
        resuming.require_same_physics(file, plan.command, plan.settings)
        resuming.require_same_legs(file, plan.schedule.observables)
    if not file or file.planned < plan.configurations:
        require_disk(path, plan.results_size() + (0 if file else plan.checkpoints_size()))
    return file


class Output:
    """A job's results file. The root holds its lock and writes it; every method but `append` is collective.

    Entering claims the file and tells what it holds in `stored`. Then `choose` finds the places that are `to_do`, and
    `open` makes room for them. Of `total` configurations, all others count as `completed`.
    """

    def __init__(self, plan: Plan) -> None:
        self.world = plan.world
        self.plan = plan
        self.path = plan.output
        self.stored: Stored | None = None
        self._held = ExitStack()
        self._earlier: ResultsReader | None = None
        self._file: ResultsFile | None = None
        self._last_commit = time.monotonic()

    def __enter__(self) -> Output:
        with ExitStack() as on_failure:
            on_failure.push(self)
            self.stored = self.world.on_root(self._claim)
            on_failure.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._held, suppress(OSError, HpclatError):  # keep what can be kept, and report only the first failure
            self._commit()

    @property
    def finished(self) -> bool:
        return self.completed >= self.total

    def choose(self, listing: Listing) -> None:
        self.listing, turns, stored = listing, listing.roster.turns, self.stored
        wanted = np.ones(len(turns), bool)
        if stored:
            done = stored.roster.turns[: stored.completed]
            again = np.isin(turns, done[stored.wanting]) | listing.repaired
            wanted = ~np.isin(turns, done) | (again & listing.at_hand)
        self.to_do, self.total = np.flatnonzero(wanted), len(turns)
        self.completed = self.total - len(self.to_do)

    def place(self, count: int) -> int:
        """Of the configuration that makes `completed` reach this count."""
        return int(self.to_do[count - 1 - self.total + len(self.to_do)])

    def open(self) -> None:
        self.world.on_root(self._open)

    def append(self, rows: Rows) -> None:
        """On the root alone, which is then the only one to know `completed`. Without rows a hole stays as it is."""
        assert self._file is not None
        if rows:
            self._file.store(self.place(self.completed + 1), rows)
        if time.monotonic() > self._last_commit + COMMIT_INTERVAL:
            self._commit()
        self.completed += 1

    def commit(self) -> None:
        self.world.on_root(self._commit)

    def review(self) -> int:
        """Read the finished file back, and warn of what it lacks or holds twice. The result counts what it holds."""
        return self.world.on_root(self._review)

    def remove_if_empty(self) -> None:
        if self._file and not self._file.completed:
            with suppress(OSError):  # report only the failure that led here
                if self._file.is_in_place():
                    self._file = None
                    self.path.unlink()

    def _claim(self) -> Stored | None:
        require_folders(self.plan)
        if not os.path.isfile(self.path):  # noqa: PTH113, as a Path would raise an error of its own on a long name
            examine(self.plan)  # before any folder or lock is made
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = Lock.on(self.path)
        self._held.callback(self._lock.release)
        if not (file := examine(self.plan)):  # now that no other job can change it
            return None
        self._earlier = file
        file.check_all()
        if damage := holes.damage(file):
            log.warning(f"{self.path} is damaged, and is mended as far as can be: {'; '.join(damage)}")
        resuming.warn_of_other_code(file, self.plan.schedule.observables)
        return Stored.of(file, self.plan.settings)

    def _open(self) -> None:
        earlier, retry = self._earlier, self.listing.roster.turns[self.to_do]
        if earlier and not len(retry) and not holes.damage(earlier) and not self._has_news(earlier):
            return
        if earlier:
            resuming.warn_of_late_labels(earlier, self.plan.settings)
        layout = self._layout()
        in_place = earlier and is_laid_out(earlier, layout) and only_adds(earlier, retry)
        file = reopen(earlier) if earlier and in_place else create(self.path, layout, earlier, retry)
        self._file = self._held.enter_context(file)

    def _has_news(self, earlier: ResultsReader) -> bool:
        """Whether there is something to record, though there is nothing to measure."""
        return (
            resuming.given_late(earlier, self.plan.settings)
            or not np.array_equal(earlier.roster.numbers, self.listing.roster.numbers)
            or self._skipped_files() != holes.skipped_files(earlier)
        )

    def _layout(self) -> ResultsLayout:
        earlier, settings = self._earlier, self.plan.settings
        layout = contents(self.plan, self.listing.chain, self.listing.roster)
        if settings.job.skip_bad or (earlier and LEFT_OUT in earlier.states):
            layout.series[LEFT_OUT] = REASONS
        history = {"skipped_files": self._skipped_files()} | (resuming.history(earlier, settings) if earlier else {})
        for name, value in history.items():
            if value:
                layout.attributes["/"][name] = value if isinstance(value, int) else json.dumps(value)
        return layout

    def _skipped_files(self) -> dict[str, str]:
        """A file that has since found its place is no longer among them."""
        files = self.listing.roster.files
        placed = set() if files is None else {name.decode(errors="replace") for name in files}
        skipped = (holes.skipped_files(self._earlier) if self._earlier else {}) | self.listing.skipped_files
        return {name: fault for name, fault in skipped.items() if name not in placed}

    def _commit(self) -> None:
        if self._file:
            self._file.commit()
            if not self._file.is_in_place():
                self._put_back(self._file)
        self._last_commit = time.monotonic()

    def _put_back(self, file: ResultsFile) -> None:
        """The file that is being written has lost its name, and would be gone with the job."""
        replaced = self.path.exists()
        if self._lock.renew() and (not replaced or file.is_copied_at(self.path)):
            file.move_to(self.path)
            event = "replaced by a copy" if replaced else "removed"
            log.warning(f"{self.path} was {event} while this job wrote it, and has been put back with all its rows")
            return
        self._file = None
        file.move_to(rescued := unused_name(self.path))
        raise StorageError(
            f"{self.path} was taken over by another file or job while this job wrote it. "
            f"All that this job had is in {rescued}"
        )

    def _review(self) -> int:
        file = self._earlier
        if self._file:
            file = ResultsReader(self.path)
            file.check_all()
            if file.completed < self._file.completed or holes.damage(file):
                found = "; ".join(holes.damage(file)) or "it lacks rows"
                raise StorageError(f"{self.path} changed while this job wrote it: {found}. The same command mends it")
        assert file is not None
        for gap in holes.gaps(file):
            log.warning(f"{self.path}: {gap}")
        if copies := holes.copies(file):
            log.warning(f"{self.path}: {holes.describe_copies(file, copies)}, and the analysis counts each once")
        return len(file.sound("plaquette"))


def only_adds(earlier: ResultsReader, turns: NDArray[np.int64]) -> bool:
    """Whether all that is to be written on these configurations is missing, so that it can be written in place."""
    again = np.isin(earlier.roster.turns[: earlier.completed], turns)
    has_reasons = LEFT_OUT in earlier.states and (earlier.states[LEFT_OUT][again] != State.MISSING).any()
    return not (holes.damage(earlier) or has_reasons or earlier.having(State.LEFT_OUT)[again].any())


def unused_name(path: Path) -> Path:
    rescued = path.with_name(f"{path.name}.rescued")
    return unused_name(rescued) if rescued.exists() else rescued
