"""NumPy's file, holding the array of links and nothing else."""

from __future__ import annotations

import io
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import records
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import Header, array_of, describe_array, require_size

SUFFIXES = (".npy",)
CHECKSUM = None
LONGEST_HEADER = 1 << 16


def recognises(start: bytes) -> bool:
    return start.startswith(npy.MAGIC_PREFIX)


def read_header(path: Path, given_shape: tuple[int, ...]) -> Header:
    start = io.BytesIO(records.bytes_at(path, 0, LONGEST_HEADER))
    try:
        read = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
        array_shape, fortran_order, dtype = read(start)
    except (ValueError, TypeError, SyntaxError, TokenError) as error:
        raise InputError("its .npy header is truncated or damaged") from error
    offset = start.tell()
    shape, layout = describe_array(array_shape, dtype)
    require_size(shape, layout.size(shape), path.stat().st_size - offset)
    return Header(path, "npy", shape, layout, 0 if fortran_order else offset)


def read_records(header: Header, decomposition: Decomposition) -> records.Records:
    if header.offset:
        return records.from_bytes(header, decomposition)
    try:
        array = np.load(header.path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(f"it cannot be read as an array ({error})") from error
    return records.from_array(header, decomposition, array)


def written_layout(dimensions: int, group: Group) -> FileLayout:
    return FileLayout.of_array(dimensions, group)


def frame(header: Header) -> tuple[bytes, bytes]:
    before = io.BytesIO()
    array_shape, dtype = array_of(header)
    npy.write_array_header_1_0(before, {"descr": dtype.str, "fortran_order": False, "shape": array_shape})
    return before.getvalue(), b""
