"""The spare copy of all that never changes in a results file: HDF5's own records, the attributes and the constants.

One bad block among those would otherwise cost every row. The copy follows the end of the HDF5 file, where HDF5 does
not look. It is a zlib stream, which has a checksum, of stretches that each start with their offset and length.
"""

import os
import struct
import zlib
from collections.abc import Iterable
from pathlib import Path

from hpclat.storage.hdf5 import Patches

MARK = b"hpclat spare copy"
STRETCH = struct.Struct("<QQ")
TRAILER = struct.Struct(f"<Q{len(MARK)}s")  # the stream's length, and the mark
GAP = 4096  # bytes, so that no block of a disk holds some of both copies


def append_spare(path: Path, changing: Iterable[tuple[int, int]]) -> None:
    """Copy all of the file but the stretches, each an offset and a length, whose bytes will change."""
    packer, stream, start = zlib.compressobj(level=1), b"", 0
    with path.open("r+b") as file:
        end = file.seek(0, os.SEEK_END)
        for offset, length in [*sorted(changing), (end, 0)]:
            if offset > start:
                file.seek(start)
                stream += packer.compress(STRETCH.pack(start, offset - start) + file.read(offset - start))
            start = offset + length
        stream += packer.flush()
        file.seek(end)
        file.write(bytes(GAP) + stream + TRAILER.pack(len(stream), MARK))


def read_spare(path: Path) -> Patches:
    """The stretches by their offsets. There are none if the copy is missing or damaged."""
    if not path.is_file() or (end := path.stat().st_size - TRAILER.size) < 0:
        return {}
    with path.open("rb") as file:
        file.seek(end)
        length, mark = TRAILER.unpack(file.read())
        if mark != MARK or length > end:
            return {}
        file.seek(end - length)
        try:
            stream = zlib.decompress(file.read(length))
        except zlib.error:
            return {}
    patches, place = {}, 0
    while place < len(stream):
        offset, length = STRETCH.unpack_from(stream, place)
        place += STRETCH.size + length
        patches[offset] = stream[place - length : place]
    return patches
