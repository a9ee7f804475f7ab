"""The quark bilinears G_Γ(p, q), for each of the 16 products Γ, and the renormalisation constants of RI′-MOM."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import quark
from hpclat.correlators.derived import Means, Quantity
from hpclat.correlators.exhibits import Exhibit
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Row, Shape, Values
from hpclat.correlators.quark_legs import WITH_QUARKS, Momenta, QuarkCorrelator
from hpclat.quarks.requests import QuarkRequest
from hpclat.symmetry.dirac import PRODUCTS, RANKS, dirac_action
from hpclat.symmetry.legs import LEGS
from hpclat.symmetry.momenta import sines
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve
    from hpclat.symmetry.decomposition import Decomposition

CURRENTS = {"S": "scalar density", "V": "vector current", "T": "tensor current", "A": "axial current"}
CURRENTS |= {"P": "pseudoscalar density"}  # by the rank of their insertions
WITHOUT_MOMENTA = re.compile(r"\S+: 1( \(.*)?")  # the name of such a structure in the complete basis
NEGLIGIBLE = 1e-10


def mean_trace(rank: int) -> NDArray[np.float64]:
    """The weights that give ¼ Tr Γ⁻¹ Λ_Γ, as the mean over the insertions Γ of one rank."""
    return np.diag(rank == RANKS) / np.sum(rank == RANKS)


def constant(weights: Iterable[NDArray[np.float64]], means: Means) -> Curve:
    """√(Z_q(p) Z_q(−q)) over a projection of Λ_Γ = S⁻¹(p) G_Γ S⁻¹(−q)."""
    left = quark.field_renormalisation(means, means.momenta[:, 0], "quark_p")
    right = quark.field_renormalisation(means, -means.momenta[:, 1], "quark_q")
    return (left * right) ** 0.5 / means.project(weights, quark.AMPUTATED)


def by_trace(rank: int, means: Means) -> Curve:
    return constant([mean_trace(rank)] * len(means.momenta), means)


def by_complete_basis(rank: int, means: Means) -> Curve:
    return constant((own_projector(basis, rank) for basis in means.complete_bases()), means)


def own_projector(basis: Decomposition, rank: int) -> NDArray[np.float64]:
    """The weights that give the same trace of only those structures that have no momenta, which add up to Γ."""
    names = [name for name in basis.structures if WITHOUT_MOMENTA.fullmatch(name)]
    traces = [np.sum(basis.structures[name] * mean_trace(rank)) for name in names]
    return np.tensordot(traces, np.array([basis.projectors[name] for name in names]), 1)


def continuum(momenta: Momenta, theory: Theory) -> Iterator[NDArray[np.float64]]:
    """What no rotation or reflection changes that keeps sin p and sin q, as [structure, Dirac, insertion]."""
    for vectors in sines(momenta, theory.shape):
        _, sizes, frame = np.linalg.svd(vectors)
        turn = dirac_action(frame)
        yield turn.T @ invariants(int(np.sum(sizes > NEGLIGIBLE))) @ turn


@cache
def invariants(fixed: int) -> NDArray[np.float64]:
    """The same where the momenta span the first axes. The others can occur only alike in both Dirac axes, summed."""
    inner = [tuple(axis for axis in axes if axis < fixed) for axes in PRODUCTS]
    outer = [tuple(axis for axis in axes if axis >= fixed) for axes in PRODUCTS]
    found: dict[tuple[Any, ...], NDArray[np.float64]] = {}
    for i, j in product(range(len(PRODUCTS)), repeat=2):
        if outer[i] == outer[j]:
            found.setdefault((inner[i], inner[j], len(outer[i])), np.zeros((len(PRODUCTS),) * 2))[i, j] = 1
    return np.array(list(found.values()))


def quantities() -> Iterator[Quantity]:
    for rank, (letter, current) in enumerate(CURRENTS.items()):
        plain = Quantity(
            f"Z_{letter}",
            f"Z_{letter}",
            f"renormalisation constant of the {current}",
            partial(by_trace, rank),
            "It is (Z_q(p) Z_q(−q))^{1/2} over the amputated bilinear's trace with its insertion, at this κ. "
            "At q = −p that is the scheme RI′-MOM.",
            needs="quark_p",
            invariant=True,
        )
        yield plain
        yield plain._replace(
            symbol=f"Z_{letter}_complete",
            label=rf"Z_{letter}^\mathrm{{c}}",
            formula=partial(by_complete_basis, rank),
            definition="The complete basis' own projector takes the place of the trace.",
        )


def at_zero_mass(ensembles: Sequence[Any]) -> Iterable[Exhibit]:
    from hpclat.correlators.chiral_limit import exhibits  # a run does without pyerrors

    return exhibits(ensembles, Bilinears.name, Bilinears.derived.quantities)


class Bilinears(QuarkCorrelator):
    name = "bilinears"
    legs = LEGS["bilinear"]
    derived = WITH_QUARKS._replace(
        title="Quark bilinears",
        quantities=tuple(quantities()),
        continuum=continuum,
        amputated=quark.AMPUTATED,
        joint_exhibits=at_zero_mass,
    )

    average: bool = False  # each image costs solves

    def bare(self, modes: Modes, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        return modes.quark_bilinears(p, q) / (modes.group.colours * modes.volume)

    def quark_requests(self, shape: Shape) -> list[QuarkRequest]:
        p, q = self.every_image(shape)
        return [QuarkRequest("bilinears", p, q), QuarkRequest("trace", np.concatenate([p, -q]))]

    def stored_at_a_point(self, shape: Shape) -> dict[str, Row]:
        return super().stored_at_a_point(shape) | quark.LEG_ROWS

    def at_images(self, modes: Modes, images: Momenta) -> Values:
        legs = {name: self.averaged(each, modes.shape) for name, each in quark.legs(modes, images, None).items()}
        return super().at_images(modes, images) | legs
