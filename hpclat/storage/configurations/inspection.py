"""Finding out what a file holds, without reading its links."""

from __future__ import annotations

import hashlib
import logging
import stat
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpclat.errors import InputError, blaming
from hpclat.lattice.world import World
from hpclat.storage.configurations.arrays import parse_order
from hpclat.storage.configurations.formats import FORMATS
from hpclat.storage.configurations.header import Given, Header

log = logging.getLogger(__name__)

SAMPLE_BYTES = 4096
SAMPLES = 16


def inspect(world: World, path: str | Path, shape: Sequence[int] | None = None, order: object = None) -> Header:
    """The header of a file, whose content tells its format and group.

    `shape` serves a file that states none, and `order` one that holds a bare array, as in "mu,t,z,y,x".
    """
    header = world.on_root(lambda: read_header(Path(path), shape, order))
    if world.is_root:
        warn_of_unchecked([header])
    return header


def warn_of_unchecked(headers: Sequence[Header]) -> None:
    unchecked = [header.path for header in headers if header.checksum is None and FORMATS[header.format].CHECKSUM]
    if unchecked:
        others = f" and {len(unchecked) - 1} more" if len(unchecked) > 1 else ""
        log.warning("%s%s: no checksum, so some damage could go unnoticed", unchecked[0], others)


def read_header(path: Path, shape: Sequence[int] | None = None, order: object = None) -> Header:
    given = Given(tuple(shape or ()), parse_order(order))
    with blaming(path):
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("it is not a regular file" + (": name the files in this folder" if path.is_dir() else ""))
        samples = sample(path)
        if not samples:
            raise InputError("it is empty")
        format = next((format for format in FORMATS.values() if format.recognises(samples)), None)
        if format is None:
            known = ", ".join(name for name, format in FORMATS.items() if format.SUFFIXES)
            raise InputError(f"it is not a configuration in a known format ({known})")
        header = format.read_header(path, given)
        if header.beta is not None and not 0 <= header.beta < np.inf:
            raise InputError(f"it gives beta as {header.beta}")
        if header.number is not None and not 0 <= header.number < 2**63:
            header = replace(header, number=None)
        return replace(header, fingerprint=header.fingerprint or hashlib.sha256(samples).hexdigest()[:16])


def sample(path: Path) -> bytes:
    """Evenly spaced stretches from the start to the end, the two places where formats keep their checksums."""
    last = max(path.stat().st_size - SAMPLE_BYTES, 0)
    stretches = []
    with path.open("rb", buffering=0) as file:
        for index in range(SAMPLES):
            file.seek(last * index // (SAMPLES - 1))
            stretches.append(file.read(SAMPLE_BYTES))
    return b"".join(stretches)
