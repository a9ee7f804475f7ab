"""Links to and from configuration files, with the one check that storage cannot make by itself: the plaquette."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpclat.errors import InputError
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import plaquette
from hpclat.groups.group import Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.storage.configurations import Header, read_with_drift, write_block

SITES_IN_CACHE = 256


def load_links(header: Header, decomposition: Decomposition, into: GroupField | None = None) -> GroupField:
    """The links of a file, verified against all that it states. `into` saves the memory of a new field. Collective."""
    if into is not None and into.group != header.group:
        raise InputError(f"{header.path} holds {header.group} links, not {into.group}")
    block, drift = read_with_drift(header, decomposition)
    links = into or GroupField(Layout(decomposition), decomposition.dimensions, header.group)
    fill(links, block)
    if header.plaquette is not None:
        header.verify_plaquette(plaquette(links), drift)
    return links


def fill(links: GroupField, block: Reals) -> None:
    """As `links.fill`, in one pass over the memory where that makes one for each component."""
    offsets = links.layout.tables(links.in_a_line)[1].reshape(-1, 1)
    within = np.array(list(links)) @ (links.sites.slot_stride, links.sites.component_stride)
    by_site = block.reshape(len(offsets), -1)
    for start in range(0, len(offsets), SITES_IN_CACHE):
        sites = slice(start, start + SITES_IN_CACHE)
        links.data[(offsets[sites] + within).ravel()] = by_site[sites].ravel()
    links.refresh_halos()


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
