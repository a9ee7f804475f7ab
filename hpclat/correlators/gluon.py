"""The gluon propagator D_μν(p) = (1/nV) Σ_a Ã^a_μ(p) Ã^a_ν(−p)."""

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.correlator import Correlator, Momenta
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.modes.modes import Modes
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import angles


def propagator(modes: Modes, p: Momenta) -> NDArray[np.complex128]:
    """A is real, so Ã(−p) is the conjugate of Ã(p)."""
    field = modes.gluon(p)
    return (field[..., :, None] * field[..., None, :].conj()).sum(axis=-3) * (
        1 / (modes.group.generators * modes.volume)
    )


class Gluon(Correlator):
    name = "gluon"
    legs = Legs(["gluon", "gluon"], {(1, 0): 1})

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
