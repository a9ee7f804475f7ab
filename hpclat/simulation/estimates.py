"""How much memory and time a job will take, known before anything large is made."""

import math
import timeit
from collections import Counter
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hpclat.lattice.layout import largest_block, padded_volume
from hpclat.simulation.schedule import Schedule
from hpclat.stages.stage import CALL, Footprint, effective_sites, product_seconds

INTERPRETER = 230 * 10**6  # bytes, with the kernels loaded
ON_THE_REFERENCE_CORE = 12e-6, 310e-6, 1.15e-3  # the seconds that the tasks of `slowness` take on a Zen 5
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
    """By the titles of the stages, on one core of this machine."""
    theory, d = schedule.theory, schedule.theory.dimensions
    sweeps = (schedule.settings.chain.overrelaxation + 1) * 4 * (d - 1) * product_seconds(theory)
    heat_bath = 12e-9 * theory.group.subgroups * effective_sites(theory)
    loops = configurations * (2 * d * d * product_seconds(theory) + 100 * CALL)
    spent = {"updates": updates * (d * (sweeps + heat_bath) + 10 * CALL), "correlators": loops}
    for count, times in kinds_of_count(schedule, configurations).items():
        for stage in schedule.stages:
            if stage.is_due(count):
                spent[stage.title] = spent.get(stage.title, 0.0) + times * stage.seconds(count)
        spent["correlators"] += times * sum(each.own_seconds(theory) for each in schedule.due(count).values())
    return {title: time * slowness() for title, time in spent.items()}


@cache
def slowness() -> float:
    """Of this core, beside the one that the stages' times are for.

    The kernels would first have to be compiled, so numpy is timed on work of their kinds: arithmetic in vectors,
    an FFT and a pass through memory.
    """
    matrix, field, stream = np.ones((64, 64)), np.ones((16, 32, 32), complex), np.ones(1 << 22)
    tasks = partial(np.matmul, matrix, matrix), partial(np.fft.fftn, field), partial(np.negative, stream, stream)
    times = [min(timeit.repeat(task, number=1, repeat=7)) for task in tasks]
    return float(np.prod(np.divide(times, ON_THE_REFERENCE_CORE)) ** (1 / len(tasks)))


def kinds_of_count(schedule: Schedule, configurations: int) -> dict[int, float]:
    """A count for each set of observables that are due together, and the number of configurations like it."""
    strides = {each.every for each in schedule.observables.values()}
    counts = range(1, min(configurations, max([LONGEST_CYCLE, *strides])) + 1)
    kinds = Counter(math.lcm(*(every for every in strides if count % every == 0)) for count in counts)
    return {count: times * configurations / len(counts) for count, times in kinds.items()}
