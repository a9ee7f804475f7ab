"""What started this process. The environment tells that before MPI starts, and also where MPI cannot."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import NamedTuple

import psutil

OPEN_MPI, PMI, SRUN = "Open MPI's mpiexec", "a PMI launcher (MPICH's mpiexec or srun --mpi=pmi2)", "srun"
# How each launcher tells a process their number and its own. One may start another, so the innermost comes first.
# SLURM_NTASKS is no sign of a launcher: a batch script has it too.
LAUNCHERS = (
    (OPEN_MPI, "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    (PMI, "PMI_SIZE", "PMI_RANK"),
    (SRUN, "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# The variables of other launchers, such as those of PMIx, Cray, HPE, IBM and MVAPICH. Only MPI can tell their size.
OTHER_LAUNCHERS = re.compile(r".*RANK(ID)?|PMI_(FD|ID|PORT)|ALPS_APP_PE|MP_CHILD|MPI_ENVIRONMENT")


class Launcher(NamedTuple):
    name: str
    size: int
    rank: int


def launcher() -> Launcher | None:
    """The launcher of this process, if it is one that states the number of processes."""
    if not typed_in_srun_shell():
        for name, size, rank in LAUNCHERS:
            with suppress(KeyError, ValueError):
                return Launcher(name, int(os.environ[size]), int(os.environ[rank]))
    return None


def is_alone() -> bool:
    """Whether this process is surely the only one of its job."""
    started = launcher()
    if started is not None and (started.size > 1 or started.name != SRUN):  # a lone task of srun may be a launcher
        return started.size == 1
    return typed_in_srun_shell() or not any(map(OTHER_LAUNCHERS.fullmatch, os.environ))


def typed_in_srun_shell() -> bool:
    """The shell of `srun --pty` is the first task of a step, and hands its variables to commands that run alone.

    A launcher that is typed there passes them on too. An mpiexec adds its own, and an srun starts new tasks.
    """
    variables = os.environ
    if "SLURM_PTY_PORT" not in variables or variables.get("SLURM_PROCID") != "0":
        return False
    if "OMPI_COMM_WORLD_RANK" in variables or "MPI_LOCALRANKID" in variables:
        return False
    with suppress(KeyError, ValueError, psutil.Error):
        task = psutil.Process(int(variables["SLURM_TASK_PID"]))
        if task.pid == os.getpid():
            return False
        if (daemon := task.parent()) and daemon.name().startswith("slurmstepd"):
            return task.terminal() is not None  # a task without one is a script that wraps this command
    return True
