"""Links to and from configuration files, with the one check that storage cannot make by itself: the plaquette."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpclat.errors import InputError
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.storage.configurations import Header, read_with_drift, write_block


def load_links(header: Header, decomposition: Decomposition, into: GroupField | None = None) -> GroupField:
    """The links of a file, verified against all that it states. `into` saves the memory of a new field. Collective."""
    if into is not None and into.group != header.group:
        raise InputError(f"{header.path} holds {header.group} links, not {into.group}")
    block, drift = read_with_drift(header, decomposition)
    links = into or GroupField(Layout(decomposition), decomposition.dimensions, header.group)
    links.fill(block)
    if header.plaquette is not None:
        header.verify_plaquette(plaquette(links), drift)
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
