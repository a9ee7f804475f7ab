"""Files that GLU and HiRep wrote. They are not ours to distribute, so they lie beside the repository or nowhere."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import hpclat
from hpclat.errors import InputError
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.simulation.files import load_links
from hpclat.storage.configurations import inspect

FOLDER = Path(__file__).parents[3] / "shared/formats"

pytestmark = [pytest.mark.mpi, pytest.mark.skipif(not FOLDER.is_dir(), reason=f"no other codes' files in {FOLDER}")]


@pytest.mark.parametrize(
    ("name", "expected", "has_checksum"),
    [
        *((f"4x6x8{kind}.nersc", 0.795093546742691, True) for kind in ("", "-2x2", "-small")),
        *((f"4x4x6x8{kind}", 0.610954376891431, True) for kind in (".nersc", ".ildg", ".scidac", "-landau.nersc")),
        ("4x4x6x8.hirep", 0.6074655516825785, False),
        ("8x8x8x16-matrices.hirep", 0.588338405663378, False),
    ],
)
def test_shape_checksum_and_plaquette(world, name, expected, has_checksum):
    header = inspect(world, FOLDER / name)
    assert name.startswith("x".join(map(str, header.shape)))
    assert (header.checksum is not None) == has_checksum
    assert plaquette(load_links(header, Decomposition(world, header.shape))) == pytest.approx(expected, abs=1e-13)


def test_su3_is_refused_by_name(world):
    with pytest.raises(InputError, match=r"su3.nersc: it holds SU\(3\)"):
        inspect(world, FOLDER / "4x4x4x4-su3.nersc")


def test_the_propagator_is_a_quarter_of_glus(world, tmp_path):
    table = np.loadtxt(FOLDER / "4x4x6x8-landau.gluon.txt")
    momenta, folder = table[:, :4].astype(int), world.broadcast(tmp_path)
    run = f'output = "{folder}/out.h5"\ngluon = {{ momenta = {momenta.tolist()}, average = false }}'
    world.on_root(lambda: (folder / "run.toml").write_text(run))
    hpclat.measure(folder / "run.toml", [FOLDER / "4x4x6x8-landau.nersc"])
    with h5py.File(folder / "out.h5", locking=False) as file:
        assert file["gauge_fixing/functional"][0] == pytest.approx(0.825217038393812, abs=1e-13)
        propagator = np.einsum("pmm->p", file["gluon/tensor"][0]) / np.where(momenta.any(axis=1), 3, 4)
    np.testing.assert_allclose(4 * propagator, table[:, 4], rtol=1e-10)
