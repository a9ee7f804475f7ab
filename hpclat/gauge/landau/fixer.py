"""When gauge fixing stops, and which Gribov copy is kept."""

from typing import NamedTuple

from hpclat.errors import ConvergenceError
from hpclat.gauge.landau.e6 import e6
from hpclat.gauge.landau.fourier import FourierAcceleration
from hpclat.gauge.landau.overrelaxation import Overrelaxation, default_omega
from hpclat.gauge.landau.transformation import Transformation
from hpclat.gauge.links import GroupField
from hpclat.gauge.randomness import GRIBOV_COPY, Key
from hpclat.settings import GaugeFixing

# A mean charge near zero can put e6 out of reach of double precision, so it is pursued down to this θ only.
ROUNDING_OF_THETA = 1e-26
SAME_COPY = 1e-11  # a smaller gain in F is the same maximum, reached again


class Quality(NamedTuple):
    functional: float
    theta: float
    e6: float
    steps: int  # of all copies together


class GaugeFixer:
    """Fixes whatever `links` holds at the time, into `fixed`, and leaves `links` as it is."""

    def __init__(self, links: GroupField, settings: GaugeFixing, key: Key) -> None:
        self.settings = settings
        self.key = key
        self.fixed = links.zeros_like()
        self.state = Transformation(links)
        relaxation = Overrelaxation(
            self.state, settings.omega or default_omega(links.group, links.layout.decomposition.shape)
        )
        self.method = FourierAcceleration(relaxation) if settings.method == "fourier" else relaxation

    def fix(self, number: int) -> Quality:
        """The first copy starts from the links as they are, the others from random gauges seeded by `number`."""
        g = self.state.g
        g.set_to_identity()
        best = self._converge(number)
        if self.settings.copies == 1:
            return best

        best_g, steps = g.zeros_like(), best.steps
        best_g.assign(g)
        for copy in range(1, self.settings.copies):
            g.randomise(self.key, [(GRIBOV_COPY, number % 2**32, copy)])
            quality = self._converge(number)
            steps += quality.steps
            if quality.functional > best.functional + SAME_COPY:
                best = quality
                best_g.assign(g)
        g.assign(best_g)
        self.state.apply(self.fixed)
        return best._replace(steps=steps)

    def _converge(self, number: int) -> Quality:
        state, wanted = self.state, self.settings
        state.evaluate()
        target, steps = wanted.theta, 0
        while True:
            steps += self.method.converge(target, wanted.max_steps - steps)
            state.apply(self.fixed)
            reached = Quality(state.functional, state.theta, e6(self.fixed), steps)
            if not reached.theta <= wanted.theta:
                raise self._failure(number, reached, f"θ ≤ {wanted.theta:g}")
            if wanted.e6 is None or reached.e6 <= wanted.e6 or reached.theta <= ROUNDING_OF_THETA:
                return reached
            if steps >= wanted.max_steps:
                raise self._failure(number, reached, f"e6 ≤ {wanted.e6:g}")
            target = max(0.5 * reached.theta * wanted.e6 / reached.e6, ROUNDING_OF_THETA)  # both fall alike

    def _failure(self, number: int, reached: Quality, goal: str) -> ConvergenceError:
        return ConvergenceError(
            f"gauge fixing of configuration {number} did not reach {goal} within gauge_fixing.max_steps = "
            f"{self.settings.max_steps}: it stopped at θ (theta) = {reached.theta:.3g}, e6 = {reached.e6:.3g}. "
            "Raise max_steps and run the same command again"
        )
