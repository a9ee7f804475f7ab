"""The gluon propagator D_μν(p) = (1/nV) Σ_a Ã^a_μ(p) Ã^a_ν(−p)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Correlator, Momenta
from hpclat.correlators.derived import Derived, Means, Quantity, hat_length
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.symmetry.legs import LEGS
from hpclat.symmetry.momenta import angles, hatted
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve

Polarisation = Callable[[Momenta, Shape], NDArray[np.float64]]  # the weights [point, μ, ν] of D_μν in a scalar


def propagator(modes: Modes, p: Momenta) -> NDArray[np.complex128]:
    """A is real, so Ã(−p) is the conjugate of Ã(p)."""
    field = modes.gluon(p)
    return (field[..., :, None] * field[..., None, :].conj()).sum(axis=-3) * (
        1 / (modes.group.generators * modes.volume)
    )


def tree_level(n: Momenta, theory: Theory) -> NDArray[np.float64]:
    """D_μν of the free field, as [point, μ, ν]. A vertex's last leg may stand at 2π, where p̂ is exactly 0."""
    return theory.free_gluon(np.where(n % theory.shape, hatted(n, theory.shape), 0))


def on_a_leg(n: Momenta, theory: Theory) -> NDArray[np.float64]:
    """The free propagator with entries of order 1, as it stands on a leg that is not amputated."""
    free = tree_level(n, theory)
    return free / np.abs(free).max(axis=(1, 2), keepdims=True)


def unpolarised(n: Momenta, shape: Shape) -> NDArray[np.float64]:
    """The weights of D_μν in the mean over the polarisations: d − 1 transverse ones, or all d at p = 0."""
    d = len(shape)
    return np.eye(d) / np.where(n.any(axis=1), d - 1, d)[:, None, None]


def electric(n: Momenta, shape: Shape) -> NDArray[np.float64]:
    """Its weights in the electric propagator, which is what the magnetic one leaves of the trace."""
    d = len(shape)
    weights, moves = magnetic(n, shape), n[:, :-1].any(axis=1)  # at rest in space, the two are the same
    weights[moves] = np.eye(d) - (d - 2) * weights[moves]
    weights[~n.any(axis=1)] = np.diag(np.arange(d) == d - 1)
    return weights


def magnetic(n: Momenta, shape: Shape) -> NDArray[np.float64]:
    """Its weights in the magnetic propagator, which is polarised in space."""
    d, squares = len(shape), hatted(n, shape) ** 2
    time = np.diag(np.arange(d) == d - 1) * 1.0
    temporal, spatial = squares[:, -1, None, None], squares[:, :-1].sum(axis=1)[:, None, None]
    return (np.eye(d) - time - time * temporal / np.where(spatial, spatial, np.inf)) / np.where(spatial, d - 2, d - 1)


def scalar(means: Means, weights: Polarisation = unpolarised) -> Curve:
    return means.project(weights(means.momenta[:, 0], means.shape), part="real")


def abscissa(n: Momenta, theory: Theory, weights: Polarisation = unpolarised) -> NDArray[np.float64]:
    """D₀^(−1/2), for the same scalar D₀ of the tree level."""
    if not theory.c1:
        return hat_length(n, theory)
    return n.any(axis=1) * np.sum(weights(n, theory.shape) * tree_level(n, theory), axis=(1, 2)) ** -0.5


def dressing(means: Means) -> Curve:
    """(2β/N) D/D₀"""
    return scalar(means) * means.hat_p2() * means.normalisation()


def thermal(symbol: str, meaning: str, weights: Polarisation, direction: str) -> Quantity:
    """There is one gluon field, so the two polarisations share the factor that renormalises D."""
    return D._replace(
        symbol=symbol,
        label=symbol,
        meaning=f"{meaning} gluon propagator",
        formula=partial(scalar, weights=weights),
        definition=f"At zero frequency it is polarised {direction}. It is renormalised by the same factor as D.",
        abscissa=partial(abscissa, weights=weights),
        renormalised_by=D.symbol,
        thermal=True,
        dimensions=(3, 4),
    )


D = Quantity(
    "D", "D", "gluon propagator", scalar, "D = Σ_ν D_νν/(d − 1), or over d at p = 0.", dimension=-2, rescaled=True
)
Z = Quantity(
    "Z",
    "Z",
    "gluon dressing function",
    dressing,
    "Z = (2β/N) p̂²D, for the gluon propagator D. With an improved action, p̂² is the inverse of its tree-level D.",
)


class Gluon(Correlator):
    name = "gluon"
    legs = LEGS["gluon"]
    derived = Derived(
        "Gluon propagator",
        (D, Z, thermal("D_L", "electric", electric, "along time"), thermal("D_T", "magnetic", magnetic, "in space")),
        propagator="D",
        dressing="Z",
        continuum=lambda momenta, theory: on_a_leg(momenta[:, 0], theory)[:, None],
        abscissa=abscissa,
        defining={"half_link_phase": True},
    )

    half_link_phase: bool = True

    def bare(self, modes: Modes, p: Momenta) -> NDArray[np.complex128]:
        return propagator(modes, p)

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        stored = super().stored_at_a_point(shape)
        is_real = self.average and self.half_link_phase  # the orbit holds −p, and D(−p) = D(p)*
        return stored | {"tensor": stored["tensor"]._replace(dtype=float if is_real else complex)}

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        values = super().at_images(modes, images)
        if self.half_link_phase:
            return values
        p = angles(images[0].swapaxes(0, 1), modes.shape)
        phases = np.exp(-0.5j * (p[..., :, None] - p[..., None, :]))
        return {name: value * (phases if name == "images" else phases[:, 0]) for name, value in values.items()}
