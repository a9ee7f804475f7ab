"""Reading an HDF5 file of any kind. Complaints leave the file's name to the caller."""

import io
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from stat import S_ISREG
from typing import Any

import h5py
import numpy as np

from hpclat.errors import InputError

SIGNATURE = b"\x89HDF\r\n\x1a\n"
HEAP = b"GCOL\x01\0\0\0"  # starts each collection of the heap that holds strings of variable length
HEAP_HEADER = struct.Struct("<H6xQ")  # of the collection and of each object in it: a number and a size

Patches = Mapping[int, bytes]  # what to read in place of the file's own bytes, by offset


class LaterVersionError(InputError):
    """The file is not damaged, but newer than this hpclat."""


class Source(io.BufferedReader):
    """The bytes that HDF5 is given: those of the file, then zeros up to `length`, with any patches laid over them."""

    def __init__(self, path: Path, patches: Patches, length: int) -> None:
        # A real buffer would round each small read up to the file system's block, which on Lustre is megabytes. A raw
        # file will not do either: it may read less than is asked, always so above 2 GB, and h5py would not notice.
        super().__init__(path.open("rb", buffering=0), buffer_size=1)
        self.patches, self.length = patches, max(length, os.fstat(self.fileno()).st_size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(self.length + offset) if whence == os.SEEK_END else super().seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self.tell()
        self._fill(view, start)
        if view[: len(HEAP)] == HEAP and not self._is_sound_heap(start):
            view[: len(HEAP)] = bytes(len(HEAP))  # HDF5 then refuses it
        self.seek(start + len(view))
        return len(view)

    def _fill(self, view: memoryview, start: int) -> None:
        self.seek(start)
        count = super().readinto(view)
        view[count:] = bytes(len(view) - count)
        for offset, patch in self.patches.items():
            first, last = max(offset, start), min(offset + len(patch), start + len(view))
            if first < last:
                view[first - start : last - start] = patch[first - offset : last - offset]

    def _is_sound_heap(self, start: int) -> bool:
        """The heap has no checksum, and HDF5 walks it for ever, deaf to signals, if an object's size is zero."""
        header = memoryview(bytearray(HEAP_HEADER.size))
        self._fill(header, start)
        place, end = start + len(header), start + HEAP_HEADER.unpack(header)[1]
        while place + len(header) <= end <= self.length:
            self._fill(header, place)
            number, size = HEAP_HEADER.unpack(header)
            step = len(header) + -(-size // 8) * 8 if number else size  # number 0 is the free space
            if step < len(header):
                return False
            place += step
        return place <= end <= self.length


@contextmanager
def opened(path: Path, patches: Patches | None = None, length: int = 0) -> Iterator[h5py.File]:
    """Through a plain file, so that HDF5 takes no lock and minds neither a running job nor a notebook's handle.

    A file that is shorter than `length` is read as if zeros followed.
    """
    if not S_ISREG(path.stat().st_mode):
        raise InputError("it is not a regular file")
    with Source(path, patches or {}, length) as source:
        is_hdf5 = bool(patches) or source.read(len(SIGNATURE)) == SIGNATURE
        with understanding(is_hdf5), h5py.File(source, "r") as file:
            yield file


@contextmanager
def understanding(is_hdf5: bool = True) -> Iterator[None]:
    """Damage shows as any of these exceptions, in h5py or in what makes sense of its answers."""
    try:
        yield
    except (OSError, RuntimeError, KeyError, IndexError, ValueError, TypeError, OverflowError) as error:
        cause = f"it is truncated or damaged (HDF5 says: {error})" if is_hdf5 else "it is not an HDF5 file"
        raise InputError(cause) from error


def stated_length(path: Path) -> int:
    """Where a file in the format of HDF5 1.8 or later says that it ends. For any other file it is 0."""
    superblock = struct.Struct("<8sB19xQ")
    if not path.is_file():
        return 0
    with path.open("rb", buffering=0) as file:
        signature, version, end = superblock.unpack(file.read(superblock.size).ljust(superblock.size, b"\0"))
    return end if signature == SIGNATURE and version >= 2 and end < 2**62 else 0


def plain(value: Any) -> Any:
    """An attribute as Python's own numbers, strings and lists."""
    value = np.asarray(value).tolist()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def plain_attributes(holder: h5py.HLObject) -> dict[str, Any]:
    return {name: plain(value) for name, value in holder.attrs.items()}


def require_version(found: object, latest: int) -> None:
    if found not in range(1, latest + 1):
        known = " and ".join(map(str, range(1, latest + 1)))
        raise LaterVersionError(f"it has format version {found!r}, and this hpclat reads {known}: upgrade hpclat")
