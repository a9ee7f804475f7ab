"""Landau gauge by overrelaxation (Mandula and Ogilvie; Cucchieri and Mendes, hep-lat/9511020)."""

import math

from hpclat.gauge.landau.transformation import Transformation, pull
from hpclat.groups import Group, quaternions
from hpclat.groups.group import Numbers
from hpclat.lattice.orders import checkerboard
from hpclat.lattice.sites import Indices, Sites, cells, get, put, wrap
from hpclat.lattice.sweep import Sweep
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes

FEWEST_SWEEPS, MOST_SWEEPS = 8, 200  # between two looks at θ, each of which costs as much as a sweep
SWEEPS_PER_PASS = 4  # that follow each other closely enough to find the links in the cache


def default_omega(group: Group, shape: tuple[int, ...]) -> float:
    """The slowest mode has about the wavelength of the longest axis. The constant is measured."""
    return 2 / (1 + group.relaxation_length / max(shape))  # never to change: runs that name no ω carry on with it


class Overrelaxation:
    def __init__(self, state: Transformation, omega: float) -> None:
        self.state = state
        self.omega = float(omega)
        self._passes = {n: Sweep(state.g, checkerboard(state.layout, 1, sweeps=n)) for n in (1, SWEEPS_PER_PASS)}

    def converge(self, target: float, max_steps: int) -> int:
        """Sweep until θ ≤ target or max_steps are spent, and return their number."""
        steps = 0
        while self.state.theta > target and steps < max_steps:
            # No mode falls faster than by ω − 1 in a sweep, so there is no point in looking sooner.
            soonest = math.log(target / self.state.theta) / (2 * math.log(max(self.omega - 1, 0.1)))
            sweeps = min(max(int(soonest), FEWEST_SWEEPS), MOST_SWEEPS, max_steps - steps)
            self.sweep(sweeps)
            steps += sweeps
        return steps

    def sweep(self, count: int) -> None:
        state = self.state
        for sweeps in [SWEEPS_PER_PASS] * (count // SWEEPS_PER_PASS) + [1] * (count % SWEEPS_PER_PASS):
            self._passes[sweeps](relax, state.group, state.links.sites, state.g.sites, self.omega)
        state.g.remove_drift()
        state.evaluate()


@formula
def overshot(group: Group, g: Numbers, pulled: Numbers, omega: Lanes) -> Numbers:
    """In each subgroup, turn towards the maximum ŵ by ω times the tangent of the angle. For ω < 2 it ends nearer."""
    for _ in range(group.subgroups):
        q, w = group.in_subgroup(g, pulled)
        behind = (omega - 1.0) * quaternions.dot(q, w)
        beyond = tuple(omega * w_c - behind * q_c for q_c, w_c in zip(q, w, strict=True))
        g, pulled = group.next_subgroup(group.moved(g, quaternions.normalised(beyond))), group.next_subgroup(pulled)
    return g


@kernel
def relax(group: Group, u: Sites, g: Sites, omega: float, tasks: Indices) -> None:
    for task in range(len(tasks)):
        line = tasks[task, 1]
        for cell in cells(g, line):
            x = line, cell
            put(g, 0, x, overshot(group, get(g, 0, x), pull(group, u, g, x), omega))
        wrap(g, 0, line)
