import argparse
import math

import hpclat
from hpclat.cli.simulating import add_shared_arguments, status
from hpclat.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument("--dry-run", action="store_true", help="print the grid, memory, disk and solves, and stop")
    parser.add_argument("--ranks", type=int, metavar="N", help="with --dry-run: plan for N ranks on other machines")


def main(arguments: argparse.Namespace) -> int:
    if arguments.dry_run:
        return dry_run(arguments)
    if arguments.ranks is not None:
        raise InputError("--ranks goes with --dry-run only. To run on N ranks, use `mpiexec -n N hpclat run`")
    return status(hpclat.run(arguments.run_file, overrides=arguments.overrides, grid=arguments.grid))


def dry_run(arguments: argparse.Namespace) -> int:
    from hpclat.simulation import request
    from hpclat.simulation.generating import plan_run

    asked = request.read(arguments.run_file, arguments.overrides, arguments.grid, quiet=False)
    ranks = arguments.ranks or (math.prod(asked.grid) if asked.grid and asked.world.size == 1 else asked.world.size)
    plan = plan_run(asked, ranks)
    if ranks == asked.world.size:
        plan.require_memory(asked.world)
    if not asked.quiet:
        print(plan.describe())
    return 0
