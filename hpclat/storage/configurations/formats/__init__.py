"""The file formats, one to a module."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations.checksums import Checksum
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.formats import hirep, ildg, milc, native, nersc, npy, openqcd
from hpclat.storage.configurations.header import Given, Header
from hpclat.storage.configurations.records import Records


class Format(Protocol):
    """What each module provides. All of it is local, and complaints leave the file's name to the caller."""

    @property
    def SUFFIXES(self) -> tuple[str, ...]: ...

    @property
    def CHECKSUM(self) -> Checksum | None: ...

    def recognises(self, start: bytes) -> bool:
        """Whether a file that starts with these bytes is of this format."""

    def read_header(self, path: Path, given: Given) -> Header:
        """The header, checked against the file's size."""

    def read_records(self, header: Header, decomposition: Decomposition) -> Records: ...

    def written_layout(self, dimensions: int, group: Group) -> FileLayout: ...

    def frame(self, header: Header) -> tuple[bytes, bytes]:
        """The bytes to write before the links, and after them."""


# A file is of the first that recognises it, so those without a magic number come last.
FORMATS: dict[str, Format] = {
    "hdf5": native,
    "npy": npy,
    "nersc": nersc,
    "nersc-full": nersc.FULL,
    "ildg": ildg,
    "milc": milc,
    "hirep": hirep,
    "openqcd": openqcd,
}


def format_named_by(path: Path) -> str | None:
    return next((name for name, format in FORMATS.items() if path.suffix.lower() in format.SUFFIXES), None)


def chosen_format(path: Path, format: str | None, option: str) -> str:
    """For a file to be written: the one that the user gave as `option`, or else the one that its suffix names."""
    if format is None and (format := format_named_by(path)) is None:
        raise InputError(f"the name {path} does not tell a format: give {option}, one of {', '.join(FORMATS)}")
    if (chosen := str(format).lower()) not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    return chosen
