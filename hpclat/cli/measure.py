import argparse

import hpclat
from hpclat.cli.options import add_job_arguments, exit_status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("files", nargs="+", metavar="FILE", help="configurations of one ensemble, in any order")
    parser.add_argument(
        "--groups", type=int, default=1, metavar="G", help="G groups of ranks share out the files; --grid is for each"
    )


def main(arguments: argparse.Namespace) -> int:
    return exit_status(
        hpclat.measure(
            arguments.run_file,
            arguments.files,
            overrides=arguments.overrides,
            grid=arguments.grid,
            groups=arguments.groups,
        )
    )
