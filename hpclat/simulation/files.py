"""Links to and from configuration files, with the checks that storage cannot make by itself: the plaquettes."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpclat.errors import InputError, blaming
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import exact_parts, plaquette, plaquettes_in_plane
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.storage.configurations import Header, read_with_drift, write_block
from hpclat.storage.configurations.plaquettes import Plaquettes, doubts_about, planes

log = logging.getLogger(__name__)


def load_links(
    header: Header,
    decomposition: Decomposition,
    into: GroupField | None = None,
    *,
    beta: float | None = None,
    doubts: dict[str, str] | None = None,
    as_start: bool = False,
) -> GroupField:
    """The links of a file, verified against all that it states and against what their plaquettes show. Collective.

    `into` saves the memory of a new field, and `beta` serves a file that states none. What is doubtful brings a
    warning, which `doubts` keeps by its kind, so that the next file does not repeat it. Links that are loaded
    `as_start` of a chain may have any boundaries and spacings, since thermalisation forgets them.
    """
    if into is not None and into.group != header.group:
        raise InputError(f"{header.path} holds {header.group} links, not {into.group}")
    block, drift = read_with_drift(header, decomposition)
    links = into or GroupField(Layout(decomposition), decomposition.dimensions, header.group)
    links.fill(block)
    del block  # before the plaquettes take their memory
    found = plaquettes_of(links)
    if not as_start:
        with blaming(header.path):
            found.require_periodic()
    header.verify_plaquette(float(found.by_plane.mean()), drift)
    doubts = {} if doubts is None else doubts
    beta = beta if header.beta is None else header.beta
    for kind, remark in doubts_about(found.by_plane, found.group, found.shape, beta).items():
        if kind not in doubts and not (as_start and kind == "isotropy"):
            doubts[kind] = remark
            log.warning("%s: %s", header.path, remark)
    return links


def plaquettes_of(links: GroupField) -> Plaquettes:
    """The plaquettes' sums in each plane, within the lattice and across its boundaries. Collective."""
    decomposition, d = links.layout.decomposition, links.layout.dimensions
    last = [n - 1 - start for n, start in zip(decomposition.shape, decomposition.start, strict=True)]
    sums = np.zeros((2, d, d, 2, 2))
    for mu, nu in planes(d):
        values = np.moveaxis(plaquettes_in_plane(links, mu, nu), (mu, nu), (0, 1))
        for part, terms in zip(sums, exact_parts(values), strict=True):
            for i, rows in enumerate(np.split(terms, [last[mu]], axis=0)):
                part[mu, nu, i] = [piece.sum() for piece in np.split(rows, [last[nu]], axis=1)]
            part[nu, mu] = part[mu, nu].T
    return Plaquettes(links.group, decomposition.shape, decomposition.world.sum(sums).sum(axis=0))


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
