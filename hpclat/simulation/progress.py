"""Telling the user how far a run is, and where its time went."""

from __future__ import annotations

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from tqdm import tqdm

from hpclat.lattice.world import launcher

LAUNCHER_NAMES = ("mpiexec", "mpirun", "orterun", "prterun")
FIRST_LINE, RAREST_LINE = 5.0, 300.0  # seconds between the lines of a batch log, which grow apart


def shows_on_terminal() -> bool:
    """Ask the launcher if there is one: Open MPI gives its ranks a terminal even in a batch job, and MPICH never."""
    if launcher() is None:
        return sys.stdout.isatty()
    with suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents():
            if parent.name().startswith(LAUNCHER_NAMES):
                return str(Path(f"/proc/{parent.pid}/fd/1").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    return False


class Progress:
    """A bar on a terminal, and plain lines elsewhere."""

    def __init__(self, what: str, done: int, total: int, quiet: bool) -> None:
        self.what, self.first, self.total = what, done, total
        hidden = quiet or done >= total
        on_terminal = not hidden and shows_on_terminal()
        self._bar = tqdm(
            desc=what,
            initial=done,
            total=total,
            file=sys.stdout,
            smoothing=0,
            unit="",
            disable=not on_terminal,
        )
        self._plain = not hidden and not on_terminal
        self._started = time.monotonic()
        self._next_line = FIRST_LINE

    def show(self, done: int) -> None:
        self._bar.update(done - self._bar.n)
        elapsed = time.monotonic() - self._started
        if self._plain and done > self.first and (elapsed >= self._next_line or done == self.total):
            left = tqdm.format_interval(elapsed * (self.total - done) / (done - self.first))
            print(f"{self.what}: {done} of {self.total} in {tqdm.format_interval(elapsed)}, {left} left", flush=True)
            self._next_line = elapsed + min(elapsed / 2 + FIRST_LINE, RAREST_LINE)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()


class Stopwatch:
    def __init__(self, started: float) -> None:
        self.started = started
        self._stages: dict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.monotonic()
        yield
        self._stages[stage] += time.monotonic() - start

    def seconds(self) -> dict[str, float]:
        return {**self._stages, "start-up and other": time.monotonic() - self.started - sum(self._stages.values())}


def time_table(seconds: dict[str, float]) -> str:
    total = sum(seconds.values())
    rows = [*seconds.items(), ("total", total)]
    return "\n".join(f"  {stage:<20}{spent:10.1f} s{spent / total:8.1%}" for stage, spent in rows)
