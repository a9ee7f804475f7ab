"""When a job stops, on a signal or at its wall time, and how far it got. It imports neither MPI nor numba."""

from __future__ import annotations

import signal
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from hpclat.lattice.world import World
    from hpclat.settings import Job

STOPPING = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
ECHO = 2.0  # seconds; a launcher may pass on a Ctrl-C that the terminal has sent too


class StopSignals:
    """While entered, notes the first signal in `received`. A second Ctrl-C interrupts at once."""

    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self.started = self._received_at = time.monotonic()
        self._handlers: dict[signal.Signals, Any] = {}

    def __enter__(self) -> StopSignals:
        if threading.current_thread() is threading.main_thread():
            self._handlers = {number: signal.signal(number, self._note) for number in STOPPING}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _frame: object) -> None:
        if self.received is None:
            self.received, self._received_at = signal.Signals(number), time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._received_at + ECHO:
            raise KeyboardInterrupt


class Due(NamedTuple):
    stop: bool
    checkpoint: bool


class Clock:
    """Says when to stop and when to save. The ranks decide together, since their clocks and signals differ."""

    def __init__(self, world: World, settings: Job, signals: StopSignals) -> None:
        self.world = world
        self.settings = settings
        self.signals = signals
        self._last_look: float | None = None
        self._last_checkpoint = time.monotonic()
        self._longest_stretch = 0.0

    def look(self) -> Due:
        """Call at each safe point. The run stops if the longest stretch between two would pass the wall time.

        It never stops for that at the first: a job that requeues itself must get further each time.
        """
        now, wall_time = time.monotonic(), self.settings.wall_time
        late = False
        if wall_time is not None and self._last_look is not None:
            self._longest_stretch = max(self._longest_stretch, now - self._last_look)
            late = now + self._longest_stretch - self.signals.started > wall_time
        self._last_look = now
        unsaved = now - self._last_checkpoint >= self.settings.checkpoint_interval
        stop, checkpoint = self.world.sum([int(late or self.signals.received is not None), int(unsaved)])
        if checkpoint:
            self._last_checkpoint = now
        return Due(bool(stop), bool(checkpoint))


@dataclass(frozen=True)
class Outcome:
    """How far a run got, and the seconds that this call spent in each stage."""

    output: Path
    completed: int
    configurations: int
    seconds: dict[str, float]

    @property
    def finished(self) -> bool:
        return self.completed >= self.configurations
