"""Fetching the records of one rank's block from a file. Nothing here communicates."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations.file_layout import Piece
from hpclat.storage.configurations.header import Header

Records = Iterator[tuple[Piece, NDArray[Any]]]


def from_bytes(header: Header, decomposition: Decomposition) -> Records:
    """From a file in which the records follow one another, with one read for each run of adjacent ones."""
    layout = header.layout
    with header.path.open("rb", buffering=0) as file:
        for piece in layout.pieces(decomposition):
            records = np.empty((len(piece.in_file), len(layout.directions), layout.encoding.reals), layout.dtype)
            starts = np.flatnonzero(np.diff(piece.in_file, prepend=-2) != 1)
            for site, run in zip(piece.in_file[starts].tolist(), np.split(records, starts)[1:], strict=True):
                file.seek(header.offset + site * layout.record_size)
                if file.readinto(run.data) != run.nbytes:
                    raise InputError("it was truncated while being read")
            yield piece, records


def from_array(header: Header, decomposition: Decomposition, block: NDArray[Any]) -> Records:
    """From a block that a library has read."""
    records = block.view(header.layout.dtype).reshape(-1, decomposition.dimensions, header.group.components)
    for piece in header.layout.pieces(decomposition):
        yield piece, records[piece.in_block]
