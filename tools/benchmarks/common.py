import statistics
import time
from collections.abc import Callable

import numpy as np

from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.landau import GaugeFixer
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.modes.ghost_matrix import colour_parts, colour_weights, plane_wave
from hpclat.modes.solver import GhostSolver
from hpclat.settings import GaugeFixing, Solver

Shape = tuple[int, ...]
BETA = {"SU(2)": {2: 8.0, 3: 5.0, 4: 2.3}, "SU(3)": {2: 24.0, 3: 14.0, 4: 6.0}}  # by group and dimension
KEY = (1, 2)
TOLERANCE = 1e-8  # of solves


def seconds(work: Callable[[], object], world: World | None = None, samples: int = 9, shortest: float = 0.03) -> float:
    """The median time of one call, once it is compiled. All ranks make the same number of calls."""
    world = world or World()
    work()
    calls = world.broadcast(max(round(shortest / once(work)), 1))
    return statistics.median(once(lambda: [work() for _ in range(calls)]) for _ in range(samples)) / calls


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def thermalised(group: Group, shape: Shape, world: World | None = None, updates: int = 100) -> Chain:
    chain = Chain(links.cold(Layout(Decomposition(world or World(), shape)), group), BETA[group.name][len(shape)], KEY)
    for _ in range(updates):
        chain.update()
    return chain


def in_landau_gauge(field: links.GroupField) -> links.GroupField:
    fixer = GaugeFixer(field, GaugeFixing(), KEY)
    fixer.fix(1)
    return fixer.fixed


def ghost_solver(fixed: links.GroupField, profiles: int) -> GhostSolver:
    settings = Solver(tolerance=TOLERANCE)
    return GhostSolver(fixed, settings, settings.right_hand_sides(fixed.group, profiles))


def solve(solver: GhostSolver, layout: Layout) -> tuple[np.ndarray, int]:
    """For the plane wave (1, 1, …): what the correlators need of the solution, and the steps of all searches."""
    solver.searches.clear()
    wave = plane_wave(layout.decomposition, np.ones(layout.dimensions, int))
    parts = colour_parts(solver, wave, colour_weights(solver.group))
    return parts, sum(search.steps for search in solver.searches)


def name(shape: Shape) -> str:
    return "×".join(map(str, shape))
