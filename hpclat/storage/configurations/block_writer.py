"""Writing a configuration: the root lays out the file, then every rank fills in its own block."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hpclat.groups import DEFAULT_GROUP
from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.atomic import replacing, reserve
from hpclat.storage.configurations.block_reader import link_trace
from hpclat.storage.configurations.formats import FORMATS
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.routes import fill, writing_together


def write_block(
    path: str | Path,
    decomposition: Decomposition,
    links: Reals,
    *,
    group: Group = DEFAULT_GROUP,
    format: str = "hdf5",
    beta: float | None = None,
    number: int | None = None,
    attributes: Mapping[str, Any] | None = None,
    plaquette: float | None = None,
) -> None:
    """Write all ranks' blocks into one file, which takes the place of `path` only once it is complete.

    A format leaves out what it has no room for. HiRep's and openQCD's need the plaquette.
    """
    path, world = Path(path), decomposition.world
    if world.any(links.shape != (*decomposition.local_shape, decomposition.dimensions, group.components)):
        raise ValueError(f"links of shape {links.shape} on a block of {decomposition.local_shape}")
    links = np.ascontiguousarray(links, np.float64)
    layout, checksum = FORMATS[format].written_layout(decomposition.dimensions, group), FORMATS[format].CHECKSUM
    links, total = layout.arranged(links, decomposition), None
    if checksum:
        parts = (checksum.part(layout.records(links, piece), piece.in_file) for piece in layout.pieces(decomposition))
        total = checksum.total(world.gather(checksum.total(parts)))
    header = Header(
        path,
        format,
        decomposition.shape,
        layout,
        beta=beta,
        number=number,
        attributes=dict(attributes or {}),
        checksum=total,
        plaquette=plaquette,
        link_trace=link_trace(decomposition, group, links),
    )
    with ExitStack() as on_success:
        unfinished = header
        with writing_together(world, path):
            if world.is_root:
                unfinished = lay_out(header, on_success.enter_context(replacing(path)))
        fill(world.broadcast(unfinished), decomposition, links, path)
        with writing_together(world, path):
            on_success.close()


def lay_out(header: Header, temporary: Path) -> Header:
    """Write all but the links, and claim the space for them. The result says where they go."""
    before, after = FORMATS[header.format].frame(header)
    end_of_links = len(before) + header.layout.size(header.shape)
    with temporary.open("wb") as file:
        reserve(file.fileno(), end_of_links + len(after))
        file.write(before)
        file.seek(end_of_links)
        file.write(after)
    return replace(header, path=temporary, offset=len(before))
