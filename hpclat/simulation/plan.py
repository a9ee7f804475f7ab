"""What a job will take, known before any field exists."""

from __future__ import annotations

import math
from functools import cached_property
from pathlib import Path

from hpclat.lattice.decomposition import best_grid, checked_grid
from hpclat.settings import Settings
from hpclat.simulation import estimates
from hpclat.simulation.request import Request
from hpclat.simulation.resources import duration, require_memory, size
from hpclat.simulation.schedule import Schedule
from hpclat.stages.stage import Stage
from hpclat.theory import Theory

VERY_LONG = 2 * 86400  # seconds


class Plan:
    """`ranks` work on each configuration."""

    def __init__(
        self, request: Request, command: str, settings: Settings, theory: Theory, configurations: int, ranks: int
    ) -> None:
        self.world, self.rank_groups = request.world, request.rank_groups
        self.command, self.settings, self.configurations = command, settings, configurations
        self.schedule = Schedule(self.world, settings, theory)
        self.theory, self.shape, self.group = theory, theory.shape, theory.group
        self.grid = (
            checked_grid(self.shape, ranks, request.grid) if request.grid is not None else best_grid(self.shape, ranks)
        )
        self.output = Path(settings.output)
        self.configuration_size = 8 * self.group.components * len(self.shape) * math.prod(self.shape)

    @property
    def keep_folder(self) -> Path | None:
        keep = self.settings.keep
        if keep is None:
            return None
        return Path(keep.folder) if keep.folder else self.output.with_name(f"{self.output.stem}-configurations")

    def kept(self, number: int) -> Path:
        assert self.keep_folder is not None
        return self.keep_folder / f"{self.output.stem}.{number}.h5"

    @cached_property
    def memory(self) -> estimates.Memory:
        return estimates.memory(self.schedule, self.grid)

    def require_memory(self) -> None:
        if (links := self.configuration_size // math.prod(self.grid)) > estimates.INTERPRETER:
            require_memory(self.world, self.shape, links, 0)  # first, since the full estimate takes memory itself
        require_memory(self.world, self.shape, *self.memory)

    def results_size(self) -> int:
        """Constants take about as much as three more rows. Each configuration has checksums, and room for a reason."""
        observables, rows = self.schedule.observables, estimates.row_bytes(self.schedule)
        series = sum(rows[name] * (self.configurations // each.every + 3) for name, each in observables.items())
        return series + (200 + 400 * self.settings.job.skip_bad) * self.configurations + 2**16

    def checkpoints_size(self) -> int:
        return 2 * self.configuration_size if self.command == "run" else 0

    def seconds(self, completed: int = 0) -> dict[str, float]:
        chain, left = self.settings.chain, self.configurations - completed
        updates = (0 if completed else chain.thermalisation) + left * (chain.separation or 0)
        stages = estimates.seconds(self.schedule, left, updates if self.command == "run" else 0)
        return {stage: time / (math.prod(self.grid) * self.rank_groups) for stage, time in stages.items()}

    def too_long(self, completed: int = 0) -> str | None:
        stages = self.seconds(completed)
        if sum(stages.values()) < VERY_LONG:
            return None
        longest = max(stages, key=stages.__getitem__)
        advice = next((stage for stage in self.schedule.stages if stage.title == longest), Stage).advice
        return f"this will take roughly {duration(sum(stages.values()))}, mostly in {longest}. To shorten it, {advice}"

    def describe(self) -> str:
        settings, beta, ranks = self.settings, self.settings.lattice.beta, math.prod(self.grid)
        disk = [f"{size(self.results_size())} of results"]
        if self.checkpoints_size():
            disk.append(f"{size(self.checkpoints_size())} of checkpoints")
        if settings.keep:
            disk.append(
                f"{size(self.configurations // settings.keep.every * self.configuration_size)} of configurations"
            )
        per_rank, more = self.memory
        lines = {
            "lattice": f"{times(self.shape)}, beta = {'unknown' if beta is None else f'{beta:g}'}, {self.group}",
            "grid": f"{times(self.grid)}, {ranks} rank{'s' * (ranks > 1)}"
            + f" in each of {self.rank_groups} groups" * (self.rank_groups > 1),
            "memory": f"about {size(per_rank + more)} per rank"
            if ranks == 1 or more < per_rank / 10
            else f"about {size(per_rank)} per rank, and {size(per_rank + more)} on the first",
            "disk": ", ".join(disk),
            "solves": self._solves(),
            "time": f"roughly {duration(sum(self.seconds().values()))}",
            "stages": "; ".join(f"{title}: {duration(time)}" for title, time in self.seconds().items() if time),
            "output": f"{self.output}, {counted(self.configurations)}",
        }
        return "\n".join(f"{name:<9}{text}" for name, text in lines.items())

    def _solves(self) -> str:
        solving = [stage for stage in self.schedule.stages if stage.solves(0)]
        return "; ".join(f"{stage.title}: " * (len(solving) > 1) + solves(stage) for stage in solving) or (
            "0 per configuration"
        )


def solves(stage: Stage) -> str:
    strides = sorted({each.every for each in stage.askers})
    return ", ".join(
        f"{stage.solves(every)} per configuration" + (f" (one in {every})" if every > 1 else "")
        for every in dict.fromkeys([*strides, math.lcm(*strides)])
    )


def times(numbers: tuple[int, ...]) -> str:
    return " x ".join(map(str, numbers))


def counted(configurations: int) -> str:
    return f"{configurations} configuration{'s' * (configurations != 1)}"
