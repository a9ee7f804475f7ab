"""LIME, the container of ILDG and SciDAC files: typed records, each padded to a multiple of eight bytes."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hpclat.errors import InputError
from hpclat.storage.configurations.header import Entries
from hpclat.storage.configurations.records import bytes_at

MAGIC = bytes.fromhex("456789ab")
HEAD = struct.Struct(">4sHHQ128s")  # magic, version, flags, length, type
BEGINS_MESSAGE = 0x8000
ENDS_MESSAGE = 0x4000
LONGEST_XML = 1 << 16


class Record(NamedTuple):
    type: str
    offset: int  # of its content
    length: int


class Contents:
    """A file's records, and the XML in them. A parser will not do for that: GLU's is not well-formed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb", buffering=0) as file:
            self.records = list(scan(file))

    def of_type(self, *types: str) -> list[Record]:
        return [record for record in self.records if record.type in types]

    def texts(self, *types: str) -> Iterator[str]:
        for record in self.of_type(*types):
            yield bytes_at(self.path, record.offset, min(record.length, LONGEST_XML)).decode("latin-1")

    def elements(self, *types: str, root: str = "") -> Entries:
        """The innermost ones."""
        texts = (text for text in self.texts(*types) if f"<{root}" in text)
        return Entries(pair for text in texts for pair in re.findall(r"<(\w+)>([^<]*)</\1>", text))

    def vector(self, type: str, name: str) -> str:
        """The items of a list as Grid writes it, with spaces between them."""
        inner = "".join(self.texts(type)).partition(f"<{name}>")[2].partition(f"</{name}>")[0]
        return " ".join(re.findall(r"<elem>([^<]*)</elem>", inner))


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
