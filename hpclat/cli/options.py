"""The options that several commands share, and the exit status of `run` and `measure`."""

import argparse
import atexit
import math
import re
import signal
from contextlib import suppress

from hpclat.errors import InputError
from hpclat.simulation.stopping import STOPPING, Outcome

STOPPED = 75  # EX_TEMPFAIL: try again
MOST_RANKS = 2**20
ORDER_HELP = "the axes of the array in a .npy or HDF5 file, if they are not x,y,z,t,mu. PyQUDA's are mu,t,z,y,x"


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run_file", metavar="RUN.toml", help="the run file; `hpclat init` prints one")
    parser.add_argument(
        "--set", action="append", default=[], dest="overrides", metavar="KEY=VALUE", help="change a key of the run file"
    )
    parser.add_argument(
        "--skip-bad",
        action="append_const",
        const="job.skip_bad=true",
        dest="overrides",
        help="leave out bad files and what does not converge, on the record, and go on",
    )
    parser.add_argument(
        "--order", action="append", type="lattice.order={}".format, dest="overrides", metavar="AXES", help=ORDER_HELP
    )
    parser.add_argument("--grid", type=grid, metavar="2,2,1", help="ranks along each axis; chosen for you by default")


def add_configuration_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--shape", help="the lattice, such as 8,8,8,16, of a configuration that does not state it")
    parser.add_argument("--order", metavar="AXES", help=ORDER_HELP)


def parse_shape(flag: str, text: str) -> tuple[int, ...]:
    """A lattice's shape in any spelling that the run file takes."""
    from hpclat.settings import values  # pydantic takes a while to load, and `run` must catch signals before that

    try:
        return values.shape(text)
    except ValueError as error:
        raise InputError(f"{flag} {text:.200}: {error}") from None


def grid(text: str) -> list[int]:
    try:
        parts = [int(part) for part in re.findall(r"[^\s,x×]+", text.lower().strip("[]() "))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r:.200} is not a list of whole numbers, such as 2,2,1") from None
    if len(parts) > 4 or math.prod(max(abs(part), 1) for part in parts) > MOST_RANKS:
        raise argparse.ArgumentTypeError(f"a grid has at most 4 axes and {MOST_RANKS} ranks")
    return parts


def ranks(text: str) -> int:
    with suppress(ValueError):
        if (count := int(text)) <= MOST_RANKS:
            return count
    raise argparse.ArgumentTypeError(f"must be a whole number: a job has at most {MOST_RANKS} ranks")


def exit_status(outcome: Outcome) -> int:
    for number in STOPPING:  # MPI takes a while to end, and a late signal must not change the status
        atexit.register(signal.signal, number, signal.SIG_IGN)
    return 0 if outcome.finished else STOPPED
