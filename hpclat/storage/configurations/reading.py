"""Reading a rank's block, and refusing links that are not what the file promises."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError, blaming
from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations.formats import FORMATS
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.unitarity import DOUBLE_DRIFT, require_unitary, unitarised

log = logging.getLogger(__name__)


def read_block(header: Header, decomposition: Decomposition) -> Reals:
    """This rank's links, verified by all but the plaquette, which takes a halo and is left to the caller."""
    return read_with_drift(header, decomposition)[0]


def read_with_drift(header: Header, decomposition: Decomposition) -> tuple[Reals, float]:
    """As `read_block`, with the mean distance of the stored links from the group."""
    if header.shape != decomposition.shape:
        raise InputError(f"{header.path} has the shape {list(header.shape)}, not {list(decomposition.shape)}")
    world, group, format = decomposition.world, header.group, FORMATS[header.format]
    checksum = format.CHECKSUM if header.checksum is not None else None
    links = np.empty((*decomposition.local_shape, decomposition.dimensions, group.components))
    by_link = links.reshape(-1, group.components)
    parts, worst, drift = [], (0.0, 0), 0.0
    with world.together(), blaming(header.path):
        for piece, records in format.read_records(header, decomposition):
            if checksum:
                parts.append(checksum.part(records, piece.in_file))
            by_link[piece.in_block], distance = unitarised(records, header.layout.encoding)
            worst = max(worst, (float(distance.max()), int(piece.in_block.flat[distance.argmax()])))
            drift += float(distance.sum())

    if checksum and (found := checksum.total(world.gather(checksum.total(parts)))) != header.checksum:
        raise InputError(
            f"{header.path}: wrong checksum: the file states {header.checksum:x}, but its links give {found:x}"
        )
    require_periodic(header, decomposition, links)
    own_site = np.add(decomposition.start, np.unravel_index(worst[1], links.shape[:-1])[:-1]).tolist()
    largest, site = max(world.gather((worst[0], own_site)))
    with blaming(header.path):
        require_unitary(group, largest, site)
    if largest > DOUBLE_DRIFT and header.layout.dtype.itemsize == 8:
        log.warning("%s: its links are unitary only to %.1e, and were re-unitarised", header.path, largest)
    drift = float(world.sum(drift)) / (decomposition.volume * decomposition.dimensions)
    if header.link_trace is not None:
        header.verify_link_trace(link_trace(decomposition, group, links), drift)
    return links, drift


def link_trace(decomposition: Decomposition, group: Group, links: Reals) -> float:
    """The mean of Re tr U / N."""
    total = decomposition.world.sum(group.trace(tuple(np.moveaxis(links, -1, 0))).sum())
    return float(total) / (decomposition.volume * decomposition.dimensions)


def require_periodic(header: Header, decomposition: Decomposition, links: Reals) -> None:
    """Most formats do not record the boundary conditions in time, so the links must tell. Collective."""
    world, group, extent = decomposition.world, header.group, decomposition.shape[-1]

    def at(time: int) -> Reals:
        """As [*space, time, μ, component], and empty on the ranks that do not hold that time."""
        local = time - decomposition.start[-1]
        return links[..., max(local, 0) : max(local + 1, 0), :, :]

    def diagonal(time: int) -> NDArray[np.bool_]:
        """Which of the spatial links are."""
        off_diagonal = group.matrices(at(time)[..., :-1, :])[..., ~np.eye(group.colours, dtype=bool)]
        return np.asarray((abs(off_diagonal) < 1e-12).all(axis=-1))

    def anywhere(values: NDArray[Any]) -> bool:
        return world.any(bool(values.any()))

    if not anywhere(at(extent - 1)[..., -1, :]) and anywhere(at(0)):
        raise not_periodic(header, "open boundaries: its last temporal links are zero")
    # In two dimensions a choice of gauge can make a time slice diagonal.
    if decomposition.dimensions > 2 and not anywhere(~diagonal(0)) and not anywhere(diagonal(extent // 2)):
        raise not_periodic(header, "Schrödinger-functional boundaries: its first time slice is fixed and diagonal")


def not_periodic(header: Header, kind: str) -> InputError:
    return InputError(f"{header.path}: it has {kind}. hpclat works with periodic links only")
