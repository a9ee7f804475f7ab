"""A job's results file. The root holds its lock and writes it; every method is collective."""

from __future__ import annotations

import time
from contextlib import ExitStack

from hpclat.errors import InputError
from hpclat.lattice.world import World
from hpclat.simulation.measurement import Rows
from hpclat.simulation.plan import Plan
from hpclat.simulation.resources import require_disk, require_writable
from hpclat.simulation.resuming import require_same_physics
from hpclat.storage.lock import Lock
from hpclat.storage.results import Contents, ResultsFile, Stored, create, read_stored

COMMIT_INTERVAL = 2.0  # seconds; a commit waits for the disk


class Output:
    """Entering claims the file and reads what it holds into `stored`; `open` then makes room for the rest."""

    def __init__(self, world: World, plan: Plan) -> None:
        self.world = world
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
        self._held.close()

    def open(self, contents: Contents, configurations: int) -> None:
        self.world.on_root(lambda: self._open(contents, configurations))

    def append(self, rows: Rows) -> None:
        with self.world.together():
            if self._file:
                self._file.append(rows)
                if time.monotonic() > self._last_commit + COMMIT_INTERVAL:
                    self._commit()
        self.completed += 1

    def commit(self) -> None:
        self.world.on_root(self._commit)

    def remove(self) -> None:
        self.world.on_root(self.path.unlink)

    def _claim(self) -> Stored | None:
        plan = self.plan
        require_writable("output", self.path, self.path.parent)
        if self.path.is_dir():
            raise InputError(f"output = {self.path} is a folder: name a file")
        self._held.callback(Lock(self.path).release)
        stored = read_stored(self.path)
        if stored:
            require_same_physics(self.path, stored, plan.command, plan.settings)
        if not stored or stored.configurations < plan.configurations:
            require_disk(self.path, plan.results_size() + (0 if stored else plan.checkpoints_size()))
        if plan.keep_folder:
            require_writable("keep.folder", plan.keep_folder, plan.keep_folder)
        return stored

    def _open(self, contents: Contents, configurations: int) -> None:
        stored, wanted = self.stored, contents.attributes["/"]
        same_size = stored is not None and stored.configurations == configurations
        if same_size and self.completed == configurations:
            return
        if not (
            stored and same_size and all(stored.attributes[key] == wanted[key] for key in ("settings", "versions"))
        ):
            create(self.path, contents, configurations, carried_over=self.completed)
        self._file = self._held.enter_context(ResultsFile(self.path, contents))

    def _commit(self) -> None:
        if self._file:
            self._file.commit()
        self._last_commit = time.monotonic()
