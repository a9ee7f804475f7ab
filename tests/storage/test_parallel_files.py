"""Each rank reads and writes its own block, on every grid that fits."""

import errno
from pathlib import Path

import h5py
import numpy as np
import pytest
from fields import loaded
from plain import matrices
from storage.by_hand import VARIANTS, nersc, random_links

from hpclat.errors import InputError, StorageError
from hpclat.gauge.links import from_block
from hpclat.groups.su2 import SU2
from hpclat.lattice.decomposition import Decomposition, grids
from hpclat.lattice.world import World
from hpclat.simulation.files import save_links
from hpclat.storage.configurations import FORMATS, block_writer, file_layout, inspect, read_block, routes, write_block

pytestmark = pytest.mark.mpi

SHAPE = (4, 2, 6, 8)
LINKS = random_links(SHAPE)


@pytest.fixture
def path(world, tmp_path):
    return world.broadcast(tmp_path) / "cfg"


@pytest.fixture(autouse=True)
def several_pieces(monkeypatch):
    monkeypatch.setattr(file_layout, "SITES_PER_PIECE", 70)


def some_decompositions(world, shape):
    """Those that cut the first axis, the last, and one between."""
    fitting = list(grids(shape, world.size))
    return [Decomposition(world, shape, grid) for grid in sorted({*fitting[:: len(fitting) // 2 or 1], fitting[-1]})]


@pytest.mark.parametrize("variant", VARIANTS)
def test_reading(world, path, variant):
    make, precision = VARIANTS[variant]
    world.on_root(lambda: path.write_bytes(make(LINKS)))
    header = inspect(world, path)
    for decomposition in some_decompositions(world, SHAPE):
        block = read_block(header, decomposition)
        assert np.abs(block - LINKS[decomposition.slices]).max() <= precision
        assert np.abs(np.linalg.norm(block, axis=-1) - 1).max() < 2e-12


@pytest.mark.parametrize(
    ("format", "shape"), [*((name, SHAPE) for name in FORMATS), ("hdf5", (6, 4)), ("npy", (2, 6, 4))]
)
def test_writing(world, path, format, shape):
    links = random_links(shape)
    for decomposition in some_decompositions(world, shape):
        save_links(path, from_block(decomposition, SU2, links[decomposition.slices]), format=format)
        assert np.array_equal(loaded(path), links)  # by each rank alone
        world.any(False)  # all have read it before it is replaced


def test_both_routes_write_the_native_file_of_a_single_process(world, path, monkeypatch):
    options = {"beta": 2.3, "number": 4, "attributes": {"gauge": "Landau"}}
    alone = path.with_name("alone")
    world.on_root(lambda: write_block(alone, Decomposition(World(), SHAPE), LINKS, **options))
    decomposition = Decomposition(world, SHAPE)
    for route in routes.fill, routes.through_mpi_io:  # the first takes the mpio driver where h5py has it
        monkeypatch.setattr(block_writer, "fill", route)
        write_block(path, decomposition, LINKS[decomposition.slices], **options)
        with h5py.File(path, locking=False) as file, h5py.File(alone, locking=False) as expected:
            assert file["links"].dtype == np.float64
            assert np.array_equal(file["links"], LINKS)
            np.testing.assert_equal(dict(file.attrs), dict(expected.attrs))
        world.any(False)


def test_a_bad_link_in_the_last_block_is_refused_on_every_rank(world, path):
    stored = matrices(LINKS)
    stored[-1, -1, -1, -1, 0] = np.nan
    world.on_root(lambda: path.write_bytes(nersc(LINKS, stored=stored)))
    with pytest.raises(InputError, match=r"site \[3, 1, 5, 7\] holds a NaN"):
        loaded(path, world)


def test_a_file_cut_after_its_header_was_read_is_refused_on_every_rank(world, path):
    world.on_root(lambda: path.write_bytes(nersc(LINKS)))
    header = inspect(world, path)
    world.on_root(lambda: path.write_bytes(nersc(LINKS)[:-8]))
    with pytest.raises(InputError, match="truncated"):
        read_block(header, Decomposition(world, SHAPE))


def test_a_full_disk_fails_on_every_rank_and_keeps_the_old_file(world, path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(block_writer, "reserve", full)
    world.on_root(lambda: path.write_bytes(b"old"))
    decomposition = Decomposition(world, SHAPE)
    with pytest.raises(StorageError, match=r"cannot write .*cfg: No space left"):
        write_block(path, decomposition, LINKS[decomposition.slices])
    assert world.on_root(lambda: list(map(Path.read_bytes, path.parent.iterdir()))) == [b"old"]
