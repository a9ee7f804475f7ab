"""HiRep's format: Nc, the extents T, X, Y, Z and the plaquette, then the links with z running fastest and t first."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.storage.configurations import encodings, records
from hpclat.storage.configurations.file_layout import TIME_FIRST, FileLayout
from hpclat.storage.configurations.header import Given, Header, group_of, require_four_dimensions, require_lattice

SUFFIXES = (".hirep",)
CHECKSUM = None
HEADER = struct.Struct(">5id")

read_records = records.from_bytes


def recognises(start: bytes) -> bool:
    """There is no magic number, but five small big-endian integers."""
    return len(start) >= HEADER.size and all(0 < count < 2**16 for count in HEADER.unpack_from(start)[:5])


def read_header(path: Path, given: Given) -> Header:
    start = records.bytes_at(path, 0, HEADER.size)
    if len(start) < HEADER.size:
        raise InputError("it is truncated within its HiRep header")
    colours, t, x, y, z, plaquette = HEADER.unpack(start)
    shape = x, y, z, t
    group = group_of(colours)
    require_lattice(shape)
    found = path.stat().st_size - HEADER.size
    layouts = {
        layout.size(shape): layout for layout in map(layout_of, (encodings.HIREP[group], encodings.MATRIX[group]))
    }
    if found not in layouts:
        needed = " or ".join(f"{size} bytes of links as {layout.encoding.name}" for size, layout in layouts.items())
        raise InputError(f"it is truncated or too long: the lattice {list(shape)} needs {needed}, not {found}")
    return Header(path, "hirep", shape, layouts[found], HEADER.size, plaquette=plaquette)


def layout_of(encoding: encodings.Encoding) -> FileLayout:
    return FileLayout(np.dtype(">f8"), encoding, TIME_FIRST, TIME_FIRST)


def written_layout(dimensions: int, group: Group) -> FileLayout:
    require_four_dimensions("HiRep", dimensions)
    return layout_of(encodings.HIREP[group])


def frame(header: Header) -> tuple[bytes, bytes]:
    return HEADER.pack(header.group.colours, *header.layout.in_file_order(header.shape), header.plaquette), b""
