"""Each rank reads and writes its own block, on every grid that fits."""

import errno
from pathlib import Path

import h5py
import numpy as np
import pytest
from fields import spread_out
from plain import distance_from_group, matrices
from storage import by_hand
from storage.by_hand import VARIANTS, WRITTEN, nersc, random_links

from hpclat import load_links
from hpclat.errors import InputError, StorageError
from hpclat.lattice.decomposition import Decomposition, grids
from hpclat.lattice.world import World
from hpclat.simulation.files import save_links
from hpclat.storage.configurations import file_layout, inspect, read_block, write_block, writing

pytestmark = pytest.mark.mpi

# One for each way of finding a rank's links in a file. How a link is spelt does not depend on the ranks.
WAYS = [
    *(f"su2 {name}" for name in ("nersc-32<", "scidac-64", "hirep-quaternions", "npy-fortran-big-32", "hdf5-big")),
    *(f"su3 {name}" for name in ("ildg-short", "milc-64", "milc-listed", "openqcd", "npy", "hdf5-uneven-chunks")),
]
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


@pytest.mark.parametrize("variant", WAYS)
def test_reading(world, path, variant):
    colours, make, precision = VARIANTS[variant]
    links = random_links(SHAPE, colours=colours)
    world.on_root(lambda: path.write_bytes(make(links)))
    header = inspect(world, path)
    for decomposition in some_decompositions(world, SHAPE):
        block = header.group.as_array(read_block(header, decomposition))
        assert np.abs(block - links[decomposition.slices]).max() <= precision
        assert distance_from_group(block) < 5e-12


@pytest.mark.parametrize(
    ("colours", "format", "shape"),
    [*((*written, SHAPE) for written in WRITTEN), (2, "hdf5", (6, 4)), (2, "npy", (2, 6, 4))],
)
def test_writing(world, path, colours, format, shape):
    links = random_links(shape, colours=colours)
    for decomposition in some_decompositions(world, shape):
        save_links(path, spread_out(decomposition, links), format=format)
        assert np.abs(load_links(path) - links).max() <= (2e-7 if format == "milc" else 0)  # by each rank alone
        world.any(False)  # all have read it before it is replaced


def test_openqcd_whose_links_lie_with_the_neighbours_on_every_grid(world, path):
    shape = (4, 2, 6, 4)
    links = random_links(shape, colours=3)
    expected = by_hand.openqcd(links)
    for grid in grids(shape, world.size):
        decomposition = Decomposition(world, shape, grid)
        save_links(path, spread_out(decomposition, links), format="openqcd")
        assert path.read_bytes()[24:] == expected[24:]
        header = inspect(world, path)
        assert np.array_equal(header.group.as_array(read_block(header, decomposition)), links[decomposition.slices])


@pytest.mark.parametrize("kind", by_hand.BOUNDARIES)
def test_boundaries_are_named_on_every_grid(world, path, kind):
    world.on_root(lambda: path.write_bytes(by_hand.openqcd(by_hand.bounded(random_links(SHAPE, colours=3), kind))))
    for decomposition in some_decompositions(world, SHAPE):
        with pytest.raises(InputError, match=f"it has {kind} boundaries"):
            read_block(inspect(world, path), decomposition)


def test_both_routes_write_the_native_file_of_a_single_process(world, path, monkeypatch):
    options = {"beta": 2.3, "number": 4, "attributes": {"gauge": "Landau"}}
    alone = path.with_name("alone")
    world.on_root(lambda: write_block(alone, Decomposition(World(), SHAPE), LINKS, **options))
    decomposition = Decomposition(world, SHAPE)
    for route in writing.fill, writing.through_mpi_io:  # the first takes the mpio driver where h5py has it
        monkeypatch.setattr(writing, "fill", route)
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
        read_block(inspect(world, path), Decomposition(world, SHAPE))


def test_a_file_cut_after_its_header_was_read_is_refused_on_every_rank(world, path):
    world.on_root(lambda: path.write_bytes(nersc(LINKS)))
    header = inspect(world, path)
    world.on_root(lambda: path.write_bytes(nersc(LINKS)[:-8]))
    with pytest.raises(InputError, match="truncated"):
        read_block(header, Decomposition(world, SHAPE))


def test_a_full_disk_fails_on_every_rank_and_keeps_the_old_file(world, path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writing, "reserve", full)
    world.on_root(lambda: path.write_bytes(b"old"))
    decomposition = Decomposition(world, SHAPE)
    with pytest.raises(StorageError, match=r"cannot write .*cfg: No space left"):
        write_block(path, decomposition, LINKS[decomposition.slices])
    assert world.on_root(lambda: list(map(Path.read_bytes, path.parent.iterdir()))) == [b"old"]
