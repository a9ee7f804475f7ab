"""Carrying out the stages of a sweep.

Done one after another, every stage would pull the whole field through the cache. Instead all of them run together, in
the order of their times, on the rows that need no message: for stage s, those at least s steps inside the block. The
rest follows stage by stage, with a halo exchange after each. The result is the same to the last bit.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpclat.lattice.field import Field
from hpclat.lattice.halo import Exchange
from hpclat.lattice.orders import Stage
from hpclat.lattice.sites import Indices


class Sweep:
    def __init__(self, field: Field, stages: Sequence[Stage]) -> None:
        layout = field.layout
        x = layout.first_sites
        depth = np.minimum(x[0], layout.shape[0] - 1 - x[0])  # the first axis wraps round even if it is not divided
        for axis in np.flatnonzero(layout.divided[:-1]):
            depth = np.minimum(depth, np.minimum(x[axis], layout.shape[axis] - 1 - x[axis]))
        if layout.divided[-1]:
            depth[:] = 0

        parts = []
        for s, (changes, time) in enumerate(stages):
            for slot in range(field.slots):
                columns = np.where(depth >= s, 0, s), time(slot, x), np.full_like(depth, slot), layout.lines
                parts.append(np.column_stack(columns)[changes(slot, x)])
        table = np.concatenate(parts)
        table = table[np.lexsort((table[:, 1], table[:, 0]))]
        phase, tasks = table[:, 0], table[:, 2:].astype(np.int32)

        exchanges = {changes: Exchange(field, changes) for changes in dict.fromkeys(each.changes for each in stages)}
        self.phases: list[tuple[Indices, Exchange]] = [
            (tasks[phase == s], exchanges[stage.changes]) for s, stage in enumerate(stages)
        ]
        if not any(layout.divided):  # nothing to wait for, and on small lattices each call counts
            self.phases = [(tasks, self.phases[0][1])]

    def __call__(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Run kernel(*arguments, tasks), where a task is a pair (slot, line)."""
        for tasks, exchange in self.phases:
            kernel(*arguments, tasks)
            exchange()
