"""The special momenta at which the continuum basis is complete."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.symmetry.group import elements
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import checked_momentum, checked_shape, fold, orbit_representatives
from hpclat.symmetry.names import legs_of
from hpclat.symmetry.paper import named_basis
from hpclat.symmetry.polynomials import exact_values, in_units
from hpclat.symmetry.span import PRECISION, exactly_independent


def continuum_is_complete(
    correlator: str | Legs, shape: Sequence[int], p: ArrayLike, q: ArrayLike | None = None, *, transverse: bool = False
) -> bool:
    """Whether the continuum basis spans every tensor that symmetry allows, or every transverse one."""
    kinematics = Kinematics(correlator, shape, p, q)
    basis = named_basis(correlator, "continuum", len(shape))
    if transverse:
        rebuilt = basis.at(shape, p, q).reconstruction @ kinematics.allowed
        return bool(np.abs(rebuilt - kinematics.allowed).max() < PRECISION)
    if kinematics.structure_count > len(basis.structures):
        return False
    integers, unit = in_units(kinematics.momenta, shape)
    rows = [exact[0] for function in basis.structures.values() if (exact := exact_values(function, integers, unit))]
    return all(j < len(rows) for j in exactly_independent(np.vstack([*rows, kinematics.symmetry_sum[0]])))


def special_momenta(
    correlator: str | Legs, shape: Sequence[int], p: ArrayLike | None = None
) -> Iterator[NDArray[np.int64]]:
    """One of each orbit at which the continuum basis is complete, as rows (p) or (p, q); or those of one p."""
    shape = checked_shape(shape)
    for first in orbit_representatives(shape) if p is None else [fold(checked_momentum(p, shape), shape)]:
        if legs_of(correlator).momenta == 1:
            choices = [np.array([first])]
        else:
            choices = [np.array([first, q]) for q in partners(correlator, shape, first)]
        yield from (momenta for momenta in choices if continuum_is_complete(correlator, shape, *momenta))


def partners(correlator: str | Legs, shape: tuple[int, ...], p: NDArray) -> NDArray[np.int64]:
    """The q worth a closer look: one of each orbit under the elements that keep p."""
    legs, group = legs_of(correlator), elements(shape)
    q = fold(np.indices(shape).reshape(len(shape), -1).T, shape)
    if "ghost" in legs.kinds:
        q = q[q.any(axis=1) & p.any()]
    rank_in_zone = np.cumprod([1, *(2 * extent for extent in shape[:-1])])
    for element in group[(group @ p == p).all(axis=1)]:
        image = q @ element.T
        q = q[(image @ rank_in_zone <= q @ rank_in_zone) | (image != fold(image, shape)).any(axis=1)]
    if len(shape) ** legs.rank <= len(named_basis(correlator, "continuum", len(shape)).structures):
        return q
    # The continuum basis has too few structures for a general tensor, so some symmetry must hold.
    momenta = np.stack([np.broadcast_to(p, q.shape), q, -p - q])
    symmetries = np.zeros(len(q), dtype=int)
    for exchange, _ in legs.exchanges:
        for element in group:
            rows = np.flatnonzero(~((element @ p - momenta[exchange[0]]) % shape).any(axis=1))
            symmetries[rows] += ~((q[rows] @ element.T - momenta[exchange[1], rows]) % shape).any(axis=1)
    return q[symmetries > 1]
