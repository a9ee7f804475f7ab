"""Where the ranks share no file locks, the first one writes the same file for all."""

import errno
import fcntl
import tracemalloc
from functools import partial

import pytest
from storage.by_hand import random_links

from hpclat.errors import StorageError
from hpclat.groups import GROUPS
from hpclat.lattice.decomposition import Decomposition, grids
from hpclat.lattice.world import World
from hpclat.storage.configurations import FORMATS, file_layout, write_block, writing

pytestmark = pytest.mark.mpi

SHAPE = (4, 2, 6, 8)
SU3 = GROUPS["SU(3)"]  # which every format can hold


@pytest.fixture
def path(world, tmp_path):
    return world.broadcast(tmp_path) / "cfg"


@pytest.fixture
def local_locks(world, monkeypatch):
    """The last rank is on another node, whose locks are its own."""
    monkeypatch.setattr(file_layout, "SITES_PER_PIECE", 70)
    if world.rank == world.size - 1:
        monkeypatch.setattr(fcntl, "lockf", lambda *_: None)
    for route in "through_mpi_io", "through_mpio_driver":
        monkeypatch.setattr(writing, route, lambda *_: pytest.fail("the ranks wrote together"))


def test_the_locks_of_a_local_disk_are_shared(world, path):
    world.on_root(path.touch)
    assert writing.locks_are_shared(world, path)


@pytest.mark.parametrize("format", FORMATS)
def test_the_file_is_that_of_a_single_process(world, path, format, local_locks):
    links, alone = random_links(SHAPE, colours=3).view(float).reshape(*SHAPE, 4, -1), path.with_name("alone")
    write = partial(write_block, group=SU3, format=format, plaquette=0.5)
    world.on_root(lambda: write(alone, Decomposition(World(), SHAPE), links))
    fitting = list(grids(SHAPE, world.size))
    for grid in fitting[0], fitting[-1]:
        decomposition = Decomposition(world, SHAPE, grid)
        write(path, decomposition, links[decomposition.slices])
        size = FORMATS[format].written_layout(4, SU3).size(SHAPE)  # headers may hold a rounded sum
        assert world.on_root(lambda size=size: path.read_bytes()[-size:] == alone.read_bytes()[-size:])


def test_no_rank_holds_another_block(world, path, local_locks):
    decomposition = Decomposition(world, (64 * world.size, 128))
    links = random_links(decomposition.local_shape)
    tracemalloc.start()
    write_block(path, decomposition, links)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < links.nbytes / 2


def test_a_failure_of_the_writer_reaches_every_rank(world, path, local_locks, monkeypatch):
    def exceed_quota(unfinished, pieces):
        next(pieces)
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(writing, "write_pieces", exceed_quota)
    decomposition = Decomposition(world, SHAPE)
    with pytest.raises(StorageError, match=r"cannot write .*cfg: Disk quota exceeded"):
        write_block(path, decomposition, random_links(SHAPE)[decomposition.slices])
    assert not world.on_root(lambda: list(path.parent.glob("*cfg*")))
