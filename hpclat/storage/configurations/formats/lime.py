"""LIME, the container of ILDG and SciDAC files: typed records, each padded to a multiple of eight bytes."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from hpclat.errors import InputError

MAGIC = bytes.fromhex("456789ab")
HEAD = struct.Struct(">4sHHQ128s")  # magic, version, flags, length, type
BEGINS_MESSAGE = 0x8000
ENDS_MESSAGE = 0x4000


class Record(NamedTuple):
    type: str
    offset: int  # of its content
    length: int


def scan(file: BinaryIO) -> Iterator[Record]:
    """Every record, each checked to lie within the file."""
    size, position = file.seek(0, os.SEEK_END), 0
    while position < size:
        file.seek(position)
        start = file.read(HEAD.size)
        if not MAGIC.startswith(start[: len(MAGIC)]):
            raise InputError(f"it is damaged: no LIME record starts at byte {position}")
        if len(start) < HEAD.size:
            raise InputError(f"it is truncated within the LIME record at byte {position}")
        *_, length, name = HEAD.unpack(start)
        record = Record(name.partition(b"\0")[0].decode("latin-1"), position + HEAD.size, length)
        position = record.offset + length + -length % 8
        if position > size:
            raise InputError(f"it is truncated: its record {record.type!r} ends at byte {position}, the file at {size}")
        yield record


def head(type: str, length: int, flags: int = 0) -> bytes:
    return HEAD.pack(MAGIC, 1, flags, length, type.encode())


def record(type: str, text: str, flags: int = 0) -> bytes:
    content = text.encode()
    return head(type, len(content), flags) + content + bytes(-len(content) % 8)
