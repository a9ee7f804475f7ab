"""When gauge fixing stops, and which Gribov copy is kept."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hpclat.errors import ConvergenceError
from hpclat.gauge.landau.fourier import FourierAcceleration
from hpclat.gauge.landau.overrelaxation import MixedOverrelaxation, Overrelaxation, default_omega
from hpclat.gauge.landau.transformation import Transformation
from hpclat.gauge.links import GroupField
from hpclat.gauge.polyakov import turn_to_real_sector
from hpclat.gauge.randomness import GRIBOV_COPY, NUDGE, Key, Occasion
from hpclat.settings import GaugeFixing

# A mean charge near zero can put e6 out of reach of double precision, so it is pursued down to this θ only.
ROUNDING_OF_THETA = 1e-26
SAME_COPY = 1e-11  # a smaller gain in F is the same maximum, reached again
NUDGES, NUDGE_ANGLE = 8, 0.2  # off what may be a saddle; the first nearly always does it
FLAT = 1e-12  # a smaller A² is rounding


class Quality(NamedTuple):
    functional: float
    theta: float
    e6: float
    steps: int  # of all copies together


class GaugeFixer:
    """Fixes whatever `links` holds at the time, into `fixed`, and leaves `links` as it is."""

    def __init__(self, links: GroupField, settings: GaugeFixing, key: Key) -> None:
        self.links = links
        self.settings = settings
        self.key = key
        self.fixed = links.zeros_like()
        self.state = Transformation(links if settings.centre == "keep" else links.zeros_like())
        relaxation = Overrelaxation(
            self.state, settings.omega or default_omega(links.group, links.layout.decomposition.shape)
        )
        self.method: Overrelaxation | MixedOverrelaxation | FourierAcceleration = relaxation
        if settings.method == "fourier":
            self.method = FourierAcceleration(relaxation)
        elif links.group.relaxes_in_single_precision:
            self.method = MixedOverrelaxation(relaxation)

    def fix(self, number: int) -> Quality:
        """The first copy starts from the links as they are, the others from random gauges seeded by `number`."""
        if self.settings.centre == "real":
            self.state.links.assign(self.links)
            turn_to_real_sector(self.state.links)
        self.state.g.set_to_identity()
        best = self._converge(number)
        for copy in range(1, self.settings.copies):
            best = self._try(
                best, number, partial(self.state.g.randomise, self.key, [(GRIBOV_COPY, number % 2**32, copy)])
            )
        self.is_special = False  # whether M may have more zero modes than on a field from a Markov chain
        for attempt in range(NUDGES):
            if not may_be_saddle(self.fixed):
                break
            self.is_special = True
            before, best = best, self._try(best, number, partial(self._nudge, (NUDGE, number % 2**32, attempt)))
            if best.functional == before.functional:  # it came back, so that was a maximum
                break
        return best

    def _try(self, best: Quality, number: int, start: Callable[[], None]) -> Quality:
        """Converge from another start, and keep the higher maximum."""
        g, best_g = self.state.g, self.state.g.zeros_like()
        best_g.assign(g)
        start()
        reached = self._converge(number)
        steps = best.steps + reached.steps
        if reached.functional > best.functional + SAME_COPY:
            return reached._replace(steps=steps)
        g.assign(best_g)
        self.state.apply(self.fixed)
        return best._replace(steps=steps)

    def _nudge(self, occasion: Occasion) -> None:
        noise = self.state.g.zeros_like()
        noise.randomise(self.key, [occasion])
        self.state.turn(self.state.g, NUDGE_ANGLE, noise.gauge_field(0))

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


def e6(links: GroupField) -> float:
    """How much the charges Q^a_ν(t) = Σ_{x_ν = t} A^a_ν(x), which Landau gauge conserves, still vary with t."""
    decomposition = links.layout.decomposition
    axes = range(decomposition.dimensions)
    charges = np.zeros((len(axes), links.group.generators, max(decomposition.shape)))
    for nu in axes:
        field = links.gauge_field(nu)
        for _, a in field:
            charges[nu, a, decomposition.slices[nu]] = field[0, a].sum(axis=tuple(mu for mu in axes if mu != nu))

    means = []
    for padded, extent in zip(decomposition.world.sum(charges), decomposition.shape, strict=True):
        charge = padded[:, :extent]
        mean = charge.mean(axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            means.append(np.where(charge == mean, 0.0, ((charge - mean) / mean) ** 2).mean())
    return float(np.mean(means))


def may_be_saddle(links: GroupField) -> bool:
    """Whether an axis's links have no positive trace, or A spans fewer colours than the group has.

    θ = 0 holds at any stationary point of F. The first kind is the mirror image of a maximum. The second is a field
    within a subgroup, which no step ever leaves.
    """
    group, decomposition = links.group, links.layout.decomposition
    gram = np.zeros((group.generators, group.generators))
    for mu in range(links.slots):
        field = links.gauge_field(mu)
        colours = np.stack([field[slot_and_colour].ravel() for slot_and_colour in field])
        gram += colours @ colours.T
    traces = group.trace(tuple(links.sums().T / decomposition.volume))
    weakest = np.linalg.eigvalsh(decomposition.world.sum(gram) / decomposition.volume)[0]
    shortfall = 1 - traces.mean()  # of the order of A²
    return decomposition.world.any(traces.min() <= 0 or (shortfall > FLAT and weakest < FLAT * shortfall))
