import argparse
import sys
from contextlib import suppress
from pathlib import Path

import hpclat
from hpclat.cli.options import add_job_arguments, exit_status, ranks
from hpclat.errors import InputError

LONG = 1 << 20  # bytes of a run file, which then takes some seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument(
        "--dry-run", action="store_true", help="print the grid, memory, disk, solves and time, and stop"
    )
    parser.add_argument("--ranks", type=ranks, metavar="N", help="with --dry-run: plan for N ranks on other machines")


def main(arguments: argparse.Namespace) -> int:
    if arguments.dry_run:
        return dry_run(arguments)
    if arguments.ranks is not None:
        raise InputError("--ranks goes with --dry-run only. To run on N ranks, use `mpiexec -n N hpclat run`")
    return exit_status(hpclat.run(arguments.run_file, overrides=arguments.overrides, grid=arguments.grid))


def dry_run(arguments: argparse.Namespace) -> int:
    from hpclat.lattice.world import connect, speaks
    from hpclat.simulation import request, run

    if arguments.ranks is not None and arguments.ranks < 1:
        raise InputError(f"--ranks {arguments.ranks}: must be 1 or more")
    with suppress(OSError):  # reading it gives the reason
        if speaks() and Path(arguments.run_file).stat().st_size > LONG:
            print(f"Reading and planning {arguments.run_file}, which is long.", file=sys.stderr, flush=True)
    asked = request.read(connect(), arguments.run_file, arguments.overrides, arguments.grid)
    run.rehearse(asked, arguments.ranks)
    return 0
