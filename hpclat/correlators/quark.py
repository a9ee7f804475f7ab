"""The quark propagator S(p) = tr S(p, −p)/NV, and what the inverse of its mean gives: Z_q and M."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.derived import Computed, Means, Quantity
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.correlators.quark_legs import WITH_QUARKS, Momenta, SourcedQuarks
from hpclat.errors import InputError, Undefined
from hpclat.quarks.requests import PointSources, QuarkRequest
from hpclat.statistics.caveats import Caveats
from hpclat.symmetry.dirac import CHIRAL, UNIT, slashed
from hpclat.symmetry.legs import LEGS
from hpclat.symmetry.momenta import hatted, sines
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve

ARTEFACTS = "above ap = 1, M has large artefacts of order g²ap²"
LEG_ROWS = dict.fromkeys(["quark_p", "quark_q"], Row(UNIT.shape, complex))


def propagator(modes: Modes, p: Momenta, source: PointSources | None) -> NDArray[np.complex128]:
    return modes.quark_trace(p, source) / (modes.group.colours * modes.volume)


def legs(modes: Modes, images: Momenta, source: PointSources | None) -> Values:
    """The propagators that amputate a vertex: S(p) and S(−q)."""
    return dict(zip(LEG_ROWS, (propagator(modes, n, source) for n in (images[0], -images[1])), strict=True))


def inverse_matrices(S: NDArray[Any]) -> NDArray[Any]:
    """S⁻¹ as [..., 4, 4], from the Dirac components of S."""
    try:
        return np.linalg.inv(CHIRAL.matrices(S))
    except np.linalg.LinAlgError:
        raise InputError("the mean quark propagator is singular at some momentum, so it has no inverse") from None


def inverse(momenta: Momenta, shape: Shape, S: NDArray[Any]) -> NDArray[np.complex128]:
    return CHIRAL.components(inverse_matrices(S))


def without_quark_legs(
    momenta: Momenta, shape: Shape, G: NDArray[Any], left: NDArray[Any], right: NDArray[Any]
) -> NDArray[np.complex128]:
    """S⁻¹(p) G S⁻¹(−q), for a vertex G as [..., Dirac, further index] and the propagators of its two legs."""
    before, after = (inverse_matrices(S)[..., None, :, :] for S in (left, right))
    return CHIRAL.components(before @ CHIRAL.matrices(G, axis=-2) @ after, axis=-2)


INVERSE = Computed(inverse, ("tensor",))
AMPUTATED = Computed(without_quark_legs, ("tensor", *LEG_ROWS))


def field_renormalisation(means: Means, p: Momenta | None = None, dataset: str = "tensor") -> Curve:
    """Z_q = Σ A_μ sin p_μ / Σ sin² p_μ, where S⁻¹ = i Σ γ_μ A_μ + B + …; by default of the line's own tensor."""
    none = Undefined("sin p vanishes here")
    vectors = sines(means.momenta[:, 0] if p is None else p, means.shape)
    weights = (-1j * slashed(K) / (K @ K) if K.any() else none for K in vectors)
    return means.project(weights, Computed(inverse, (dataset,)))


def mass_function(means: Means) -> Curve:
    """M = B/Z_q − ½ p̂², in which the last term takes away the Wilson term of a free quark."""
    B = means.project([UNIT] * len(means.momenta), INVERSE)
    squares = (hatted(means.momenta[:, 0], means.shape) ** 2).sum(axis=-1)
    M = B / field_renormalisation(means) - squares / 2
    M.caveats = Caveats([ARTEFACTS if square > 1 else "" for square in squares])
    return M


def continuum(momenta: Momenta, theory: Theory) -> NDArray[np.float64]:
    """1 and Σ γ_μ sin p_μ."""
    vector = slashed(sines(momenta[:, 0], theory.shape))
    return np.stack([np.broadcast_to(UNIT, vector.shape), vector], axis=1)


class Quark(SourcedQuarks):
    name = "quark"
    legs = LEGS["quark"]
    derived = WITH_QUARKS._replace(
        title="Quark propagator",
        quantities=(
            Quantity(
                "Z_q",
                "Z_q",
                "quark field renormalisation",
                field_renormalisation,
                "Z_q = Σ_μ A_μ sin p_μ / Σ_μ sin² p_μ, where the mean propagator has the inverse i Σ_μ γ_μ A_μ + B + …",
                order=1,
            ),
            Quantity(
                "F_q",
                "1/Z_q",
                "quark dressing function",
                lambda means: 1 / field_renormalisation(means),
                "It is what papers on the quark propagator call Z or F.",
                order=1,
            ),
            Quantity(
                "M",
                "M",
                "quark mass function",
                mass_function,
                "M = B/Z_q − p̂²/2, where the mean propagator has the inverse i Σ_μ γ_μ A_μ + B + … "
                "It keeps artefacts of order g²ap², so trust it only below ap = 1.",
                dimension=1,
                invariant=True,
                order=1,
            ),
        ),
        dressing="F_q",
        continuum=continuum,
        amputated=INVERSE,
        curves=True,
    )

    def bare(self, modes: Modes, p: Momenta) -> NDArray[np.complex128]:
        return propagator(modes, p, self.points)

    def quark_requests(self, shape: Shape) -> list[QuarkRequest]:
        return [QuarkRequest("trace", None if self.points else self.every_image(shape)[0], source=self.points)]
