"""How far stored links are from their group, and bringing back those that rounding has moved."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups.group import Group, Reals
from hpclat.storage.configurations.encodings import OWN, Encoding

DOUBLE_ROUNDING = 1e-12  # up to this distance from the group a link is left as it is, bit for bit
DOUBLE_DRIFT = 1e-10  # beyond this, links that claim double precision do not have it
SINGLE_DRIFT = 1e-5  # beyond this, no rounding explains it


@np.errstate(all="ignore")
def unitarised(stored: NDArray[Any], encoding: Encoding) -> tuple[Reals, Reals]:
    """The links, and how far from the group each was: infinitely, if it holds a NaN or an infinity."""
    group, stored = encoding.group, stored.astype(np.float64, copy=False)
    links = encoding.decode(stored)
    given = np.moveaxis(links, -1, 0).copy()
    unitary = group.unitarised_on_reading(tuple(given))
    change = tuple(map(np.subtract, unitary, given))
    distance = np.sqrt(group.overlap(change, change))
    drifted = distance > DOUBLE_ROUNDING
    if encoding.reals > group.components:  # the numbers that decoding passed over must follow from the others
        distance = np.maximum(distance, np.abs(encoding.encode(links) - stored).max(axis=-1))
    if drifted.any():
        links = np.moveaxis(np.where(drifted, unitary, given), 0, -1)
    if (lost := ~np.isfinite(distance)).any():
        distance[lost] = np.where(np.isfinite(stored[lost]).all(axis=-1), 1.0, np.inf)
    return links, distance


def unitary_block(group: Group, array: NDArray[Any]) -> Reals:
    """Of a user's array, which is treated as a file's would be."""
    block = np.empty((*array.shape[: -len(group.array_shape)], group.components))
    for index, slab in enumerate(array):
        block[index], distance = unitarised(group.from_array(slab), OWN[group])
        *site, _ = map(int, np.unravel_index(distance.argmax(), distance.shape))
        require_unitary(group, float(distance.max()), [index, *site])
    return block


def require_unitary(group: Group, distance: float, site: list[int]) -> None:
    if np.isinf(distance):
        raise InputError(f"a link at the site {site} holds a NaN or an infinity")
    if distance > SINGLE_DRIFT:
        raise InputError(f"a link at the site {site} is not unitary: it is {distance:.1e} from {group}")
