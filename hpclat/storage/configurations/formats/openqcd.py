"""openQCD's exported fields: T, X, Y, Z and N times the plaquette, then the odd sites with z running fastest.

Each odd site has U_μ(x) and U_μ(x − μ) for μ = t, x, y, z. All is little-endian.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpclat.errors import InputError
from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import encodings, records
from hpclat.storage.configurations.file_layout import TIME_FIRST, FileLayout, Piece, first_link, is_own
from hpclat.storage.configurations.header import (
    Given,
    Header,
    group_of,
    require_four_dimensions,
    require_lattice,
    require_size,
)

SUFFIXES = (".openqcd",)
CHECKSUM = None
GROUP = group_of(3)
HEADER = struct.Struct("<4id")
BLOCK_HEADER = struct.Struct("<12id")  # of `blk_export_cnfg`: the lattice, the block and its corner
# Of `write_cnfg`: the grid of processes, the lattice of each, those of one node, and the writer's place in the grid.
PROCESS_HEADER = struct.Struct("<16i")
Z = 2
ELSEWHERE = -1


class OddSites(FileLayout):
    """An odd site's eight links take the room of two sites: itself and the even one that it is paired with along z."""

    def arranged(self, links: Reals, decomposition: Decomposition) -> Reals:
        x = np.ogrid[decomposition.slices]
        odd, second = sum(x) % 2 == 1, x[Z] % 2 == 1
        result = np.empty_like(links)
        for index, (mu, steps) in enumerate((mu, steps) for mu in TIME_FIRST for steps in (0, -1)):
            half, slot = divmod(index, 4)
            wanted = shifted(links[..., mu, :], decomposition, mu, steps) if steps else links[..., mu, :]
            partners = shifted(wanted, decomposition, Z, -1 if half else 1)
            for values, where in (wanted, odd), (partners, ~odd):
                np.copyto(result[..., slot, :], values, where=(where & (second == half))[..., None])
        return result


LAYOUT = OddSites(np.dtype("<f8"), encodings.MATRIX[GROUP], TIME_FIRST, (0, 1, 2, 3))


def shifted(block: Reals, decomposition: Decomposition, axis: int, step: int) -> Reals:
    """The values at x + step, for a step of ±1. Collective."""
    result = np.roll(block, -step, axis)
    if (comm := decomposition.world.comm) is not None:
        edge = np.moveaxis(result, axis, 0)[-1 if step > 0 else 0]
        face = edge.copy()
        comm.Sendrecv_replace(face, decomposition.neighbour(axis, -step), source=decomposition.neighbour(axis, step))
        edge[...] = face
    return result


def recognises(start: bytes) -> bool:
    """There is no magic number, but four small little-endian integers."""
    return len(start) >= HEADER.size and all(0 < extent < 2**16 for extent in HEADER.unpack_from(start)[:4])


def read_header(path: Path, given: Given) -> Header:
    start, size = records.bytes_at(path, 0, PROCESS_HEADER.size).ljust(PROCESS_HEADER.size), path.stat().st_size
    t, x, y, z, trace = HEADER.unpack_from(start)
    require_whole_field(start, size)
    require_no_photons(t * x * y * z, size)
    require_lattice(shape := (x, y, z, t))
    require_size(f"the lattice {list(shape)}", LAYOUT.size(shape), size - HEADER.size)
    other_cause = ". It is damaged, or has an open and a Schrödinger-functional boundary (open-SF)"
    return Header(path, "openqcd", shape, LAYOUT, HEADER.size, plaquette=trace / GROUP.colours, if_wrong=other_cause)


def require_whole_field(start: bytes, size: int) -> None:
    """openQCD's other two ways to save a field begin with four small integers too."""
    if size == BLOCK_HEADER.size + math.prod(BLOCK_HEADER.unpack_from(start)[4:8]) * LAYOUT.record_size:
        raise InputError("it is one block of a field that openQCD exported in parts: export it as a single file")
    grid, local, on_node, place = np.reshape(PROCESS_HEADER.unpack(start), (4, 4))
    if ((local > 0) & (local < 2**16) & (on_node > 0) & (on_node <= grid) & (place >= 0) & (place < grid)).all():
        raise InputError(
            f"it is the part of one process, out of {math.prod(grid.tolist())}, of a field that openQCD saved by "
            "process on local disks: let openQCD export it as a single file"
        )


def require_no_photons(volume: int, size: int) -> None:
    """openQxD appends the U(1) field's plaquette, and a double for each link."""
    photons = 8 * (1 + 4 * volume)
    sizes = {HEADER.size + volume * LAYOUT.record_size + photons: "after its SU(3) links", 16 + photons: "alone"}
    if size in sizes:
        raise InputError(
            f"it is a file of openQxD, with a U(1) field {sizes[size]}. hpclat has no U(1) fields, "
            "nor the C* boundaries that go with them"
        )


def read_records(header: Header, decomposition: Decomposition) -> records.Records:
    for piece, stored in records.fetched(header, pieces_with_border(decomposition)):
        own = piece.in_block != ELSEWHERE
        yield Piece(piece.in_block[own, None], piece.in_file[own.nonzero()[0]]), stored[own, None]


def pieces_with_border(decomposition: Decomposition) -> Iterator[Piece]:
    """The links of an even site lie with its forward neighbours, which may be just beyond the block."""
    shape = np.array(decomposition.shape)[:, None]
    box = zip(decomposition.box(decomposition.position), decomposition.shape, strict=True)
    for x in LAYOUT.sites([range(own.start, own.stop + (len(own) < extent)) for own, extent in box]):
        x = x[:, x.sum(axis=0) % 2 == 1] % shape
        in_block = np.full((x.shape[1], len(TIME_FIRST), 2), ELSEWHERE)
        for index, mu in enumerate(TIME_FIRST):
            behind = x.copy()
            behind[mu] = (x[mu] - 1) % shape[mu]
            for side, y in enumerate([x, behind]):
                own = is_own(y, decomposition)
                in_block[own, index, side] = first_link(y[:, own], decomposition) + mu
        if (needed := (in_block != ELSEWHERE).any(axis=(1, 2))).any():
            yield Piece(in_block[needed].reshape(-1, 8), LAYOUT.position(x[:, needed], decomposition.shape) // 2)


def written_layout(dimensions: int, group: Group) -> FileLayout:
    require_four_dimensions("openQCD", dimensions)
    if group != GROUP:
        raise InputError(f"openQCD's format holds {GROUP} links only, and these are {group}")
    return LAYOUT


def frame(header: Header) -> tuple[bytes, bytes]:
    assert header.plaquette is not None
    return HEADER.pack(*LAYOUT.in_file_order(header.shape), GROUP.colours * header.plaquette), b""
