"""The routes by which the ranks' links reach a file that has been laid out. All leave the same bytes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from hpclat.errors import StorageError, describe
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World
from hpclat.storage.configurations.encodings import Reals
from hpclat.storage.configurations.header import Header


def fill(unfinished: Header, decomposition: Decomposition, links: Reals, name: Path) -> None:
    """Write this rank's links into the unfinished file. Errors speak of it by its final `name`."""
    if decomposition.world.size == 1:
        route = alone
    elif unfinished.format == "hdf5" and h5py.get_config().mpi:
        route = through_mpio_driver
    else:
        route = through_mpi_io
    route(unfinished, decomposition, links, name)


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


def alone(unfinished: Header, decomposition: Decomposition, links: Reals, name: Path) -> None:
    with writing_together(decomposition.world, name), unfinished.path.open("r+b") as file:
        file.seek(unfinished.offset)
        for piece in unfinished.layout.pieces(decomposition):
            file.write(unfinished.layout.records(links, piece).data)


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
