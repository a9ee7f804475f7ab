"""The three-gluon correlator Γ_μνρ(p, q) = (1/NnV) f^{abc} Ã^a_μ(p) Ã^b_ν(q) Ã^c_ρ(k), with k = −p − q."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import gluon
from hpclat.correlators.amputation import WithLegs, leg_datasets, with_legs
from hpclat.correlators.correlator import Momenta
from hpclat.correlators.derived import Derived, Means, Quantity, Stored
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Shape
from hpclat.symmetry.legs import LEGS
from hpclat.symmetry.momenta import angles, hatted
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve

LEG_BY_LEG = ["einsum_path", (0, 1), (0, 2), (0, 1)]  # numpy's own choice saves memory, and is seven times as slow


def tree_level_terms(p: Momenta, q: Momenta, shape: Shape) -> list[NDArray[np.float64]]:
    """δ_μν cos(k_μ/2) 2 sin((p−q)_ρ/2), and the same with the legs going round."""
    k, delta = -p - q, np.eye(len(shape))
    terms = (p, q, k, "mn,...m,...r"), (q, k, p, "nr,...n,...m"), (k, p, q, "rm,...r,...n")
    return [
        np.einsum(f"{indices}->...mnr", delta, np.cos(angles(third, shape) / 2), hatted(first - second, shape))
        for first, second, third, indices in terms
    ]


def tree_level(p: Momenta, q: Momenta, shape: Shape) -> NDArray[np.float64]:
    """The Wilson action's V_μνρ."""
    return np.asarray(sum(tree_level_terms(p, q, shape)))


def continuum(momenta: Momenta, theory: Theory) -> NDArray[np.float64]:
    """The four transverse structures, with a free propagator on each leg.

    They are each term of the tree level, and the product of their three vectors.
    """
    p, q, k = momenta[:, 0], momenta[:, 1], -momenta.sum(axis=1)
    product = np.einsum("tm,tn,tr->tmnr", *hatted([q - k, k - p, p - q], theory.shape))
    structures = np.stack([*tree_level_terms(p, q, theory.shape), product], axis=1)
    legs = (gluon.on_a_leg(n, theory) for n in (p, q, k))
    return np.einsum("tsabc,tam,tbn,tcr->tsmnr", structures, *legs, optimize=LEG_BY_LEG)


def other_action(stored: Stored) -> Iterator[str]:
    if stored.theory.c1:
        yield (
            f"{stored.paths[0]}: the three-gluon vertex is projected on the tree level of Wilson's action, which "
            f"differs from that of the {stored.theory.action} action by O(a²)"
        )


def dressing(means: Means) -> Curve:
    """g3 = V·Γ / (−4i (β/N) V·(D(p) ⊗ D(q) ⊗ D(k))·V)"""
    V = tree_level(means.momenta[:, 0], means.momenta[:, 1], means.shape)
    return means.along_tree_level(V) / (-2 * means.normalisation() * with_legs(means, ThreeGluon.legs, V))


G3 = Quantity(
    "g3",
    "g_3",
    "three-gluon dressing function",
    dressing,
    "g_3 is the amputated vertex along its tree level, for the momenta p, q and k = −p − q.",
    needs="gluon_k",
)


class ThreeGluon(WithLegs):
    name = "three_gluon"
    legs = LEGS["three-gluon"]
    derived = Derived(
        "Three-gluon correlator",
        (G3,),
        dressing="g3",
        continuum=continuum,
        optional=dict.fromkeys(leg_datasets(legs), "dressing"),
        warnings=other_action,
    )

    dressing: bool = False  # also store the propagators of its legs

    def bare(self, modes: Modes, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        group, fields = modes.group, modes.gluon([p, q, -p - q])
        product = np.einsum("abc,...am,...bn,...cr->...mnr", group.structure_constants, *fields, optimize=LEG_BY_LEG)
        return product / (group.colours * group.generators * modes.volume)

    def stores_legs(self) -> bool:
        return self.dressing
