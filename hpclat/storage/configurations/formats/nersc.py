"""The NERSC archive format: lines of KEY = VALUE, then the links with x running fastest."""

from __future__ import annotations

import re
from pathlib import Path
from types import SimpleNamespace

from hpclat import __version__
from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.storage.configurations import checksums, encodings, records
from hpclat.storage.configurations.deduction import also_labelled, deduced_layout, trace_factors
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import (
    Entries,
    Given,
    Header,
    group_called,
    require_lattice,
    require_stated_periodic,
    text_tolerance,
)

SUFFIXES = (".nersc",)
CHECKSUM = checksums.NERSC
LONGEST_HEADER = 1 << 16
BYTE_ORDERS = {"BIG": ">", "LITTLE": "<", "": "><"}  # a bare IEEE32 is big-endian to GLU and little-endian to Grid

read_records = records.from_bytes


def recognises(start: bytes) -> bool:
    return start.startswith(b"BEGIN_HEADER")


def read_header(path: Path, given: Given) -> Header:
    start = records.bytes_at(path, 0, LONGEST_HEADER)
    end = re.search(rb"\nEND_HEADER[ \t\r]*\n", start)
    if end is None:
        raise InputError("it is truncated or damaged: its NERSC header has no line END_HEADER")
    lines = (line.partition("=") for line in start[: end.start()].decode("latin-1").upper().split("\n"))
    entries = Entries((key, value) for key, _, value in lines)

    dimensions, encoding = datatype(entries.required("DATATYPE", str))
    shape = tuple(entries.required(f"DIMENSION_{axis + 1}", int) for axis in range(dimensions))
    require_lattice(shape)
    require_stated_periodic(filter(None, (entries.optional(f"BOUNDARY_{axis + 1}", str) for axis in range(dimensions))))
    dtypes = floating_point(entries.optional("FLOATING_POINT", str))
    candidates = [encoding, *also_labelled(encoding.group)]
    layout = deduced_layout(path, end.end(), size_of_links(path, end.end()), shape, candidates, dtypes)
    return Header(
        path,
        "nersc",
        shape,
        layout,
        offset=end.end(),
        beta=entries.optional("BETA", float),
        number=entries.optional("SEQUENCE_NUMBER", int),
        checksum=entries.computed("CHECKSUM", lambda digits: int(digits, 16)),
        plaquette=entries.computed("PLAQUETTE", float),
        link_trace=entries.computed("LINK_TRACE", float),
        tolerance=text_tolerance(layout),
        trace_factors=trace_factors(encoding.group, layout),
    )


def spellings(group: Group) -> dict[str, encodings.Encoding]:
    """By the ending of DATATYPE."""
    return {
        "": encodings.WITHOUT_LAST_ROW[group],
        f"_{group.colours}x{group.colours}": encodings.MATRIX[group],
        "_SMALL": encodings.PARAMETERS[group],
    }


def datatype(name: str) -> tuple[int, encodings.Encoding]:
    """The number of dimensions, and how a link is spelt."""
    if match := re.fullmatch(r"([0-9])D_([A-Z]{1,2})([0-9]{1,3})_GAUGE(.*)", name):
        for ending, encoding in spellings(group_called(f"{match[2]}({match[3]})")).items():
            if ending.upper() == match[4]:
                return int(match[1]), encoding
    raise InputError(f"its DATATYPE {name[:40]!r} is none of nD_SUN_GAUGE, nD_SUN_GAUGE_NxN and nD_SUN_GAUGE_SMALL")


def floating_point(name: str | None) -> list[str]:
    """The dtypes that the name can mean."""
    if name is None:
        return floating_point("IEEE32") + floating_point("IEEE64")
    match = re.fullmatch(r"IEEE(32|64)(BIG|LITTLE|)", name)
    if not match:
        raise InputError(f"its FLOATING_POINT {name[:40]!r} is not IEEE32 or IEEE64, with BIG or LITTLE after it")
    return [f"{order}f{int(match[1]) // 8}" for order in BYTE_ORDERS[match[2]]]


def size_of_links(path: Path, offset: int) -> int:
    """Some writers end the file with a newline."""
    size = path.stat().st_size - offset
    beyond_words = records.bytes_at(path, offset + size - size % 4, size % 4)
    return size - len(beyond_words) if beyond_words.isspace() else size


def written_layout(dimensions: int, group: Group) -> FileLayout:
    return FileLayout.x_fastest(dimensions, ">f8", encodings.EXACT_ROWS[group])


def frame(header: Header) -> tuple[bytes, bytes]:
    ending = next(key for key, encoding in spellings(header.group).items() if encoding == header.layout.encoding)
    entries = {
        "HDR_VERSION": "1.0",
        "DATATYPE": f"{len(header.shape)}D_SU{header.group.colours}_GAUGE{ending}",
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


# The same with whole matrices for every group. Grid completes a missing row by the formula of SU(3) alone.
FULL = SimpleNamespace(
    SUFFIXES=(),
    CHECKSUM=CHECKSUM,
    recognises=recognises,
    read_header=read_header,
    read_records=read_records,
    written_layout=lambda dimensions, group: FileLayout.x_fastest(dimensions, ">f8", encodings.MATRIX[group]),
    frame=frame,
)
