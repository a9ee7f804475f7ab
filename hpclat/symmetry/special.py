"""The special momenta at which the continuum basis is complete."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.dirac import dirac_action
from hpclat.symmetry.group import elements
from hpclat.symmetry.kinematics import Kinematics, multiply_axes
from hpclat.symmetry.legs import Legs, legs_of, name_of
from hpclat.symmetry.momenta import checked_momentum, checked_shape, fold, in_units, orbit_count, orbit_representatives
from hpclat.symmetry.span import PRECISION, independent_rows, integer_projectors

MOST_ORBITS, MOST_PARTNERS, MOST_PAIRS = 10**6, 6 * 10**6, 10**9
# Reflections along these, or along their parts in a subspace, generate a dense subgroup of its orthogonal group.
GENERIC_DIRECTIONS = np.sin(np.arange(1, 17) ** 2).reshape(4, 4)


def continuum_is_complete(
    correlator: str | Legs,
    shape: Sequence[int],
    p: ArrayLike,
    q: ArrayLike | None = None,
    r: ArrayLike | None = None,
    *more: ArrayLike,
    transverse: bool = False,
) -> bool:
    """Whether products of δ, γ and the momenta span every tensor that symmetry allows, or every transverse one."""
    kinematics = Kinematics(correlator, shape, p, q, r, *more)
    tensors = kinematics.allowed if transverse else kinematics.symmetric
    # Those products span just the tensors that no reflection changes which keeps the momenta (Weyl's theorem).
    for mirror in mirrors(kinematics):
        on_dirac_axis = dirac_action(mirror) if "quark" in kinematics.legs.kinds else mirror
        mirrored = multiply_axes(tensors, kinematics.by_axis([mirror] * kinematics.legs.rank, on_dirac_axis))
        if np.abs(mirrored - tensors).max() > PRECISION:
            return False
    return True


def mirrors(kinematics: Kinematics) -> Iterator[NDArray[np.float64]]:
    """Enough reflections of the continuum to stand for all that keep the momenta."""
    integers, _ = in_units(kinematics.momenta, kinematics.shape)
    d, spanning = len(kinematics.shape), integers[independent_rows(integers)]
    numerators, denominator = integer_projectors(spanning) if len(spanning) else (spanning, 1)
    across = np.eye(d) - (spanning.T @ numerators / denominator).astype(float)
    for normal in GENERIC_DIRECTIONS[: d - len(spanning), :d] @ across:
        yield np.eye(d) - 2 * np.outer(normal, normal) / (normal @ normal)


def special_momenta(
    correlator: str | Legs, shape: Sequence[int], p: ArrayLike | None = None
) -> Iterator[NDArray[np.int64]]:
    """One of each orbit at which the continuum basis is complete, as rows (p) or (p, q); or those of one p.

    Quarks are periodic, but for the axes along which a given p has half-integers.
    """
    legs, shape = legs_of(correlator), checked_shape(shape)
    legs.tensor_shape(len(shape))  # refuses quarks outside four dimensions
    if legs.momenta > 2:
        raise InputError(f"special momenta are searched for with 2 or 3 legs, and {name_of(legs)} has more")
    check_size(legs, shape, p is None)
    real = legs.kinds[0] == "quark"
    firsts = orbit_representatives(shape) if p is None else fold([checked_momentum(p, shape, real)], shape)
    if (firsts % 0.5).any():
        raise InputError("special momenta are searched for among integers and half-integers, not among twisted ones")
    choices = (momenta for first in firsts for momenta in completions(legs, shape, first))
    return (momenta for momenta in choices if continuum_is_complete(legs, shape, *momenta))


def check_size(legs: Legs, shape: tuple[int, ...], every_p: bool) -> None:
    orbits = orbit_count(shape) if every_p else 1
    sites = prod(shape) if legs.momenta == 2 else 1
    for count, limit, things, remedy in (
        (sites, MOST_PARTNERS, "values of q", "take a smaller lattice"),
        (orbits, MOST_ORBITS, "orbits of p", "take a smaller lattice, or give one p"),
        (orbits * sites, MOST_PAIRS, "pairs of momenta", "take a smaller lattice, or give one p"),
    ):
        if count > limit:
            raise InputError(f"the search would cover {count:,} {things}, and the limit is {limit:,}: {remedy}")


def completions(legs: Legs, shape: tuple[int, ...], p: NDArray) -> NDArray[np.int64]:
    """The momenta with this p that are worth a closer look, as [choice, momentum, μ]."""
    if legs.momenta == 1:
        choices = p.reshape(1, 1, -1)
    else:
        q = partners(legs, shape, p)
        choices = np.stack([np.broadcast_to(p, q.shape), q], axis=1)
    for ghost in legs.of_kind("ghost"):
        n = choices[:, ghost] if ghost < legs.momenta else choices.sum(axis=1)
        choices = choices[(n % shape).any(axis=1)]
    return choices


def partners(legs: Legs, shape: tuple[int, ...], p: NDArray) -> NDArray[np.int64]:
    """One q of each orbit under the elements that keep p, if the continuum basis has a chance there."""
    group = elements(shape)
    antiperiodic = p % 1 * (legs.kinds[1] == "quark")
    q = fold(np.indices(shape).reshape(len(shape), -1).T + antiperiodic, shape)
    rank_in_zone = np.cumprod([1, *(2 * extent for extent in shape[:-1])])
    for element in group[(group @ p == p).all(axis=1)]:
        image = q @ element.T
        q = q[(image @ rank_in_zone <= q @ rank_in_zone) | (image != fold(image, shape)).any(axis=1)]
    if len(shape) == 2 or not legs.rank:
        return q
    # Two momenta give too few structures for a general tensor, so some symmetry must hold.
    momenta = np.stack([np.broadcast_to(p, q.shape), q, -p - q])
    symmetries = np.zeros(len(q), dtype=int)
    for exchange, _ in legs.exchanges:
        for element in group:
            rows = np.flatnonzero(~((element @ p - momenta[exchange[0]]) % shape).any(axis=1))
            symmetries[rows] += ~((q[rows] @ element.T - momenta[exchange[1], rows]) % shape).any(axis=1)
    return q[symmetries > 1]
