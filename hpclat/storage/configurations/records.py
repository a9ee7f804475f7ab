"""Fetching the records of one rank's block from a file. Nothing here communicates.

No read is buffered: Python's buffer is one block of the file system, which on Lustre is megabytes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition, share
from hpclat.storage.configurations.file_layout import Piece
from hpclat.storage.configurations.header import Header

Records = Iterator[tuple[Piece, NDArray[Any]]]

SLABS = 4  # more would take less memory, but decompress the same chunks more often


def bytes_at(path: Path, offset: int, size: int) -> bytes:
    """Fewer, if the file ends before."""
    with path.open("rb", buffering=0) as file:
        file.seek(offset)
        return file.read(size)


def from_bytes(header: Header, decomposition: Decomposition) -> Records:
    """From a file in which the records follow one another."""
    return fetched(header, header.layout.pieces(decomposition))


def fetched(header: Header, pieces: Iterable[Piece]) -> Records:
    """With one read for each run of adjacent records."""
    layout = header.layout
    with header.path.open("rb", buffering=0) as file:
        for piece in pieces:
            records = np.empty((*piece.in_block.shape, layout.encoding.reals), layout.dtype)
            starts = np.flatnonzero(np.diff(piece.in_file, prepend=-2) != 1).tolist()
            for start, stop in pairwise([*starts, len(records)]):
                file.seek(header.offset + int(piece.in_file[start]) * records.strides[0])
                if file.readinto((run := records[start:stop]).data) != run.nbytes:
                    raise InputError("it was truncated while being read")
            yield piece, records


def from_array(header: Header, decomposition: Decomposition, array: Any) -> Records:
    """From the whole lattice's array, of which a library reads what is sliced."""
    layout, (first, *others) = header.layout, decomposition.box(decomposition.position)
    assert header.order is not None
    for part in filter(None, (share(first, SLABS, index) for index in range(SLABS))):
        slab = np.ascontiguousarray(
            header.order.box_of(array, [slice(part.start, part.stop), *decomposition.slices[1:]])
        )
        records = slab.view(layout.dtype).reshape(-1, decomposition.dimensions, layout.encoding.reals)
        for x in layout.sites([part, *others]):
            yield layout.piece(x, decomposition), records[: x.shape[1]]
            records = records[x.shape[1] :]
        del slab, records
