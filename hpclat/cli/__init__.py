"""The `hpclat` command. Each subcommand is a module with `add_arguments` and `main`, imported only when used."""

from __future__ import annotations

import argparse
import atexit
import gc
import logging
import os
import sys
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from hpclat import __version__
from hpclat.errors import HpclatError, InputError, describe
from hpclat.printing import allow_any_text

COMMANDS = {
    "run": "generate configurations, fix the gauge, measure and store; run again, it carries on",
    "measure": "fix the gauge and measure on stored configurations",
    "analyse": "turn results files into form factors, figures and a report",
    "basis": "print the complete tensor basis of a correlator",
    "convert": "write a configuration in another format",
    "info": "say what a results or configuration file holds, and whether it is sound",
    "init": "print a run file or an analysis file to start from",
    "doctor": "show the MPI, HDF5 and kernels in use, and check them",
}
ALIASES = {"analyse": ["analyze"]}
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
INTERRUPTED = 130
MOST_OPTIONS = 1000  # argparse takes quadratic time over them
# Launchers end a job when one process fails. Without MPI to wait with, rank 0 gets these seconds to speak.
HEAD_START = 2


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def parse(words: Sequence[str]) -> argparse.Namespace:
    if sum(word.startswith("-") for word in words) > MOST_OPTIONS:
        raise InputError(f"a command takes at most {MOST_OPTIONS} options")
    parser = Parser(
        prog="hpclat", description="SU(2) and SU(3) lattice correlators in Landau gauge, in hypercubic bases."
    )
    parser.add_argument("--version", action="version", version=f"hpclat {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        aliases = ALIASES.get(name, [])
        subparser = subparsers.add_parser(name, aliases=aliases, help=summary, description=summary)
        if words and words[0] in (name, *aliases):
            command = import_module(f"hpclat.cli.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(command=command.main)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    for name in THREAD_VARIABLES:  # before numpy loads: the ranks already fill the cores
        os.environ.setdefault(name, "1")
    atexit.register(gc.freeze)  # or Python ends by searching all of numba for garbage, for a quarter of a second
    from hpclat.lattice.world import running_communicator, speaks

    allow_any_text()
    warnings = logging.StreamHandler()
    warnings.addFilter(lambda _: speaks())
    logging.basicConfig(format="hpclat: warning: %(message)s", handlers=[warnings])
    try:
        arguments = parse(sys.argv[1:] if words is None else words)
        return arguments.command(arguments)
    except HpclatError as error:
        if speaks():
            complain(str(error))
        elif running_communicator() is None:
            time.sleep(HEAD_START)
        return error.status
    except OSError as error:  # from printing, as to a log on a full disk or in `hpclat info FILE | head`
        if not isinstance(error, BrokenPipeError):
            complain(describe(error))
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it ends
        return abort_all_ranks(1)
    except KeyboardInterrupt:
        return abort_all_ranks(INTERRUPTED)
    except MemoryError:
        complain("out of memory")
        return abort_all_ranks(1)
    except Exception:
        traceback.print_exc()
        return abort_all_ranks(1)


def complain(message: str) -> None:
    with suppress(OSError):  # the exit status must be right even if the log is full
        print(f"hpclat: error: {message}", file=sys.stderr, flush=True)


def abort_all_ranks(status: int) -> int:
    """End a job that failed on this rank alone, since the others would wait for it for ever."""
    from hpclat.lattice.world import running_communicator

    if (comm := running_communicator()) is not None and comm.size > 1:
        comm.Abort(status)
    return status
