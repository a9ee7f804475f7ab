"""`hpclat run` and `hpclat measure` for scripts and notebooks. Under MPI, every rank makes the same call.

The simulation is imported on use, so that analysing needs neither MPI nor numba, and signals are caught at once.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from hpclat.errors import HpclatError
from hpclat.simulation.outcome import Outcome
from hpclat.simulation.signals import StopSignals

File = str | os.PathLike[str]


def run(
    run_file: File | Mapping[str, Any],
    *,
    overrides: Sequence[str] = (),
    grid: Sequence[int] | None = None,
    quiet: bool = False,
) -> Outcome:
    """Generate, gauge-fix, measure and store what a run file, or a dictionary like one, asks for, or carry it on.

    `overrides` are as for `--set`, such as "lattice.beta=5". Failures are an `HpclatError`, raised on every rank.
    """
    with StopSignals() as signals, _ending_all_ranks():
        from hpclat.simulation import generating, request

        return generating.generate(request.read(run_file, overrides, grid, quiet), signals)


def measure(
    run_file: File | Mapping[str, Any],
    files: Iterable[File],
    *,
    overrides: Sequence[str] = (),
    grid: Sequence[int] | None = None,
    quiet: bool = False,
) -> Outcome:
    """As `run`, on stored configurations."""
    names = [str(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    with StopSignals() as signals, _ending_all_ranks():
        from hpclat.simulation import reading, request

        return reading.measure(request.read(run_file, overrides, grid, quiet), names, signals)


@contextmanager
def _ending_all_ranks() -> Iterator[None]:
    """A script that ends on an error of one rank alone aborts the others, which would wait for it for ever."""
    try:
        yield
    except HpclatError:
        raise
    except BaseException as error:
        from hpclat.lattice.world import running_communicator

        if (comm := running_communicator()) is not None and comm.size > 1:
            from mpi4py.run import set_abort_status

            set_abort_status(error)
        raise
