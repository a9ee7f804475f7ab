"""Landau gauge by Fourier-accelerated nonlinear conjugate gradients (Davies et al.; Hudspith, arXiv:1405.5812).

Turning g by ω(x) changes −Σ ½ Re tr U by ω·Δ + ½ ω·Mω + …, and M is close to the Laplacian, whose inverse therefore
preconditions the search.
"""

from hpclat.gauge.landau.overrelaxation import Overrelaxation
from hpclat.lattice.laplacian import InverseLaplacian

FIRST_STEP = 1.0  # Newton's, if M were the Laplacian
GROWTH = 3.0  # the most that a step may exceed its trial by
ROUNDING_OF_F = 1e-13
FALLBACK_SWEEPS = 4


class FourierAcceleration:
    """No step lowers F: one that would is undone, and the search starts afresh after a few sweeps of `fallback`."""

    def __init__(self, fallback: Overrelaxation) -> None:
        self.fallback = fallback
        self.state = state = fallback.state
        self.precondition = InverseLaplacian(state.divergence)
        self.origin = state.g.zeros_like()
        self.smoothed = state.divergence.zeros_like()
        self.direction = state.divergence.zeros_like()

    def converge(self, target: float, max_steps: int) -> int:
        """Step until θ ≤ target or max_steps are spent, and return their number."""
        state, delta, smoothed, direction = self.state, self.state.divergence, self.smoothed, self.direction
        steps, step, last_norm = 0, FIRST_STEP, None
        while state.theta > target and steps < max_steps:
            overlap = delta.dot(smoothed)
            self.precondition(delta, smoothed)
            norm = delta.dot(smoothed)
            slope = 0.0
            if last_norm and norm > overlap:
                direction.combine((norm - overlap) / last_norm, 1.0, smoothed)  # Polak-Ribière
                slope = -delta.dot(direction)
            if not slope < 0:
                direction.assign(smoothed)
                slope = -norm

            before = state.functional
            step, last_norm = self._search(step, slope), norm
            steps += 1
            if not state.functional >= before - ROUNDING_OF_F:  # NaN fails too
                state.g.assign(self.origin)
                self.fallback.sweep(FALLBACK_SWEEPS)
                step, last_norm = FIRST_STEP, None
        return steps

    def _search(self, trial: float, slope: float) -> float:
        """Go to where the slope against the direction vanishes, by one secant. F itself is too flat at the end."""
        self.origin.assign(self.state.g)
        self.state.turn(self.origin, -trial, self.direction)
        rise = -self.state.divergence.dot(self.direction) - slope
        step = trial * (-slope / rise if GROWTH * rise > -slope > 0 else GROWTH)
        self.state.turn(self.origin, -step, self.direction)
        return step
