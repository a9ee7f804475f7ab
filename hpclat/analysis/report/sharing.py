"""Sharing long work among cores. The workers are forked, so they see the data without a copy."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

MOST_WORKERS = 2  # each needs memory of its own, and this may be a cluster's login node
Result = TypeVar("Result")

inherited: list[Callable[[], Any]] = []  # in a worker


def shared(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    """Their results, in order. The last start first."""
    if workers() < 2 or len(tasks) < 2:
        return [task() for task in tasks]
    with ProcessPoolExecutor(workers(), multiprocessing.get_context("fork"), inherited.extend, (tasks,)) as pool:
        return list(pool.map(run, reversed(range(len(tasks)))))[::-1]


def workers() -> int:
    """Forking is safe only on Linux, and not once MPI has started. A pool's own worker may have no children."""
    if sys.platform != "linux" or "mpi4py.MPI" in sys.modules or multiprocessing.current_process().daemon:
        return 1
    return min(len(os.sched_getaffinity(0)), MOST_WORKERS)


def run(number: int) -> Any:
    return inherited[number]()
