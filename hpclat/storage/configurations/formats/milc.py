"""MILC's format: a header of 96 bytes, then 32-bit matrices with x running fastest, in the writer's byte order."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpclat import __version__
from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import checksums, encodings, records
from hpclat.storage.configurations.deduction import also_labelled, deduced_layout
from hpclat.storage.configurations.file_layout import SITES_PER_PIECE, FileLayout, Piece, is_own
from hpclat.storage.configurations.header import Given, Header, group_of, require_four_dimensions, require_lattice

SUFFIXES = (".milc",)
CHECKSUM = checksums.MILC
GROUP = group_of(3)
MAGIC = 20103
DTYPES = {MAGIC: "f4", 20104: "f8"}  # the second is GLU's, and MILC itself refuses it
OUTDATED = (59354, 53546)
FRONT = "5i64si"  # magic, extents, time stamp, and whether a list of sites follows
SUMS = "2I"
FRONT_SIZE, SUMS_SIZE = struct.calcsize(FRONT), struct.calcsize(SUMS)


def byte_order(start: bytes) -> str | None:
    orders = (order for order in "<>" if struct.unpack(order + "i", start[:4].ljust(4))[0] in (*DTYPES, *OUTDATED))
    return next(orders, None)


def recognises(start: bytes) -> bool:
    return byte_order(start) is not None


def read_header(path: Path, given: Given) -> Header:
    start = records.bytes_at(path, 0, FRONT_SIZE)
    if len(start) < FRONT_SIZE:
        raise InputError("it is truncated within its MILC header")
    order = byte_order(start)
    magic, *extents, _, listed = struct.unpack(f"{order}{FRONT}", start)
    if magic in OUTDATED:
        raise InputError("it is in a format of MILC before version 5: let MILC save it again")
    require_lattice(shape := tuple(extents))
    offset, size = FRONT_SIZE + (4 * math.prod(shape) if listed else 0) + SUMS_SIZE, path.stat().st_size
    if size < offset:
        raise InputError("it is truncated within its MILC header")
    sum29, sum31 = struct.unpack(f"{order}{SUMS}", records.bytes_at(path, offset - SUMS_SIZE, SUMS_SIZE))
    candidates = [encodings.MATRIX[GROUP], *also_labelled(GROUP)]
    layout = deduced_layout(path, offset, size - offset, shape, candidates, [f"{order}{DTYPES[magic]}"])
    return Header(path, "milc", shape, layout, offset, checksum=(sum29 << 32 | sum31) or None)  # Chroma leaves zeros


def read_records(header: Header, decomposition: Decomposition) -> records.Records:
    if header.offset == FRONT_SIZE + SUMS_SIZE:
        return records.from_bytes(header, decomposition)
    return records.fetched(header, listed_pieces(header, decomposition))


def listed_pieces(header: Header, decomposition: Decomposition) -> Iterator[Piece]:
    """`save_checkpoint` leaves the sites as they lay on MILC's nodes, and lists their positions in the usual order."""
    layout, volume = header.layout, decomposition.volume
    times_listed = np.zeros(math.prod(decomposition.local_shape), int)
    for first in range(0, volume, SITES_PER_PIECE):
        content = records.bytes_at(header.path, FRONT_SIZE + 4 * first, 4 * min(SITES_PER_PIECE, volume - first))
        positions = np.frombuffer(content, layout.dtype.byteorder + "u4", len(content) // 4)
        x = np.array(np.unravel_index(positions % volume, header.shape, order="F"))
        if (own := is_own(x, decomposition) & (positions < volume)).any():
            in_block = layout.piece(x[:, own], decomposition).in_block
            np.add.at(times_listed, in_block[:, 0] // decomposition.dimensions, 1)
            yield Piece(in_block, first + np.flatnonzero(own))
    if (times_listed != 1).any():
        raise InputError("it is damaged: its list of sites does not hold each of them once")


def written_layout(dimensions: int, group: Group) -> FileLayout:
    require_four_dimensions("MILC", dimensions)
    if group != GROUP:
        raise InputError(f"MILC's format holds {GROUP} links only, and these are {group}")
    return FileLayout.x_fastest(dimensions, "<f4", encodings.MATRIX[group])


def frame(header: Header) -> tuple[bytes, bytes]:
    assert header.checksum is not None
    stamp = f"hpclat {__version__}".encode()  # MILC takes any text, and a date would make equal files differ
    return struct.pack(f"<{FRONT}{SUMS}", MAGIC, *header.shape, stamp, 0, *divmod(header.checksum, 2**32)), b""
