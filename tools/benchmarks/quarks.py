"""The quark solver's speed. Under mpiexec it runs on all ranks."""

import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import connect
from hpclat.quarks.bicgstab import BiCGstab
from hpclat.quarks.checkerboard import Checkerboard
from hpclat.quarks.operator import WilsonClover
from hpclat.quarks.solver import QuarkSolver
from hpclat.simd.machine import CPU, WIDTH
from hpclat.simulation.files import load_links
from hpclat.stages.quark import Fermion
from hpclat.storage.configurations import inspect
from tools.benchmarks.common import TOLERANCE, Shape, name, once, thermalised


def run(
    group: Group, shape: Shape, file: str | None, kappa: list[float], csw: float, block: int | None, samples: int
) -> None:
    """Time the solves for a point source in all spins and colours, with the operator's set-up."""
    world = connect()
    if file:
        header = inspect(world, file)
        links = load_links(header, Decomposition(world, header.shape))
    else:
        links = thermalised(group, shape, world).links
    lattice, sources = links.layout.decomposition, 4 * links.group.colours
    point_source(thermalised(links.group, (4,) * 4, world, updates=1).links, Fermion(kappa=0.1))  # compiles the kernels
    for each in kappa:
        fermion = Fermion(kappa=each, csw=csw, tolerance=TOLERANCE, block=block)
        ready, solves, steps = map(np.array, zip(*(point_source(links, fermion) for _ in range(samples)), strict=True))
        total, rate = ready + solves, statistics.median(solves / steps) / (lattice.volume * sources)
        if world.is_root:
            print(
                f"{links.group} on {name(lattice.shape)}, κ = {each:g}, {world.size} × {CPU} with {WIDTH} doubles in a "
                f"vector: {statistics.median(total):.2f} s ({total.min():.2f} to {total.max():.2f}), of which "
                f"{statistics.median(ready):.2f} s set-up. {steps[0]:.0f} steps, "
                f"each of {rate * 1e9:.0f} ns per site and source"
            )


def set_up(links: GroupField, fermion: Fermion) -> tuple[WilsonClover, int]:
    """The operator, and the colours that are solved for together."""
    operator = WilsonClover(Checkerboard(links.layout), links, fermion.kappa, fermion.csw)
    operator.twist(fermion.twist)
    lattice = links.layout.decomposition
    return operator, fermion.colours_together(links.group.colours, lattice.volume // lattice.world.size)


def point_source(links: GroupField, fermion: Fermion) -> tuple[float, float, float]:
    """The seconds of the set-up and of the solves, and the mean number of steps."""
    start, lattice = time.perf_counter(), links.layout.decomposition
    operator, together = set_up(links, fermion)
    solver = QuarkSolver(operator, together, fermion.tolerance, fermion.max_iterations)
    profile = np.zeros(lattice.local_shape)
    profile.flat[0] = lattice.world.is_root
    ready = time.perf_counter() - start
    batches = [range(first, first + together) for first in range(0, links.group.colours, together)]
    solves = once(lambda: sum(1 for colours in batches for _ in solver.columns(profile, colours)))
    return ready, solves, statistics.mean(search.steps for search in solver.searches)


def search_step(links: GroupField) -> Callable[[], None]:
    """One step of the search for all 4N sources. Its time does not depend on their values, which are 0 here."""
    sources = 4 * links.group.colours
    search = BiCGstab(set_up(links, Fermion(kappa=0.1))[0], sources)
    search.correct(afresh=True)
    return partial(search.step, np.ones(sources, bool))
