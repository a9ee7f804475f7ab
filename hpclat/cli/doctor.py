"""`hpclat doctor`: what hpclat runs on here, and whether that works."""

import argparse
import math
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import h5py
import numba
import numpy as np

from hpclat import __version__
from hpclat.errors import HpclatError
from hpclat.gauge.chain import Chain
from hpclat.gauge.links import hot
from hpclat.gauge.plaquette import plaquette
from hpclat.groups import GROUPS, Group, group_named
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.launchers import launcher
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World, connect, mpi_library
from hpclat.simd import cache, machine
from hpclat.storage.configurations import inspect, read_block, write_block

BETA = 2.0
KEY = (1, 0)
UPDATES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--group",
        action="append",
        default=[],
        dest="groups",
        metavar="NAME",
        help="check only this gauge group, as su3",
    )
    parser.epilog = "Start it as you would start a run, with the same launcher and in the folder for the results."


def main(arguments: argparse.Namespace) -> int:
    world = connect()
    for topic, finding in surroundings(world):
        say(world, topic, finding)
    checks: dict[str, bool] = {}
    for group in [group_named(name) for name in arguments.groups] or GROUPS.values():
        chain = short_chain(world, group, shape=(2 * max(world.size, 64), 128))
        found = {
            f"{group}: the 2D plaquette has its exact value": plaquette_is_exact(chain),
            f"{group}: the chain is the same as on one rank": equals_chain_on_one_rank(chain),
            f"{group}: a configuration written to this folder reads back": reads_back(chain),
        }
        for claim, holds in found.items():
            say(world, "ok" if holds else "FAILED", claim)
        checks |= found
    if not all(checks.values()):
        raise HpclatError("the self-check failed: do not trust results from this set-up")
    return 0


def say(world: World, topic: str, finding: str) -> None:
    if world.is_root:
        print(f"{topic:<14}{finding}", flush=True)


def surroundings(world: World) -> Iterator[tuple[str, str]]:
    yield "hpclat", f"{__version__}, Python {platform.python_version()}, numba {numba.__version__}"
    yield "MPI library", library_in_use()
    yield "launcher", launcher_in_use()
    yield "ranks", f"{world.size} on {len(set(world.gather(platform.node())))} node(s)"
    route = "h5py's mpio driver" if h5py.get_config().mpi else "MPI-IO"
    route = "one process writes alone" if world.size == 1 else f"ranks write through {route}"
    build = "parallel" if h5py.get_config().mpi else "serial"
    yield "HDF5", f"{h5py.version.hdf5_version}, h5py {h5py.__version__} ({build}); {route}"
    yield "vector width", "; ".join(sorted(set(world.gather(f"{machine.WIDTH} doubles on {machine.CPU}"))))
    yield "kernel cache", str(cache.folder())


def library_in_use() -> str:
    if (mpi := mpi_library()) is None:
        return "none, so one process only. Load your site's MPI module, or `pip install mpich`"
    vendor, version = mpi.get_vendor()
    state = "" if mpi.Is_initialized() else ", which one process does not start"
    return f"{vendor} {'.'.join(map(str, version))}{state}"


def launcher_in_use() -> str:
    if started := launcher():
        return started.name
    # mpi4py prefers a library that is installed beside Python, so its launcher is the one to use.
    found = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    return f"none. To check one: {found} -n 2 hpclat doctor" if found else "none"


def short_chain(world: World, group: Group, shape: tuple[int, ...]) -> Chain:
    chain = Chain(hot(Layout(Decomposition(world, shape)), group, KEY), BETA, KEY)
    for _ in range(UPDATES):
        chain.update()
    return chain


def plaquette_is_exact(chain: Chain) -> bool:
    """In two dimensions the plaquettes are independent, and the variance of each is the slope of their mean."""
    exact = chain.links.group.exact_plaquette
    variance = (exact(BETA + 0.01) - exact(BETA - 0.01)) / 0.02
    error = math.sqrt(variance / chain.links.layout.decomposition.volume)
    return abs(plaquette(chain.links) - exact(BETA)) < 5 * error


def equals_chain_on_one_rank(chain: Chain) -> bool:
    decomposition = chain.links.layout.decomposition
    whole = short_chain(World(), chain.links.group, decomposition.shape).links.to_block()
    return not decomposition.world.any(not np.array_equal(chain.links.to_block(), whole[decomposition.slices]))


def reads_back(chain: Chain) -> bool:
    decomposition, links = chain.links.layout.decomposition, chain.links.to_block()
    world = decomposition.world
    with ExitStack() as cleanup:
        folder = world.on_root(lambda: cleanup.enter_context(tempfile.TemporaryDirectory(prefix="hpclat-", dir=".")))
        path = Path(folder, "doctor.h5")
        write_block(path, decomposition, links, group=chain.links.group)
        return not world.any(not np.array_equal(read_block(inspect(world, path), decomposition), links))
