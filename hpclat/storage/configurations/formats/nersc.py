"""The NERSC archive format: lines of KEY = VALUE, then the links with x running fastest."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from hpclat import __version__
from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.storage.configurations import checksums, encodings, records
from hpclat.storage.configurations.entries import Entries
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import Header, require_lattice, require_size, require_su2, text_tolerance
from hpclat.storage.configurations.unitarity import unitarised

SUFFIXES = (".nersc",)
CHECKSUM = checksums.NERSC
LONGEST_HEADER = 1 << 16

ENCODINGS: dict[str, encodings.Encoding] = {
    "": encodings.FIRST_ROW,
    "_2X2": encodings.MATRIX,
    "_SMALL": encodings.THREE_PARAMETERS,
}
BYTE_ORDERS = {"BIG": ">", "LITTLE": "<", "": "><"}  # a bare IEEE32 is big-endian to GLU and little-endian to Grid

read_records = records.from_bytes


def recognises(start: bytes) -> bool:
    return start.startswith(b"BEGIN_HEADER")


def read_header(path: Path, given_shape: tuple[int, ...]) -> Header:
    with path.open("rb") as file:
        start = file.read(LONGEST_HEADER)
    end = re.search(rb"\nEND_HEADER[ \t\r]*\n", start)
    if end is None:
        raise InputError("it is truncated or damaged: its NERSC header has no line END_HEADER")
    lines = (line.partition("=") for line in start[: end.start()].decode("latin-1").upper().split("\n"))
    entries = Entries((key, value) for key, _, value in lines)

    dimensions, encoding = datatype(entries.required("DATATYPE", str))
    shape = tuple(entries.required(f"DIMENSION_{axis + 1}", int) for axis in range(dimensions))
    require_lattice(shape)
    for key in (f"BOUNDARY_{axis + 1}" for axis in range(dimensions)):
        if (boundary := entries.optional(key, str)) not in (None, "PERIODIC"):
            raise InputError(f"it has {key} = {boundary!r}, and hpclat works with periodic links only")
    dtypes = floating_point(entries.optional("FLOATING_POINT", str) or "IEEE32")
    layouts = [FileLayout.x_fastest(dimensions, dtype, encoding) for dtype in dtypes]
    require_size(shape, layouts[0].size(shape), path.stat().st_size - end.end())
    layout = min(layouts, key=lambda layout: first_distance(path, end.end(), layout))
    return Header(
        path,
        "nersc",
        shape,
        layout,
        offset=end.end(),
        beta=entries.optional("BETA", float),
        number=entries.optional("SEQUENCE_NUMBER", int),
        checksum=entries.optional("CHECKSUM", lambda digits: int(digits, 16)),
        plaquette=entries.optional("PLAQUETTE", float),
        link_trace=entries.optional("LINK_TRACE", float),
        tolerance=text_tolerance(layout),
    )


def datatype(name: str) -> tuple[int, encodings.Encoding]:
    """The number of dimensions, and how a link is spelt."""
    match = re.fullmatch(r"([0-9])D_SU([0-9]{1,3})_GAUGE(.*)", name)
    if match:
        require_su2(int(match[2]))
    if not match or match[3] not in ENCODINGS:
        raise InputError(f"its DATATYPE {name!r} is none of nD_SU2_GAUGE, nD_SU2_GAUGE_2x2 and nD_SU2_GAUGE_SMALL")
    return int(match[1]), ENCODINGS[match[3]]


def floating_point(name: str) -> list[str]:
    """The dtypes that the name can mean."""
    match = re.fullmatch(r"IEEE(32|64)(BIG|LITTLE|)", name)
    if not match:
        raise InputError(f"its FLOATING_POINT {name!r} is not IEEE32 or IEEE64, with BIG or LITTLE after it")
    return [f"{order}f{int(match[1]) // 8}" for order in BYTE_ORDERS[match[2]]]


def first_distance(path: Path, offset: int, layout: FileLayout) -> float:
    """How far from SU(2) the first links are, if read with this layout. The wrong byte order puts them far off."""
    links = 8  # the smallest lattice has no more
    stored = np.fromfile(path, layout.dtype, links * layout.encoding.reals, offset=offset).reshape(links, -1)
    return float(unitarised(stored, layout.encoding)[1].max())


def written_layout(dimensions: int, group: Group) -> FileLayout:
    require_su2(group.colours)
    return FileLayout.x_fastest(dimensions, ">f8", encodings.FIRST_ROW)


def frame(header: Header) -> tuple[bytes, bytes]:
    entries = {
        "HDR_VERSION": "1.0",
        "DATATYPE": f"{len(header.shape)}D_SU2_GAUGE",
        "STORAGE_FORMAT": "1.0",
        **{f"DIMENSION_{axis + 1}": extent for axis, extent in enumerate(header.shape)},
        **{f"BOUNDARY_{axis + 1}": "PERIODIC" for axis in range(len(header.shape))},
        "CHECKSUM": f"{header.checksum:x}",
        "LINK_TRACE": header.link_trace,
        "PLAQUETTE": header.plaquette,
        "BETA": header.beta,
        "SEQUENCE_NUMBER": 1 if header.number is None else header.number,  # GLU and Grid insist on one
        "CREATOR": f"hpclat {__version__}",
        "FLOATING_POINT": "IEEE64BIG",
    }
    lines = "".join(f"{key} = {value}\n" for key, value in entries.items() if value is not None)
    return f"BEGIN_HEADER\n{lines}END_HEADER\n".encode(), b""
