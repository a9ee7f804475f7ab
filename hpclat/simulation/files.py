"""Links to and from configuration files, with the one check that storage cannot make by itself: the plaquette."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpclat.gauge.links import GroupField, from_block
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import Header, read_block, write_block


def load_links(header: Header, decomposition: Decomposition) -> GroupField:
    """The links of a file, verified against all that it states. Collective."""
    links = from_block(decomposition, header.group, read_block(header, decomposition))
    if header.plaquette is not None:
        header.verify("plaquette", header.plaquette, plaquette(links))
    return links


def save_links(
    path: str | Path,
    links: GroupField,
    *,
    format: str = "hdf5",
    beta: float | None = None,
    number: int | None = None,
    attributes: Mapping[str, Any] | None = None,
) -> None:
    """Write links whose halos are up to date. Collective."""
    write_block(
        path,
        links.layout.decomposition,
        links.to_block(),
        group=links.group,
        format=format,
        beta=beta,
        number=number,
        attributes=attributes,
        plaquette=plaquette(links),
    )
