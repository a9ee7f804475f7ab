"""Landau gauge by overrelaxation (Mandula and Ogilvie; Cucchieri and Mendes, hep-lat/9511020)."""

import math

from hpclat.gauge.landau.transformation import Transformation, neighbour_sum
from hpclat.groups import Group, quaternions
from hpclat.groups.group import Numbers
from hpclat.lattice.sites import Indices, Sites, cells, get, put, wrap
from hpclat.lattice.sweep import Sweep, checkerboard
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes

FEWEST_SWEEPS, MOST_SWEEPS = 8, 200  # between two looks at θ, each of which costs as much as a sweep
SWEEPS_PER_PASS = 4  # that follow each other closely enough to find the links in the cache

SINGLE_ROUNDING = 5e-12  # θ (2 − ω), ten times what rounding in single precision sustains
BENEATH_THE_NOISE = 1e-2  # the further fall in θ of the long waves, which single precision still follows
SMOOTHING_SWEEPS, SMOOTHING_OMEGA = 6, 1.3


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
            sweeps = min(max(self.soonest(target / self.state.theta), FEWEST_SWEEPS), MOST_SWEEPS, max_steps - steps)
            self.sweep(sweeps)
            steps += sweeps
        return steps

    def soonest(self, fall: float) -> int:
        """The sweeps in which θ can fall by a factor: no mode shrinks by more than ω − 1 in one."""
        return int(math.log(fall) / (2 * math.log(max(self.omega - 1, 0.1))))

    def sweep(self, count: int, omega: float | None = None) -> None:
        state = self.state
        for sweeps in [SWEEPS_PER_PASS] * (count // SWEEPS_PER_PASS) + [1] * (count % SWEEPS_PER_PASS):
            self._passes[sweeps](relax, state.group, state.links.sites, state.g.sites, omega or self.omega)
        state.g.remove_drift()
        state.evaluate()


class MixedOverrelaxation:
    """Sweeps in single precision, which are over twice as fast, for as long as they gain anything. Then in double.

    Rounding leaves mostly short waves, which a few sweeps with a small ω remove.
    """

    def __init__(self, exact: Overrelaxation) -> None:
        self.exact = exact
        self.rough = Overrelaxation(Transformation(exact.state.links.in_single_precision()), exact.omega)
        self.reach = SINGLE_ROUNDING / (2 - exact.omega)

    def converge(self, target: float, max_steps: int) -> int:
        steps = self._approach(target, max_steps) if self.exact.state.theta > max(self.reach, target) else 0
        return steps + self.exact.converge(target, max_steps - steps)

    def _approach(self, target: float, max_steps: int) -> int:
        exact, rough = self.exact.state, self.rough.state
        rough.links.assign(exact.links)
        rough.g.assign(exact.g)
        rough.theta = exact.theta
        steps = self.rough.converge(max(self.reach, target), max_steps)
        further = min(self.rough.soonest(min(max(target / self.reach, BENEATH_THE_NOISE), 1)), max_steps - steps)
        self.rough.sweep(further)
        exact.g.assign(rough.g)
        exact.g.remove_drift()
        smoothing = min(SMOOTHING_SWEEPS, max_steps - steps - further)
        self.exact.sweep(smoothing, SMOOTHING_OMEGA)
        return steps + further + smoothing


@formula
def overrelaxed(group: Group, g: Numbers, neighbours: Numbers, omega: Lanes) -> Numbers:
    """In each part, turn towards the maximum ŵ by ω times the tangent of the angle. For ω < 2 it ends nearer."""
    for seen, moved in group.orthogonal_parts:
        q, w = seen(g, neighbours)
        behind = (omega - 1.0) * quaternions.dot(q, w)
        g = moved(g, quaternions.normalised(tuple(omega * w_c - behind * q_c for q_c, w_c in zip(q, w, strict=True))))
    return g


@kernel
def relax(group: Group, u: Sites, g: Sites, omega: float, tasks: Indices) -> None:
    for task in range(len(tasks)):
        strip = tasks[task, 1]
        for cell in cells(g, strip):
            x = strip, cell
            put(g, 0, x, overrelaxed(group, get(g, 0, x), neighbour_sum(group, u, g, x), omega))
        wrap(g, 0, strip)
