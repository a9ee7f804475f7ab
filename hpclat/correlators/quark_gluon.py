"""The quark-gluon vertex Γ_μ(p, q) = (1/nV) Σ_a tr[½λ^a S(p, q)] Ã^a_μ(k), with k = p + q and P = (p − q)/2."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import gluon, quark
from hpclat.correlators.derived import Computed, Means, Quantity, Weights
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.correlators.quark_legs import WITH_QUARKS, Momenta, SourcedQuarks, is_forward
from hpclat.errors import Undefined
from hpclat.quarks.requests import QuarkRequest
from hpclat.stages.landau import GluonModes
from hpclat.stages.stage import Stage
from hpclat.symmetry.dirac import UNIT, slashed, wedge
from hpclat.symmetry.legs import LEGS
from hpclat.symmetry.momenta import angles, hatted, is_whole, sines
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve

NEGLIGIBLE = 1e-10


def structures(momenta: Momenta, shape: Shape) -> NDArray[np.float64]:
    """The continuum's eight transverse structures in the variables of the tree level: [point, structure, Dirac, μ].

    The first three are the terms of the tree level, and the fourth is that of λ₂.
    """
    p, q = momenta[:, 0], momenta[:, 1]
    sin_P, (cos_P, cos_half_k) = hatted(p - q, shape) / 2, np.cos(angles([p - q, p + q], shape) / 2)
    # Within a sum over γ matrices only what has the period 2π in p and in q may stand for P and k.
    P, K = (sines(p, shape) - sines(q, shape))[:, None] / 2, sines(p + q, shape)[:, None]
    gamma = slashed(np.eye(4))
    terms = [
        (cos_P, gamma),
        (sin_P, UNIT),
        (cos_half_k, wedge(K, gamma)),
        (sin_P, slashed(P)),
        (sin_P, slashed(K)),
        (cos_P, wedge(P, gamma)),
        (sin_P, wedge(P, slashed(K))),
        (cos_P, wedge(P, wedge(K, gamma))),
    ]
    return np.stack([factor[:, :, None] * dirac for factor, dirac in terms], axis=1).swapaxes(2, 3)


def tree_level(momenta: Momenta, shape: Shape, csw: float) -> NDArray[np.complex128]:
    """V_μ = i γ_μ cos P_μ + sin P_μ + (c_sw/4) cos(k_μ/2) [Σ γ_ν sin k_ν, γ_μ], as [point, Dirac, μ]."""
    return np.einsum("s,tscm->tcm", [1j, 1, csw / 2], structures(momenta, shape)[:, :3])


def transverse(*vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each point, the projector on what is orthogonal to some vectors [point, μ]. Any of them may vanish."""
    _, sizes, directions = np.linalg.svd(np.stack(vectors, axis=1), full_matrices=False)
    along = directions * (sizes > NEGLIGIBLE)[..., None]
    return np.eye(4) - along.swapaxes(1, 2) @ along


def amputated(momenta: Momenta, shape: Shape, *means: NDArray[Any]) -> NDArray[np.complex128]:
    """−S⁻¹(p) Γ_ν S⁻¹(−q) D⁻¹_νμ, with D inverted where it is transverse. At tree level it is V's transverse part."""
    *quarks, D = means
    T = transverse(hatted(momenta.sum(axis=1), shape))
    return -quark.without_quark_legs(momenta, shape, *quarks) @ T @ np.linalg.inv(T @ D.real @ T + np.eye(4) - T)


def along(means: Means, W: Sequence[Weights]) -> Curve:
    """−¼ Re Tr W_μ† Λ_μ, with Λ_μ = S⁻¹(p) Γ_μ S⁻¹(−q)."""
    return means.project((each if isinstance(each, Undefined) else -each.conj() for each in W), quark.AMPUTATED)


def overlap(means: Means, W: NDArray[Any], V: NDArray[Any]) -> Curve:
    """¼ Re Tr W_μ† D_μν V_ν."""
    return means.project(np.einsum("tcm,tcn->tmn", W.conj(), V), "gluon_k")


def dressing(means: Means) -> Curve:
    """λ₁, from the part W of the tree level that is transverse to both k̂ and sin P."""
    V, (p, q) = tree_level(means.momenta, means.shape, means.keys["csw"]), means.momenta.swapaxes(0, 1)
    W = V @ transverse(hatted(p + q, means.shape), hatted(p - q, means.shape))
    none = Undefined("the tree-level vertex has no part that is transverse to k̂ and sin P here")
    return along(means, [each if np.abs(each).max() > NEGLIGIBLE else none for each in W]) / overlap(means, W, V)


def soft_form_factor(place: int, factor: complex, means: Means) -> Curve:
    """The coefficient of one of the `structures`, times a factor, in what is left of the vertex without λ₁V."""
    V = tree_level(means.momenta, means.shape, means.keys["csw"])
    tau = factor * structures(means.momenta, means.shape)[:, place]
    none = Undefined("it belongs to the soft gluon, q = −p, where sin p does not vanish")
    exists = is_forward(means.momenta, means.shape) & (np.abs(tau).max(axis=(1, 2)) > NEGLIGIBLE)
    whole = along(means, [each if here else none for each, here in zip(tau, exists, strict=True)])
    return (whole - dressing(means) * overlap(means, tau, V)) / overlap(means, tau, tau)


def continuum(momenta: Momenta, theory: Theory) -> NDArray[np.float64]:
    return structures(momenta, theory.shape)


LAMBDA_1 = Quantity(
    "lambda_1",
    r"\lambda_1",
    "quark-gluon dressing function",
    dressing,
    "λ_1 is the amputated vertex along the γ_μ of its tree level V_μ, for the quark momenta p and q.",
    needs="gluon_k",
    order=1,
)
SOFT = LAMBDA_1._replace(
    definition="At q = −p the amputated vertex is λ_1 V_μ − 4i λ_2 K_μ Σ_ν γ_ν K_ν + 2 λ_3 K_μ + …, with its tree "
    "level V_μ and K = sin p. Both λ_2 and λ_3 keep artefacts of order g²a.",
    meaning="soft-gluon form factor",
    only_at=is_forward,
    renormalised_by="lambda_1",
)


class QuarkGluon(SourcedQuarks):
    name = "quark_gluon"
    legs = LEGS["quark-gluon"]
    derived = WITH_QUARKS._replace(
        title="Quark-gluon vertex",
        quantities=(
            LAMBDA_1,
            SOFT._replace(
                symbol="lambda_2", label=r"\lambda_2", formula=partial(soft_form_factor, 3, -4j), dimension=-2
            ),
            SOFT._replace(symbol="lambda_3", label=r"\lambda_3", formula=partial(soft_form_factor, 1, 2), dimension=-1),
        ),
        dressing="lambda_1",
        continuum=continuum,
        amputated=Computed(amputated, (*quark.AMPUTATED.datasets, "gluon_k")),
        curves=True,
    )

    def bare(self, modes: Modes, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        product = modes.quark_generators(p, q, self.points).swapaxes(-1, -2) @ modes.gluon(gluon_momentum(p, q))
        return product / (modes.group.generators * modes.volume)

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (GluonModes, *super().asks_for())

    def quark_requests(self, shape: Shape) -> list[QuarkRequest]:
        p, q = self.every_image(shape)
        legs = None if self.points else np.concatenate([p, -q])
        return [QuarkRequest("generators", p, q, self.points), QuarkRequest("trace", legs, source=self.points)]

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        return super().stored_at_a_point(shape) | quark.LEG_ROWS | {"gluon_k": Row((4, 4), complex)}

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        legs = quark.legs(modes, images, self.points) | {"gluon_k": gluon.propagator(modes, gluon_momentum(*images))}
        averages = {name: self.averaged(each, modes.shape) for name, each in legs.items()}
        return super().at_images(modes, images) | averages

    def misfit(self, points: Momenta | None) -> str:
        if points is not None and not is_whole(points.sum(axis=1)).all():
            return "p + q is the gluon's momentum, so it must be whole along every axis"
        return super().misfit(points)


def gluon_momentum(p: Momenta, q: Momenta) -> NDArray[np.int64]:
    return np.rint(p + q).astype(np.int64)
