"""`hpclat run` and `hpclat measure` for scripts and notebooks. Under MPI, every rank makes the same call.

The simulation is imported on use, so that analysing needs neither MPI nor numba, and signals are caught at once.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from hpclat.errors import HpclatError, ScriptError
from hpclat.simulation.stopping import Outcome, StopSignals

if TYPE_CHECKING:
    from mpi4py import MPI

    from hpclat.correlators.scripts import Own
    from hpclat.lattice.world import World

File = str | os.PathLike[str]


def run(
    run_file: File | Mapping[str, Any],
    *,
    overrides: Sequence[str] = (),
    grid: Sequence[int] | None = None,
    quiet: bool = False,
    correlators: Iterable[Own] = (),
    comm: MPI.Intracomm | None = None,
) -> Outcome:
    """Generate, gauge-fix, measure and store what a run file, or a dictionary like one, asks for, or carry it on.

    `overrides` are as for `--set`, such as "lattice.beta=5". `correlators` are subclasses of `Correlator`, or functions
    of the links. Failures are an `HpclatError`, or what your own code raised, on every rank of `comm`.
    """
    with StopSignals() as signals, _ranks_of(comm) as world:
        from hpclat.simulation import job, request
        from hpclat.simulation.run import MarkovChain

        asked = request.read(world, run_file, overrides, grid, quiet, correlators)
        return job.carry_out(asked, MarkovChain(asked), signals)


def measure(
    run_file: File | Mapping[str, Any],
    files: Iterable[File],
    *,
    overrides: Sequence[str] = (),
    grid: Sequence[int] | None = None,
    quiet: bool = False,
    correlators: Iterable[Own] = (),
    comm: MPI.Intracomm | None = None,
    groups: int = 1,
) -> Outcome:
    """As `run`, on stored configurations, which `groups` groups of ranks share out."""
    names = [str(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    with StopSignals() as signals, _ranks_of(comm) as world:
        from hpclat.simulation import job, request
        from hpclat.simulation.measure import ConfigurationFiles

        asked = request.read(world, run_file, overrides, grid, quiet, correlators, groups)
        return job.carry_out(asked, ConfigurationFiles(asked, names), signals)


@contextmanager
def _ranks_of(comm: MPI.Intracomm | None) -> Iterator[World]:
    """A script that ends on an error of one rank alone aborts the others, which would wait for it for ever."""
    from hpclat.lattice.world import connect, joined, running_communicator

    world = (connect() if comm is None else joined(comm)).split(0)  # a copy, apart from the script's own messages
    try:
        yield world
    except HpclatError as error:
        world.close()
        if not isinstance(error, ScriptError):
            raise
        own = error.error
    except BaseException as error:
        if (everyone := running_communicator()) is not None and everyone.size > 1:
            from mpi4py.run import set_abort_status

            set_abort_status(error)
        raise
    else:
        return world.close()
    raise own from own.__cause__
