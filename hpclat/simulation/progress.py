"""Telling the user how far a run is, and where its time went."""

from __future__ import annotations

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from numba.core import event
from tqdm import tqdm

from hpclat.lattice.launchers import launcher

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


class Stopwatch(event.Listener):
    """Times the stages of a job. Compiling is one of its own, wherever it happens."""

    def __init__(self, started: float, quiet: bool = True) -> None:
        self.started, self.quiet = started, quiet
        self._stages: dict[str, float] = defaultdict(float)
        self._compilations: list[float] = []  # the starts of those under way, one within the other

    def __enter__(self) -> Stopwatch:
        event.register("numba:compile", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self)

    def on_start(self, _event: object) -> None:
        if not self.quiet and not self._compilations and "compiling" not in self._stages:
            tqdm.write("Compiling kernels for this CPU, which takes up to a minute. Later jobs find them in a cache.")
            sys.stdout.flush()
        self._compilations.append(time.monotonic())

    def on_end(self, _event: object) -> None:
        start = self._compilations.pop()
        if not self._compilations:
            self._stages["compiling"] += time.monotonic() - start

    def now(self) -> float:
        """By a clock that stands still while kernels compile."""
        return time.monotonic() - self._stages.get("compiling", 0.0)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = self.now()
        try:
            yield
        finally:
            self._stages[stage] += self.now() - start

    def seconds(self) -> dict[str, float]:
        return {**self._stages, "start-up and other": time.monotonic() - self.started - sum(self._stages.values())}


class Progress:
    """A bar on a terminal, and plain lines elsewhere."""

    def __init__(self, what: str, done: int, total: int, timed: Stopwatch) -> None:
        self.what, self.first, self.total, self.timed = what, done, total, timed
        hidden = timed.quiet or done >= total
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
        self._started = timed.now()
        self._next_line = FIRST_LINE

    def show(self, done: int) -> None:
        if done == self._bar.n:
            return
        elapsed = self.timed.now() - self._started
        self._bar.start_t = time.time() - elapsed
        self._bar.update(done - self._bar.n)
        self._bar.n = done  # a hidden bar does not count
        if self._plain and (elapsed >= self._next_line or done == self.total):
            left = tqdm.format_interval(elapsed * (self.total - done) / (done - self.first))
            print(f"{self.what}: {done} of {self.total} in {tqdm.format_interval(elapsed)}, {left} left", flush=True)
            self._next_line = elapsed + min(elapsed / 2 + FIRST_LINE, RAREST_LINE)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()


def time_table(seconds: dict[str, float]) -> str:
    total = sum(seconds.values())
    rows = [*seconds.items(), ("total", total)]
    return "\n".join(f"  {stage:<20}{spent:10.1f} s{spent / total:8.1%}" for stage, spent in rows)
