"""The order in which a checkerboard sweep visits the lines.

A sweep is a series of stages. Each changes one slot on the sites of one parity, and reads what the stages before it
left within one step along each axis. Done one after another, every stage would pull the whole field through the
cache. Instead stage s follows stage s − 1 one plane behind, on all rows that lie at least s steps inside the block,
and these need no message. The rest follows stage by stage, with a halo exchange after each. The result is the same
to the last bit.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpclat.kernels.sites import Indices
from hpclat.lattice.field import Field
from hpclat.lattice.halo import Exchange


class Sweep:
    def __init__(self, field: Field, stages: Sequence[tuple[int, int]]) -> None:
        """A stage is a pair (slot, parity)."""
        layout = field.layout
        x = layout.first_sites
        depth = np.minimum(x[0], layout.shape[0] - 1 - x[0])  # the first axis wraps round even if it is not divided
        for axis in np.flatnonzero(layout.divided[:-1]):
            depth = np.minimum(depth, np.minimum(x[axis], layout.shape[axis] - 1 - x[axis]))
        if layout.divided[-1]:
            depth[:] = 0

        inner, times, outer = [], [], []
        for s, (slot, parity) in enumerate(stages):
            tasks = np.column_stack([np.full_like(layout.lines, slot), layout.lines])
            mine = layout.parities == parity
            inner.append(tasks[mine & (depth >= s)])
            times.append(x[0, mine & (depth >= s)] + s)
            outer.append(tasks[mine & (depth < s)])
        outer[0] = np.concatenate(inner)[np.argsort(np.concatenate(times), kind="stable")]

        exchanges = {stage: Exchange(field, stage[:1], stage[1:]) for stage in dict.fromkeys(stages)}
        self.phases: list[tuple[Indices, Exchange]] = [
            (tasks, exchanges[stage]) for tasks, stage in zip(outer, stages, strict=True)
        ]
        if not any(layout.divided):  # nothing to wait for, and on small lattices each call counts
            self.phases = [(np.concatenate(outer), exchanges[stages[-1]])]
        self.sites = field.sites

    def __call__(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Run kernel(sites, tasks, *arguments), where a task is a pair (slot, line)."""
        for tasks, exchange in self.phases:
            kernel(self.sites, tasks, *arguments)
            exchange()
