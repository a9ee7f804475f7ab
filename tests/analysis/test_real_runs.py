"""The analysis of files that the simulation wrote."""

import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hpclat
from hpclat.analysis import derive, load
from hpclat.symmetry import complete_basis

MANUAL = Path(__file__).parents[2] / "docs/own-correlators.md"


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


@pytest.mark.parametrize(("group", "beta", "count"), [("SU(2)", 40.0, 360), ("SU(3)", 100.0, 240)])
def test_dressings_are_one_at_weak_coupling(tmp_path, group, beta, count):
    settings = {
        "output": str(tmp_path / "weak.h5"),
        "lattice": {"group": group, "shape": [6, 6, 6], "beta": beta},
        "chain": {"thermalisation": 50, "separation": 2, "configurations": count},
        "gauge_fixing": {"centre": "real", "theta": 1e-10},
        "gluon": {"momenta": [[1, "pi", "m"]], "every": count // 60},
        "ghost": {"momenta": [[2, 3, 1]], "every": count // 15},
        "vertex": {"pairs": [{"p": [1, 1, 0], "q": [0, -2, 1]}], "every": count // 15, "dressing": True},
        "three_gluon": {"pairs": [{"p": [0, 0, 0], "q": [2, 1, 0]}], "dressing": True},
        "triangles": {"p2_max": 9},
    }
    ensemble = load(hpclat.run(settings, quiet=True).output)
    assert not any("Polyakov" in warning for warning in ensemble.warnings) and ensemble.polyakov["modulus"].value > 0.3
    dressings = [ensemble.line(name, ensemble.labels(name)[0]).dressing() for name in ensemble.correlators]
    assert len(dressings) == 4
    for dressing in [*dressings, ensemble.curve("g3", bins=1)]:
        assert (dressing.errors < 0.05).all()
        assert (np.abs(dressing.values - 1) < 0.03 + 3 * dressing.errors).all()


def test_a_script_s_results_need_none_of_its_code(tmp_path, monkeypatch):
    """The manual's four-gluon correlator, and functions of the links."""
    monkeypatch.chdir(tmp_path)
    script = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1], script)
    ensemble = load("results/four-gluon.h5")
    assert ensemble.correlators == ["four_gluon"] and list(ensemble.curves) == ["g4"]
    line = ensemble.line("four-gluon", *ensemble.labels("four_gluon"))
    assert line.x_name == "r" and line.part == "real" and list(line.quantities) == ["g4"]
    assert line.reconstruction_ratio("complete").values == pytest.approx(1)
    with h5py.File("results/four-gluon.h5") as file:
        tensor = file["four_gluon/tensor"][:, 1].real
    expected = complete_basis("four-gluon", (6, 6, 8), *line.momenta[1]).form_factors(tensor.mean(axis=0))
    image = ensemble.line("four_gluon", *[[0, 0, -2]] * 3)
    for name, value in list(expected.items())[:5]:
        assert line.form_factor(name, "complete")[1].value == pytest.approx(value)
        assert image.form_factor(name, "complete")[0].value == pytest.approx(value)

    def corner(links):
        return links[0, 0, 0, :, 0, :2]

    def trace(links):
        return links[..., 0, 0].real.mean()

    settings = {key: script["settings"][key] for key in ("lattice", "chain")} | {
        "output": "f.h5",
        "corner": {"every": 2},
    }
    both = load(
        hpclat.run(settings, correlators=[corner, trace], quiet=True).output, "results/four-gluon.h5", discard=4
    )
    assert both.functions == ["corner", "trace"] and both.correlators == ["four_gluon"]
    with h5py.File("f.h5") as file:
        corners, traces = file["corner/value"][2:], file["trace/value"][4:]
    assert both.function("corner")[2, 1].imag.value == pytest.approx(corners[:, 2, 1].imag.mean())
    assert both.function("trace").value == pytest.approx(traces.mean())
    assert 0.9 < both.function("trace").dvalue / stats.sem(traces) < 3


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
    apart, together = (np.log(2 * each.plaquette) for each in (load(again), alone))
    difference, expected = apart - together, derive(lambda a, b: a - b, apart, together)
    assert difference.names == expected.names == alone.plaquette.names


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
