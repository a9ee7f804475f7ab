"""The half-link phase of gluon legs: the signs that it brings, and whether the data have it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import angles, fold, hatted

TRANSVERSE = 1e-3  # a longitudinal share that loose gauge fixing and single precision stay below
CURED, BETTER = 0.05, 5  # a remedy leaves at most that share, and so many times less than there was


def with_last(n: NDArray) -> NDArray:
    return np.concatenate([n, -n.sum(axis=1, keepdims=True)], axis=1)


def folding_signs(n: NDArray, legs: Legs, shape: tuple[int, ...]) -> NDArray:
    """T(n) over T(n folded), as [point, *tensor]: a gluon's component changes sign for each 2π of its p_μ."""
    windings = with_last(np.rint((n - fold(n, shape)) / shape))
    signs = np.ones((len(n), *legs.tensor_shape(len(shape))))
    for axis, leg in enumerate(legs.indexed, 1):
        if legs.kinds[leg] == "gluon":
            np.moveaxis(signs, (0, axis), (-2, -1))[...] *= 1 - 2 * (windings[:, leg] % 2)
    return signs


def phase_warnings(means: NDArray, n: NDArray, legs: Legs, shape: tuple[int, ...]) -> Iterator[str]:
    """In Landau gauge each gluon leg is transverse to its p̂, but only if it has the phase of the link's midpoint.

    Data that a known factor would cure are refused.
    """
    sizes = np.linalg.norm(means.reshape(len(means), -1), axis=1)
    units, worst = (means.T / np.where(sizes, sizes, 1)).T, 0.0
    for axis, leg in enumerate(legs.indexed, 1):
        if legs.kinds[leg] != "gluon":
            continue
        k = np.rint(with_last(n)[:, leg])
        half_link, share = np.exp(0.5j * angles(k, shape)), longitudinal(units, axis, hatted(k, shape))
        remedies = {
            "lacks the half-link phase: multiply its component μ by exp(+i k_μ/2)": half_link,
            "lacks the half-link phase: multiply its component μ by exp(−i k_μ/2)": half_link.conj(),
            "has the half-link phase with the wrong sign: multiply its component μ by exp(+i k_μ)": half_link**2,
            "has the half-link phase with the wrong sign: multiply its component μ by exp(−i k_μ)": half_link**-2,
            "has the half-link phase of a folded momentum: give the momenta that the phase was made with, or reverse "
            "the sign of its component μ for each 2π by which k_μ was folded": (-1.0)
            ** ((k - fold(k, shape)) // shape),
        }
        left = {remedy: longitudinal(units, axis, hatted(k, shape) * factor) for remedy, factor in remedies.items()}
        best = min(left, key=left.__getitem__)
        if share > TRANSVERSE and left[best] < min(CURED, share / BETTER):
            raise InputError(
                f"the gluon of leg {leg} {best}. Here k = 2πn/N is the momentum that flows into a leg, for the last "
                "minus the sum of the others, and the same goes for every gluon leg"
            )
        worst = max(worst, share)
    if worst > TRANSVERSE:
        yield (
            f"a gluon leg of the data is not transverse to its p̂, by {worst:.2g} of the tensor. In Landau gauge that "
            "means a missing half-link phase, as in a real part taken without it, or axes in another order. Otherwise "
            "only the transverse basis, is_complete and the notes on what vanishes do not apply"
        )


def longitudinal(units: NDArray, axis: int, directions: NDArray) -> float:
    """The r.m.s. share of some tensors of norm 1 that lies along a direction each."""
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    along = np.einsum(
        "pm,pm...->p...", directions / np.where(lengths > 1e-9, lengths, np.inf), np.moveaxis(units, axis, 1)
    )
    return float(np.linalg.norm(along) / np.sqrt(len(units)))
