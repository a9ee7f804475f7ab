"""Files that other codes wrote. They are not ours to distribute, so they lie beside the repository or nowhere."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import hpclat
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.simulation.files import load_links
from hpclat.storage.configurations import inspect

FOLDER = Path(__file__).parents[3] / "shared/formats"

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason=f"no other codes' files in {FOLDER}")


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


SAME_FIELD = ".nersc", "-3x3.nersc", "-small.nersc", "-landau.nersc", ".ildg", ".scidac", ".hirep", "-by-glu.milc"


@pytest.mark.parametrize(
    ("name", "shape", "expected", "precision"),  # the plaquettes are from before re-unitarising
    [
        *((f"su3/4x4x6x8{kind}", (4, 4, 6, 8), 0.604037574999337, 1e-13) for kind in SAME_FIELD),
        *((f"su3/4x4x6x8{kind}", (4, 4, 6, 8), 0.604037574999337, 1e-9) for kind in (".milc", "-by-milc.nersc")),
        *((f"su3/lat.sample.l4444{kind}", (4,) * 4, 0.594850158947151, 1e-8) for kind in ("", ".ildg", ".scidac")),
        ("4x4x4x4-su3.nersc", (4, 4, 4, 4), 0.594850158947151, 1e-8),
        ("su3/4x4x6x8.openqcd", (4, 4, 6, 8), 0.592367031872599, 1e-13),
        ("su3/lat.sample.l4448", (4, 4, 4, 8), 0.569055724369011, 1e-8),
        ("su3/GF_555_6.1", (6, 6, 6, 6), 0.501745775251028, 1e-6),
        ("su3/lat.400.nersc", (4, 4, 4, 8), 0.598545559082641, 1e-13),
        ("su3/weak_field.lime", (4, 4, 4, 8), 0.994804132266700, 1e-13),
    ],
)
def test_su3_shape_checksum_and_plaquette(world, name, shape, expected, precision):
    header = inspect(world, FOLDER / name)
    assert (header.group.name, header.shape) == ("SU(3)", shape)
    assert (header.checksum is None) == name.endswith((".hirep", ".openqcd", "-su3.nersc"))
    assert plaquette(load_links(header, Decomposition(world, shape))) == pytest.approx(expected, abs=precision)


@pytest.fixture
def measured(world, tmp_path):
    """The results of `measure`, with the sections of a run file."""

    def measure(name, **sections):
        output = world.broadcast(tmp_path) / "out.h5"
        hpclat.measure({"output": str(output)} | sections, [FOLDER / name], quiet=True)
        return h5py.File(output, locking=False)

    return measure


@pytest.mark.parametrize(("group", "functional"), [("", 0.825217038393812), ("su3/", 0.821308957603663)])
def test_the_propagator_is_a_quarter_of_glus(measured, group, functional):
    table = np.loadtxt(FOLDER / f"{group}4x4x6x8-landau.gluon.txt")
    momenta = table[:, :4].astype(int)
    with measured(f"{group}4x4x6x8-landau.nersc", gluon={"momenta": momenta.tolist(), "average": False}) as file:
        assert file["gauge_fixing/functional"][0] == pytest.approx(functional, abs=1e-13)
        propagator = np.einsum("pmm->p", file["gluon/tensor"][0]) / np.where(momenta.any(axis=1), 3, 4)
    np.testing.assert_allclose(4 * propagator, table[:, 4], rtol=1e-10)


def test_the_su3_ghost_propagator_is_leonardyms(measured):
    table = np.loadtxt(FOLDER / "su3/4x4x6x8-landau.ghost.txt")
    ghost = {"momenta": table[:, :4].astype(int).tolist(), "average": False}
    with measured("su3/4x4x6x8-landau.nersc", ghost=ghost, solver={"tolerance": 1e-12}) as file:
        np.testing.assert_allclose(file["ghost/value"][0], table[:, 4], rtol=1e-9)


@pytest.mark.parametrize("name", ["su3/4x4x6x8.milc", "su3/GF_555_6.1"])
def test_32_bit_links_fix_like_any_others(measured, name):
    with measured(name, gluon={"momenta": [[1, 0, 0, 0]]}) as file:
        assert file["gauge_fixing/steps"][0] > 0 and file["gauge_fixing/theta"][0] <= 1e-14
