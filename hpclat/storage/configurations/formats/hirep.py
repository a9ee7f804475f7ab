"""HiRep's format: Nc, the extents T, X, Y, Z and the plaquette, then the links with z running fastest and t first."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.storage.configurations import encodings, records
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import Header, require_lattice, require_su2

SUFFIXES = (".hirep",)
CHECKSUM = None
HEADER = struct.Struct(">5id")
TIME_FIRST = (3, 0, 1, 2)
QUATERNIONS = FileLayout(np.dtype(">f8"), encodings.HIREP_QUATERNION, TIME_FIRST, TIME_FIRST)
MATRICES = FileLayout(np.dtype(">f8"), encodings.MATRIX, TIME_FIRST, TIME_FIRST)

read_records = records.from_bytes


def recognises(start: bytes) -> bool:
    """There is no magic number, but no other format starts with five small big-endian integers."""
    return len(start) >= HEADER.size and all(0 < count < 2**16 for count in HEADER.unpack_from(start)[:5])


def read_header(path: Path, given_shape: tuple[int, ...]) -> Header:
    with path.open("rb") as file:
        start = file.read(HEADER.size)
    if len(start) < HEADER.size:
        raise InputError("it is truncated within its HiRep header")
    colours, t, x, y, z, plaquette = HEADER.unpack(start)
    shape = x, y, z, t
    require_su2(colours)
    require_lattice(shape)
    found = path.stat().st_size - HEADER.size
    layouts = {layout.size(shape): layout for layout in (QUATERNIONS, MATRICES)}
    if found not in layouts:
        raise InputError(
            f"it is truncated or too long: the lattice {list(shape)} needs {min(layouts)} bytes of links as "
            f"quaternions or {max(layouts)} as matrices, not {found}"
        )
    return Header(path, "hirep", shape, layouts[found], HEADER.size, plaquette=plaquette)


def written_layout(dimensions: int, group: Group) -> FileLayout:
    require_su2(group.colours)
    if dimensions != 4:
        raise InputError(f"HiRep's format holds lattices of 4 dimensions only, and this one has {dimensions}")
    return QUATERNIONS


def frame(header: Header) -> tuple[bytes, bytes]:
    return HEADER.pack(2, *header.layout.in_file_order(header.shape), header.plaquette), b""
