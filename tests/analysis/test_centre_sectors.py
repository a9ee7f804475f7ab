import numpy as np
import pytest
from analysis.synthetic import assert_jackknife, write, write_gluon

from hpclat.analysis import Curve, load

SHAPE, COUNT = (16, 16, 16, 4), 200
RNG = np.random.default_rng(0)
NOISE = (RNG.normal(size=COUNT) + 1j * RNG.normal(size=COUNT)) / (3 * 64 * 2**0.5)  # that of independent sites
TURN = np.exp(2j * np.pi / 3)
LATE = np.arange(COUNT) >= 150


def sector_warnings(path, loops, **more):
    write_gluon(path, SHAPE, [(1, 0, 0, 0)], COUNT, polyakov=loops, attributes={"group": "SU(3)"}, **more)
    return " ".join(warning for warning in load(path).warnings if "Polyakov" in warning)


@pytest.mark.parametrize(
    ("loops", "said"),
    [
        (NOISE, None),
        (5 * NOISE, None),
        (0.04 + NOISE, None),
        (np.full(COUNT, np.nan + 0j), None),
        (0.04 * TURN + NOISE, "and lies outside the real sector on 200 of 200"),
        (np.where(LATE, 0.3 * TURN**2, 0.3) + NOISE, "within the run: it lies outside the real sector on 50 of 200"),
        (np.where(LATE, 0.3 * TURN + NOISE, np.nan), "and lies outside the real sector on 50 of 50"),
    ],
)
def test_only_a_large_loop_outside_the_real_sector_is_warned_of(tmp_path, loops, said):
    found = sector_warnings(tmp_path / "a.h5", loops)
    assert said in found if said else not found
    assert not sector_warnings(tmp_path / "b.h5", loops, settings={"gauge_fixing": {"centre": "real"}})


def test_the_loop_leaves_out_what_an_earlier_release_measured(tmp_path):
    loops = 0.01 * TURN + NOISE
    data = load(write(tmp_path / "a.h5", SHAPE, COUNT + 30, polyakov=np.append([np.nan] * 30, loops)), discard=10)
    assert not data.warnings and data.history().polyakov_real.count() == COUNT
    assert_jackknife(
        Curve(range(4), [data.polyakov[name] for name in ("modulus", "real", "imag", "susceptibility")]),
        lambda size, loop, square: np.array([size, loop.real, loop.imag, 16**3 * (square - size**2)]),
        np.abs(loops),
        loops,
        np.abs(loops) ** 2,
    )
    assert "no file has" in load(write(tmp_path / "old.h5", SHAPE, 9)).polyakov["modulus"].reason
