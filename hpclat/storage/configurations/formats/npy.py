"""NumPy's file, holding the array of links and nothing else."""

from __future__ import annotations

import io
import math
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.axes import AxisOrder
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import records
from hpclat.storage.configurations.arrays import array_of, form_of
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import Given, Header, require_size

SUFFIXES = (".npy",)
CHECKSUM = None
LONGEST_HEADER = 1 << 16


def recognises(start: bytes) -> bool:
    return start.startswith(npy.MAGIC_PREFIX)


def read_header(path: Path, given: Given) -> Header:
    start = io.BytesIO(records.bytes_at(path, 0, LONGEST_HEADER))
    try:
        read = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
        array_shape, fortran_order, dtype = read(start)
    except (ValueError, TypeError, SyntaxError, TokenError) as error:
        raise InputError("its .npy header is truncated or damaged") from error
    offset = start.tell()
    if dtype.kind not in "fc":
        raise InputError(f"its array is {dtype}, and links are real or complex numbers")
    require_size(
        f"an array of shape {array_shape}", math.prod(array_shape) * dtype.itemsize, path.stat().st_size - offset
    )
    shape, layout, order = form_of(mapped(path), given.order)
    is_plain = not fortran_order and order == AxisOrder.own(len(shape))
    return Header(path, "npy", shape, layout, offset if is_plain else 0, order=order)


def read_records(header: Header, decomposition: Decomposition) -> records.Records:
    if header.offset:
        return records.from_bytes(header, decomposition)
    return records.from_array(header, decomposition, mapped(header.path))


def mapped(path: Path) -> NDArray[Any]:
    try:
        return np.load(path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(f"it cannot be read as an array ({error})") from error


def written_layout(dimensions: int, group: Group) -> FileLayout:
    return FileLayout.of_array(dimensions, group)


def frame(header: Header) -> tuple[bytes, bytes]:
    before = io.BytesIO()
    array_shape, dtype = array_of(header)
    npy.write_array_header_1_0(before, {"descr": dtype.str, "fortran_order": False, "shape": array_shape})
    return before.getvalue(), b""
