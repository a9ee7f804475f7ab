"""The three-gluon correlator Γ_μνρ(p, q) = (1/NnV) f^{abc} Ã^a_μ(p) Ã^b_ν(q) Ã^c_ρ(k), with k = −p − q."""

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import gluon
from hpclat.correlators.correlator import Correlator, Momenta
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.modes.modes import Modes
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import angles, hatted

PROPAGATORS = ("gluon_p", "gluon_q", "gluon_k")


def tree_level(p: Momenta, q: Momenta, shape: Shape) -> NDArray[np.float64]:
    """The Wilson action's V_μνρ = δ_μν cos(k_μ/2) 2 sin((p−q)_ρ/2), plus the same with the legs going round."""
    k, delta = -p - q, np.eye(len(shape))
    terms = (p, q, k, "mn,...m,...r"), (q, k, p, "nr,...n,...m"), (k, p, q, "rm,...r,...n")
    return np.asarray(
        sum(
            np.einsum(f"{indices}->...mnr", delta, np.cos(angles(third, shape) / 2), hatted(first - second, shape))
            for first, second, third, indices in terms
        )
    )


class ThreeGluon(Correlator):
    name = "three_gluon"
    legs = Legs(["gluon"] * 3, {(1, 0, 2): -1, (1, 2, 0): 1})

    dressing: bool = False  # also store the propagators of its legs

    def bare(self, modes: Modes, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        group, (at_p, at_q, at_k) = modes.group, modes.gluon([p, q, -p - q])
        cross = np.einsum("abc,...am,...bn->...cmn", group.structure_constants, at_p, at_q, optimize=True)
        return np.einsum("...cmn,...cr->...mnr", cross, at_k) / (group.colours * group.generators * modes.volume)

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        legs = dict.fromkeys(PROPAGATORS, Row((len(shape),) * 2, complex))
        return super().stored_at_a_point(shape) | (legs if self.dressing else {})

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        values = super().at_images(modes, images)
        if self.dressing:
            for name, n in zip(PROPAGATORS, [*images, -images.sum(axis=0)], strict=True):
                values[name] = self.averaged(gluon.propagator(modes, n), modes.shape)
        return values
