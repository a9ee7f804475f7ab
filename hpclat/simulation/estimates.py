"""How much memory and time a job will take, known before anything large is made."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from hpclat.lattice.layout import largest_block, padded_volume
from hpclat.simulation.schedule import Schedule
from hpclat.stages.stage import OVERHEAD, Footprint, product_seconds

INTERPRETER = 230 * 10**6  # bytes, with the kernels loaded
LONGEST_CYCLE = 10**4  # configurations, beyond which the rest are taken to cost the same


class Memory(NamedTuple):
    """In bytes, at the peak."""

    per_rank: int
    first_rank_more: int = 0  # where the rows are put together


def row_bytes(schedule: Schedule) -> dict[str, int]:
    return {
        name: sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in rows.values())
        for name, rows in schedule.rows.items()
    }


def memory(schedule: Schedule, grid: tuple[int, ...]) -> Memory:
    """On the rank with the largest block."""
    theory, rows = schedule.theory, sum(row_bytes(schedule).values())
    links, block = theory.dimensions * theory.group.components, largest_block(theory.shape, grid)
    parts = [Footprint(links, arrays=3, passing=links), *(stage.memory(grid) for stage in schedule.stages)]
    fields, arrays, passing, tables = zip(*parts, strict=True)
    doubles = sum(fields) * padded_volume(block, grid) + (sum(arrays) + max(passing)) * math.prod(block)
    own = sum(each.memory(theory) for each in schedule.observables.values())
    return Memory(INTERPRETER + int(8 * doubles) + sum(tables) + own + rows // math.prod(grid), rows)


def seconds(schedule: Schedule, configurations: int, updates: int) -> dict[str, float]:
    """By the titles of the stages, on one core of about 3 GHz with AVX2."""
    theory, d = schedule.theory, schedule.theory.dimensions
    sweeps = (schedule.settings.chain.overrelaxation + 1) * 4 * (d - 1) * product_seconds(theory)
    heat_bath = 45e-9 * theory.group.subgroups * (theory.volume + OVERHEAD)
    spent = {"updates": updates * d * (sweeps + heat_bath), "correlators": 0.0}
    for count, times in kinds_of_count(schedule, configurations).items():
        for stage in schedule.stages:
            if stage.is_due(count):
                spent[stage.title] = spent.get(stage.title, 0.0) + times * stage.seconds(count)
        spent["correlators"] += times * sum(each.seconds(theory) for each in schedule.due(count).values())
    return spent


def kinds_of_count(schedule: Schedule, configurations: int) -> dict[int, float]:
    """A count for each set of observables that are due together, and the number of configurations like it."""
    strides = {each.every for each in schedule.observables.values()}
    counts = range(1, min(configurations, max([LONGEST_CYCLE, *strides])) + 1)
    kinds = Counter(math.lcm(*(every for every in strides if count % every == 0)) for count in counts)
    return {count: times * configurations / len(counts) for count, times in kinds.items()}
