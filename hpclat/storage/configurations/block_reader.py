"""Reading a rank's block, and refusing links that are not what the file promises."""

from __future__ import annotations

import logging

import numpy as np

from hpclat.errors import InputError, blaming
from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations.formats import FORMATS
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.unitarity import unitarised

log = logging.getLogger(__name__)

# Distances from the group.
DOUBLE_DRIFT = 1e-10  # beyond this, links that claim double precision do not have it
SINGLE_DRIFT = 1e-5  # beyond this, no rounding explains it


def read_block(header: Header, decomposition: Decomposition) -> Reals:
    """This rank's links, verified by all but the plaquette, which takes a halo and is left to the caller."""
    if header.shape != decomposition.shape:
        raise InputError(f"{header.path} has the shape {list(header.shape)}, not {list(decomposition.shape)}")
    world, layout, format = decomposition.world, header.layout, FORMATS[header.format]
    checksum = format.CHECKSUM if header.checksum is not None else None
    links = np.empty((*decomposition.local_shape, decomposition.dimensions, header.group.components))
    by_site = links.reshape(-1, decomposition.dimensions, header.group.components)
    parts, worst = [], (0.0, 0)
    with world.together(), blaming(header.path):
        for piece, records in format.read_records(header, decomposition):
            if checksum:
                parts.append(checksum.part(records, piece.in_file))
            stored = records.take(np.argsort(layout.directions), axis=1)
            by_site[piece.in_block], distance = unitarised(stored, layout.encoding)
            worst = max(worst, (float(distance.max()), int(piece.in_block[distance.max(axis=1).argmax()])))

    if checksum and (found := checksum.total(world.gather(checksum.total(parts)))) != header.checksum:
        raise InputError(
            f"{header.path}: wrong checksum: the file states {header.checksum:x}, but its links give {found:x}"
        )
    site = np.add(decomposition.start, np.unravel_index(worst[1], decomposition.local_shape)).tolist()
    require_unitary(header, *max(world.gather((worst[0], site))))
    header.verify("link trace", header.link_trace, link_trace(decomposition, header.group, links))
    return links


def require_unitary(header: Header, distance: float, site: list[int]) -> None:
    if np.isinf(distance):
        raise InputError(f"{header.path}: a link at the site {site} holds a NaN or an infinity")
    if distance > SINGLE_DRIFT:
        raise InputError(
            f"{header.path}: a link at the site {site} is not unitary: it is {distance:.1e} from {header.group}"
        )
    if distance > DOUBLE_DRIFT and header.layout.dtype.itemsize == 8:
        log.warning("%s: its links are unitary only to %.1e, and were re-unitarised", header.path, distance)


def link_trace(decomposition: Decomposition, group: Group, links: Reals) -> float:
    """The mean of Re tr U / N."""
    total = group.trace(tuple(np.moveaxis(links, -1, 0))).sum()
    return float(decomposition.world.sum(total)) / (decomposition.volume * decomposition.dimensions)
