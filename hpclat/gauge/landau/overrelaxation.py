"""Landau gauge by overrelaxation (Mandula and Ogilvie; Cucchieri and Mendes, hep-lat/9511020)."""

import math

from hpclat.gauge.landau.transformation import Transformation
from hpclat.kernels import landau
from hpclat.lattice.sweep import Sweep

FEWEST_SWEEPS, MOST_SWEEPS = 8, 200  # between two looks at θ, each of which costs as much as a sweep
SWEEPS_PER_PASS = 4  # that follow each other closely enough to find the links in the cache


def default_omega(shape: tuple[int, ...]) -> float:
    """The slowest mode has about the wavelength of the longest axis. The constant is measured."""
    return 2 / (1 + 0.8 / max(shape))  # never to change: runs that name no ω carry on with it


class Overrelaxation:
    def __init__(self, state: Transformation, omega: float) -> None:
        self.state = state
        self.omega = float(omega)
        self._passes = {sweeps: Sweep(state.g, [(0, 0), (0, 1)] * sweeps) for sweeps in (1, SWEEPS_PER_PASS)}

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
        for sweeps in [SWEEPS_PER_PASS] * (count // SWEEPS_PER_PASS) + [1] * (count % SWEEPS_PER_PASS):
            self._passes[sweeps](landau.relax, self.state.links.sites, self.omega)
        self.state.evaluate()
