"""What a job will take, known before any field exists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from hpclat.lattice.decomposition import best_grid, checked_grid
from hpclat.lattice.world import World
from hpclat.settings import Settings
from hpclat.simulation.contents import contents
from hpclat.simulation.measurement import Schedule
from hpclat.simulation.resources import memory_per_rank, require_memory, size


class Plan:
    def __init__(
        self, command: str, settings: Settings, configurations: int, ranks: int, grid: Sequence[int] | None
    ) -> None:
        assert settings.lattice.shape is not None
        self.command = command
        self.settings = settings
        self.configurations = configurations
        self.shape = tuple(settings.lattice.shape)
        self.grid = best_grid(self.shape, ranks) if grid is None else checked_grid(self.shape, ranks, grid)
        self.memory = memory_per_rank(settings, self.shape, self.grid)
        self.output = Path(settings.output)
        self.configuration_size = 32 * len(self.shape) * math.prod(self.shape)

    @cached_property
    def schedule(self) -> Schedule:
        """Made late: the orbits of a lattice that is too large would not fit either."""
        return Schedule(self.settings, self.shape)

    @property
    def keep_folder(self) -> Path | None:
        keep = self.settings.keep
        if keep is None:
            return None
        return Path(keep.folder) if keep.folder else self.output.with_name(f"{self.output.stem}-configurations")

    def require_memory(self, world: World) -> None:
        require_memory(world, self.shape, self.memory)

    def results_size(self) -> int:
        file = contents(self.command, self.settings, self.schedule, "", np.zeros(0, np.int64))
        return file.size(self.configurations)

    def checkpoints_size(self) -> int:
        return 2 * self.configuration_size if self.command == "run" else 0

    def describe(self) -> str:
        settings, beta = self.settings, self.settings.lattice.beta
        disk = [f"{size(self.results_size())} of results"]
        if self.checkpoints_size():
            disk.append(f"{size(self.checkpoints_size())} of checkpoints")
        if settings.keep:
            disk.append(
                f"{size(self.configurations // settings.keep.every * self.configuration_size)} of configurations"
            )
        lines = {
            "lattice": f"{times(self.shape)}, beta = {'unknown' if beta is None else f'{beta:g}'}",
            "grid": f"{times(self.grid)}, {math.prod(self.grid)} rank{'s' if math.prod(self.grid) > 1 else ''}",
            "memory": f"about {size(self.memory)} per rank",
            "disk": ", ".join(disk),
            "solves": self._solves(),
            "output": f"{self.output}, {counted(self.configurations)}",
        }
        return "\n".join(f"{name:<9}{text}" for name, text in lines.items())

    def _solves(self) -> str:
        strides = sorted({section.every for section in (self.settings.ghost, self.settings.vertex) if section})
        if not strides:
            return "0 per configuration"
        counts = {every: len(self.schedule.ghost_matrix(every).sources) for every in (*strides, math.lcm(*strides))}
        return ", ".join(
            f"{count} per configuration" + (f" (one in {every})" if every > 1 else "")
            for every, count in counts.items()
        )


def times(numbers: Sequence[int]) -> str:
    return " x ".join(map(str, numbers))


def counted(configurations: int) -> str:
    return f"{configurations} configuration{'s' * (configurations != 1)}"
