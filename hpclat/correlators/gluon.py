"""The gluon propagator D_μν(p) = (1/nV) Σ_a Ã^a_μ(p) Ã^a_ν(−p)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Correlator, Momenta
from hpclat.correlators.derived import Derived, Means, Quantity
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.symmetry.momenta import angles, hatted
from hpclat.symmetry.names import LEGS

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve


def propagator(modes: Modes, p: Momenta) -> NDArray[np.complex128]:
    """A is real, so Ã(−p) is the conjugate of Ã(p)."""
    field = modes.gluon(p)
    return (field[..., :, None] * field[..., None, :].conj()).sum(axis=-3) * (
        1 / (modes.group.generators * modes.volume)
    )


def scalar(means: Means) -> Curve:
    """The mean over the polarisations: d − 1 transverse ones, or all d at p = 0."""
    d = len(means.shape)
    return means.project([np.eye(d) / (d - 1 if n.any() else d) for n in means.momenta], part="real")


def dressing(means: Means) -> Curve:
    return scalar(means) * means.hat_p2() * means.normalisation()


def polarisations(n: Momenta, shape: Shape) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The weights of D_μν in the electric and in the magnetic propagator."""
    d, hat2 = len(shape), hatted(n, shape) ** 2
    time, space = np.diag(np.arange(d) == d - 1) * 1.0, np.diag(np.arange(d) < d - 1) * 1.0
    if not n[:-1].any():
        return space / (d - 1) if n.any() else time, space / (d - 1)
    x = hat2[-1] / hat2[:-1].sum()
    return (1 + x) * time, (space - x * time) / (d - 2)


def electric(means: Means) -> Curve:
    return means.project([polarisations(n, means.shape)[0] for n in means.momenta[:, 0]], part="real")


def magnetic(means: Means) -> Curve:
    return means.project([polarisations(n, means.shape)[1] for n in means.momenta[:, 0]], part="real")


def continuum(momenta: Momenta, shape: Shape) -> NDArray[np.float64]:
    return np.tile(np.eye(len(shape)), (len(momenta), 1, 1, 1))


D = Quantity(
    "D", "D", "gluon propagator", scalar, "D = Σ_ν D_νν/(d − 1), or over d at p = 0.", dimension=-2, rescaled=True
)
THERMAL = D._replace(thermal=True, dimensions=(3, 4))


class Gluon(Correlator):
    name = "gluon"
    legs = LEGS["gluon"]
    derived = Derived(
        "Gluon propagator",
        (
            D,
            Quantity("Z", "Z", "gluon dressing function", dressing, "Z = (2β/N) p̂²D, for the gluon propagator D."),
            THERMAL._replace(
                symbol="D_L",
                label="D_L",
                meaning="electric gluon propagator",
                formula=electric,
                definition="It is polarised along time, at zero frequency.",
            ),
            THERMAL._replace(
                symbol="D_T",
                label="D_T",
                meaning="magnetic gluon propagator",
                formula=magnetic,
                definition="It is polarised in space, at zero frequency.",
            ),
        ),
        propagator="D",
        dressing="Z",
        continuum=continuum,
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
