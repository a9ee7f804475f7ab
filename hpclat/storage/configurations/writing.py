"""Writing a configuration: the root lays out the file, then every rank fills in its own block.

The links reach the file by one of three routes, which all leave the same bytes.
"""

from __future__ import annotations

import fcntl
import logging
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
from numpy.typing import NDArray

from hpclat.errors import StorageError, describe
from hpclat.groups import DEFAULT_GROUP
from hpclat.groups.group import Group, Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World
from hpclat.storage.atomic import replacing, reserve
from hpclat.storage.configurations.formats import FORMATS
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.reading import link_trace
from hpclat.storage.lock import TAKEN

log = logging.getLogger(__name__)


def write_block(
    path: str | Path,
    decomposition: Decomposition,
    links: Reals,
    *,
    group: Group = DEFAULT_GROUP,
    format: str = "hdf5",
    beta: float | None = None,
    number: int | None = None,
    attributes: Mapping[str, Any] | None = None,
    plaquette: float | None = None,
) -> None:
    """Write all ranks' blocks into one file, which takes the place of `path` only once it is complete.

    A format leaves out what it has no room for. HiRep's and openQCD's need the plaquette.
    """
    path, world = Path(path), decomposition.world
    if world.any(links.shape != (*decomposition.local_shape, decomposition.dimensions, group.components)):
        raise ValueError(f"links of shape {links.shape} on a block of {decomposition.local_shape}")
    links = np.ascontiguousarray(links, np.float64)
    layout, checksum = FORMATS[format].written_layout(decomposition.dimensions, group), FORMATS[format].CHECKSUM
    links, total = layout.arranged(links, decomposition), None
    if checksum:
        parts = (checksum.part(layout.records(links, piece), piece.in_file) for piece in layout.pieces(decomposition))
        total = checksum.total(world.gather(checksum.total(parts)))
    header = Header(
        path,
        format,
        decomposition.shape,
        layout,
        beta=beta,
        number=number,
        attributes=dict(attributes or {}),
        checksum=total,
        plaquette=plaquette,
        link_trace=link_trace(decomposition, group, links),
    )
    with ExitStack() as on_success:
        unfinished = header
        with writing_together(world, path):
            if world.is_root:
                unfinished = lay_out(header, on_success.enter_context(replacing(path)))
        fill(world.broadcast(unfinished), decomposition, links, path)
        with writing_together(world, path):
            on_success.close()


def lay_out(header: Header, temporary: Path) -> Header:
    """Write all but the links, and claim the space for them. The result says where they go."""
    before, after = FORMATS[header.format].frame(header)
    end_of_links = len(before) + header.layout.size(header.shape)
    with temporary.open("wb") as file:
        reserve(file.fileno(), end_of_links + len(after))
        file.write(before)
        file.seek(end_of_links)
        file.write(after)
    return replace(header, path=temporary, offset=len(before))


def fill(unfinished: Header, decomposition: Decomposition, links: Reals, name: Path) -> None:
    """Write this rank's links into the unfinished file. Errors speak of it by its final `name`."""
    world = decomposition.world
    if world.size == 1:
        route = through_root
    elif not locks_are_shared(world, unfinished.path):
        warn_of_one_writer(unfinished.path.parent, is_shared=not world.any(not os.access(unfinished.path, os.F_OK)))
        route = through_root
    elif unfinished.format == "hdf5" and h5py.get_config().mpi:
        route = through_mpio_driver
    else:
        route = through_mpi_io
    route(unfinished, decomposition, links, name)


def locks_are_shared(world: World, path: Path) -> bool:
    """Whether a lock that the root takes on a file keeps out every other rank.

    MPI-IO relies on that where ranks write parts of one disk block. It aborts the job if it gets no lock, and may
    lose data if locks hold within each node only, as on NFS mounted with `nolock`.
    """
    with ExitStack() as held:
        if world.on_root(lambda: try_to_lock(path, fcntl.LOCK_EX, held)) != "granted":
            return False
        return not world.any(not world.is_root and try_to_lock(path, fcntl.LOCK_SH, held) != "taken")


def try_to_lock(path: Path, kind: int, held: ExitStack) -> Literal["granted", "taken", "failed"]:
    try:
        fcntl.lockf(held.enter_context(path.open("r+b", buffering=0)), kind | fcntl.LOCK_NB)
    except OSError as error:
        return "taken" if error.errno in TAKEN and not error.filename else "failed"  # `open` names the file
    return "granted"


@cache
def warn_of_one_writer(folder: Path, is_shared: bool) -> None:
    if is_shared:
        log.warning(f"the ranks share no file locks in {folder}, so the first one writes for all, which is slower")
    else:
        log.warning(
            f"not all nodes share the folder {folder}. The first rank writes for all, but the others could not read "
            "a checkpoint there: move the files to a shared folder before you carry on with several nodes"
        )


@contextmanager
def writing_together(world: World, name: Path) -> Iterator[None]:
    """Make one rank's failure to write everyone's. A collective call is safe here if nothing before it can fail."""
    with world.together():
        try:
            yield
        except OSError as error:
            raise StorageError(f"cannot write {name}: {error.strerror or describe(error)}") from error
        except RuntimeError as error:  # from MPI or HDF5, with their call stack below the first line
            raise StorageError(f"cannot write {name}: {' '.join(str(error).split())}") from error


def through_root(unfinished: Header, decomposition: Decomposition, links: Reals, name: Path) -> None:
    """The root alone opens the file, and holds one piece of another rank's block at a time."""
    world, layout = decomposition.world, unfinished.layout
    pieces = world.funnel((piece.in_file, layout.records(links, piece)) for piece in layout.pieces(decomposition))
    with writing_together(world, name):
        try:
            if world.is_root:
                write_pieces(unfinished, pieces)
        finally:
            deque(pieces, maxlen=0)  # the others send here, and a root that has failed must still receive


def write_pieces(unfinished: Header, pieces: Iterable[tuple[NDArray[np.intp], NDArray[Any]]]) -> None:
    """With one write for each run of adjacent records."""
    with unfinished.path.open("r+b") as file:
        for sites, records in pieces:
            starts = np.flatnonzero(np.diff(sites, prepend=-2) != 1)
            for site, run in zip(sites[starts].tolist(), np.split(records, starts)[1:], strict=True):
                file.seek(unfinished.offset + site * unfinished.layout.record_size)
                file.write(run.data)


def through_mpi_io(unfinished: Header, decomposition: Decomposition, links: Reals, name: Path) -> None:
    from mpi4py import MPI

    world, layout = decomposition.world, unfinished.layout
    assert world.comm is not None
    with writing_together(world, name):
        file = MPI.File.Open(world.comm, str(unfinished.path), MPI.MODE_WRONLY)
    record = MPI.BYTE.Create_contiguous(layout.record_size).Commit()
    whole, box, start = map(layout.in_file_order, (decomposition.shape, decomposition.local_shape, decomposition.start))
    block = record.Create_subarray(whole, box, start).Commit()
    try:
        with writing_together(world, name):
            file.Set_view(unfinished.offset, MPI.BYTE, block)
        for piece in layout.pieces(decomposition):
            records, status = layout.records(links, piece), MPI.Status()
            with writing_together(world, name):
                file.Write_all([records.view("u1"), MPI.BYTE], status)
                if status.Get_count() != records.nbytes:  # Open MPI reports a failed write in no other way
                    raise OSError("not all of it reached the disk")
        with writing_together(world, name):
            file.Sync()
    finally:
        block.Free()
        record.Free()
        with writing_together(world, name):
            file.Close()


def through_mpio_driver(unfinished: Header, decomposition: Decomposition, links: Reals, name: Path) -> None:
    world = decomposition.world
    with writing_together(world, name):
        file = h5py.File(unfinished.path, "r+", driver="mpio", comm=world.comm)
    try:
        with writing_together(world, name), (dataset := file["links"]).collective:
            dataset[decomposition.slices] = unfinished.group.as_array(links)
        with writing_together(world, name):
            file.flush()
    finally:
        with writing_together(world, name):
            file.close()
