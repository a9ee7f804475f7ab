"""When to stop and when to save. The ranks decide together, since their clocks and signals differ."""

import time
from typing import NamedTuple

from hpclat.lattice.world import World
from hpclat.settings import Job
from hpclat.simulation.signals import StopSignals


class Due(NamedTuple):
    stop: bool
    checkpoint: bool


class Clock:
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
