"""The analysis of files that the simulation wrote."""

import h5py
import numpy as np
import pandas as pd
import pytest

import hpclat
from hpclat.analysis import derive, load


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("real") / "weak.h5"
    pairs = [{"p": [1, 1, 0], "q": [0, -2, "m"]}, {"p": [0, 0, 1], "q": [0, 0, 2]}]
    settings = {
        "output": str(path),
        "lattice": {"shape": [6, 6, 6], "beta": 200.0},
        "chain": {"thermalisation": 50, "separation": 3, "configurations": 120},
        "gluon": {"momenta": [[1, "pi", "m"]], "images": True},
        "ghost": {"momenta": [[2, 3, 1]], "every": 2},
        "vertex": {"pairs": pairs, "every": 2, "dressing": True, "images": True},
        "three_gluon": {"pairs": pairs, "images": True},
        "keep": {"folder": str(path.with_name("kept")), "every": 10},
    }
    hpclat.run(settings, quiet=True)
    return path


def test_dressings_are_one_at_weak_coupling(path):
    ensemble = load(path)
    for correlator in ("gluon", "ghost", "vertex"):
        dressing = ensemble.line(correlator, ensemble.labels(correlator)[0]).dressing()
        assert (dressing.errors < 0.05).all()
        assert (np.abs(dressing.values - 1) < 0.03 + 3 * dressing.errors).all()


def test_su3_dressings_are_one_at_weak_coupling(tmp_path):
    settings = {
        "output": str(tmp_path / "su3.h5"),
        "lattice": {"group": "SU(3)", "shape": [6, 6, 6], "beta": 600.0},
        "chain": {"thermalisation": 30, "separation": 2, "configurations": 40},
        "gluon": {"momenta": [[1, "pi", "m"]]},
        "ghost": {"momenta": [[2, 3, 1]], "every": 2},
        "vertex": {"pairs": [{"p": [1, 1, 0], "q": [0, -2, 1]}], "every": 2, "dressing": True},
    }
    ensemble = load(hpclat.run(settings, quiet=True).output)
    assert ensemble.name == "SU(3) 6x6x6 beta=600" and ensemble.spacing.value > 0
    for correlator in ensemble.correlators:
        dressing = ensemble.line(correlator, ensemble.labels(correlator)[0]).dressing()
        assert (dressing.errors < 0.05).all()
        assert (np.abs(dressing.values - 1) < 0.03 + 3 * dressing.errors).all()


@pytest.mark.parametrize("correlator", ["gluon", "vertex", "three_gluon"])
def test_the_complete_basis_is_exact_and_images_average_to_what_is_stored(path, correlator):
    ensemble = load(path)
    line = ensemble.line(correlator, ensemble.labels(correlator)[0])
    assert line.reconstruction_ratio("complete").values == pytest.approx(1, abs=1e-9)
    assert line.is_complete("transverse").all() and not line.is_complete("continuum").all()
    name = line.names("transverse")[0]
    stored, again = (each.form_factor(name, "transverse").values for each in (line, line.averaged("orbit")))
    assert again == pytest.approx(stored, rel=1e-9, nan_ok=True)
    assert line.symmetry_test("permutations").p_value.min() > 1e-3


def test_single_vertex_and_its_real_part(path):
    line = load(path).line("vertex", [1, 1, 0], [0, -2, "m"])
    with h5py.File(path) as file:
        bare = file["vertex/images"][:, :3, 0, 2].mean(axis=0)
    assert line.averaged("none").component(2).values == pytest.approx(bare.imag)
    assert line.averaged("none").component(2, part="real").values == pytest.approx(bare.real)
    assert np.abs(line.averaged("reflections").component(2, part="real").values).max() < 1e-6 * np.abs(bare).max()


def test_what_vanishes_by_symmetry_has_no_ratio(path):
    line = load(path).line("vertex", [0, 0, 1], [0, 0, 2])
    assert "0/0" in line.reconstruction_ratio("continuum")[0].reason
    assert "no transverse part" in line.dressing()[0].reason
    assert "denominator vanishes" in (1 / line.component(2))[0].reason


def test_measuring_kept_configurations_again_is_no_new_replica(path):
    again = path.with_name("again.h5")
    files = [file for file in path.with_name("kept").glob("*.h5") if not file.stem.endswith("50")]
    hpclat.measure({"output": str(again), "gluon": {"momenta": [[1, 2, 3]]}}, files, quiet=True)
    assert list(load(again).history().configuration) == [10, 20, 30, 40, *range(60, 121, 10)]
    both, alone = load(path, again), load(path)
    assert both.configurations == 120 and both.plaquette.dvalue == alone.plaquette.dvalue
    assert any("11 configurations in common" in warning for warning in both.warnings)
    assert load(again).plaquette.names == alone.plaquette.names


def test_one_more_correlator_from_the_same_seed(tmp_path):
    chain = {"lattice": {"shape": [4, 4, 4], "beta": 30.0}, "chain": {"thermalisation": 20, "configurations": 30}}
    gluon, ghost = {"gluon": {"momenta": [[1, 1, 0]]}}, {"ghost": {"momenta": [[1, 1, 0]], "every": 2}}
    for name, sections in {"gluon": gluon, "ghost": ghost, "both": gluon | ghost}.items():
        hpclat.run({"output": str(tmp_path / f"{name}.h5"), **chain, **sections}, quiet=True)

    def coupling(first, second):
        Z, J = first.line("gluon", "listed").dressing(), second.line("ghost", "listed").dressing()
        return (Z * J**2)[0].value, (Z * J**2)[0].dvalue

    first, second, single = (load(tmp_path / f"{name}.h5") for name in ("gluon", "ghost", "both"))
    merged = load(*first.paths, *second.paths)
    assert derive(lambda a, b: a - b, first.plaquette, second.plaquette).dvalue == 0
    assert coupling(first, second) == coupling(merged, merged) == pytest.approx(coupling(single, single), rel=1e-9)
    pd.testing.assert_frame_equal(merged.history(), single.history(), check_dtype=False)
