"""`hpclat.load_links` and `hpclat.save_links`."""

import numpy as np
import plain
import pytest
from fields import alone
from launching import python
from storage.by_hand import random_links

import hpclat
from hpclat.lattice.world import World
from hpclat.simulation import files
from hpclat.storage.configurations import inspect

LINKS = random_links((2, 4, 2, 6), colours=3)


def with_one_link(factor):
    links = LINKS.copy()
    links[1, 2, 0, 3, 1] *= factor
    return links


@pytest.mark.parametrize("colours", [2, 3])
def test_there_and_back(tmp_path, colours):
    links = random_links((2, 4, 2, 6), colours=colours)
    given = np.asfortranarray(links)
    hpclat.save_links(str(tmp_path / "a.NERSC"), given, beta=np.float32(6), number=np.int64(3))
    header = inspect(World(), tmp_path / "a.NERSC")
    assert (header.format, header.beta, header.number) == ("nersc", 6.0, 3)
    found = hpclat.load_links(tmp_path / "a.NERSC", np.array([2, 4, 2, 6]))
    assert found.dtype == links.dtype and np.array_equal(found, links) and np.array_equal(given, links)


def test_single_precision_is_unitarised_in_the_file_and_not_in_the_array(tmp_path):
    given = LINKS.astype(np.complex64)
    hpclat.save_links(tmp_path / "a", given, format="NPY")
    assert plain.distance_from_group(np.load(tmp_path / "a")) < 1e-14
    assert np.abs(np.load(tmp_path / "a") - LINKS).max() < 2e-7
    assert np.array_equal(given, LINKS.astype(np.complex64))


@pytest.mark.parametrize(
    ("links", "options", "cause"),
    [
        (LINKS, {"format": None}, "give format="),
        (LINKS, {"format": "cern"}, "unknown format"),
        (LINKS, {"beta": -1}, "beta"),
        (LINKS, {"beta": "6"}, "beta"),
        (LINKS, {"number": 1.5}, "number"),
        (LINKS[1:], {}, "odd extent"),
        (LINKS[0], {}, r"complex128 of shape \(\*lattice, d, 3, 3\)"),
        (LINKS.real, {}, "its array is float64"),
        (None, {}, "its array is object"),
        (with_one_link(1.01), {}, r"site \[1, 2, 0, 3\] is not unitary"),
        (with_one_link(np.nan), {}, "NaN"),
        (random_links((2, 2, 2, 2)), {"format": "milc"}, r"SU\(3\) links only"),
        (random_links((2, 2, 2, 2)), {"format": "openqcd"}, r"SU\(3\) links only"),
        (random_links((2, 2, 2), colours=3), {"format": "openqcd"}, "4 dimensions only"),
    ],
)
def test_saving_refuses_and_keeps_the_old_file(tmp_path, links, options, cause):
    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(hpclat.InputError, match=cause):
        hpclat.save_links(tmp_path / "a", links, **{"format": "hdf5"} | options)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(("shape", "cause"), [((2, 4, 2, 4), r"has the shape \[2, 4, 2, 6\]"), (8, "2, 3 or 4 whole")])
def test_loading_refuses_a_wrong_shape(tmp_path, shape, cause):
    np.save(tmp_path / "a.npy", LINKS)
    with pytest.raises(hpclat.InputError, match=cause):
        hpclat.load_links(tmp_path / "a.npy", shape)


def test_numba_is_imported_on_use_and_mpi_never(tmp_path):
    np.save(tmp_path / "a.npy", LINKS)
    script = """
import sys, hpclat
assert "numba" not in sys.modules
hpclat.save_links("a.openqcd", hpclat.load_links("a.npy"))
assert "mpi4py.MPI" not in sys.modules
"""
    done = python("-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_reading_into_a_field_replaces_its_links_and_halos_but_never_its_group(tmp_path):
    np.save(tmp_path / "a.npy", LINKS)
    header, field = inspect(World(), tmp_path / "a.npy"), alone(random_links((2, 4, 2, 6), seed=1, colours=3))
    assert files.load_links(header, field.layout.decomposition, into=field) is field
    assert np.array_equal(field.data, alone(LINKS).data)
    with pytest.raises(hpclat.InputError, match=r"holds SU\(3\) links, not SU\(2\)"):
        files.load_links(header, field.layout.decomposition, into=alone(random_links((2, 4, 2, 6))))
