"""What `run` and `measure` store, read with plain h5py and checked against values that hpclat did not compute."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import h5py
import launching
import numpy as np
import plain
import pytest
from cluster.runs import datasets, error_of, options, shorten_run_file
from fields import REFERENCE, VALUES, as_complex, assert_close

import hpclat


def links_of(path):
    return datasets(path)["links"]


def test_the_layout(unbroken):
    found = datasets(unbroken)
    shapes = {
        "plaquette": (6,),
        **{f"gauge_fixing/{name}": (6,) for name in ("functional", "theta", "e6", "steps")},
        "gluon/tensor": (6, 4, 3, 3),
        "ghost/value": (3, 1),
        "vertex/vector": (2, 1, 3),
        "three_gluon/tensor": (6, 1, 3, 3, 3),
    }
    assert {name: found[name].shape for name in shapes} == shapes
    assert [found[name].dtype.kind for name in ("ghost/value", "vertex/vector", "three_gluon/tensor")] == list("fcc")
    assert found["gluon/momenta"].tolist() == [[1, 0, 1], [1, 0, 2], [1, 0, 3], [1, 0, 4]]
    assert (found["vertex/p"].tolist(), found["vertex/q"].tolist()) == ([[1, 0, 1]], [[0, 1, 1]])
    assert (found["ghost/configuration"].tolist(), found["vertex/configuration"].tolist()) == ([2, 4, 6], [3, 6])
    assert found["gauge_fixing/theta"].max() <= 1e-22
    with h5py.File(unbroken) as file:
        attributes = dict(file.attrs)
    assert [attributes[name] for name in ("format_version", "group", "beta")] == [2, "SU(2)", 6.0]
    assert attributes["shape"].tolist() == [6, 4, 8]
    assert json.loads(attributes["settings"])["seed"] == 7
    assert json.loads(attributes["versions"])["numba"] == version("numba")


def test_the_manual_names_every_dataset_and_attribute(unbroken):
    manual = (Path(__file__).parents[2] / "docs/results-file.md").read_text()
    everything = ["dressing=true", "vertex.images=true", "three_gluon.dressing=true", "p2_max=3", "source=point"]
    hpclat.measure("run.toml", unbroken.parent / "kept/out.1.h5", overrides=everything, correlators=[plain.functional])
    with h5py.File("out.h5") as file:
        names = set(file.attrs)
        file.visititems(lambda name, item: names.update([name.rpartition("/")[2], *item.attrs]))
    assert {"ghost_p", "gluon_p", "shell_z", "code", "action"} < names
    assert not [name for name in names if f"{name}`" not in manual and f"/{name}/" not in manual]


def test_each_row_belongs_to_its_configuration():
    hpclat.run("run.toml", overrides=["keep.gauge_fixed=true", "gluon.average=false", "ghost.average=false"])
    found = datasets("out.h5")
    for row in range(6):
        links = links_of(f"out-configurations/out.{row + 1}.h5")
        assert plain.theta(links) <= 1.01e-22
        assert plain.plaquette(links) == pytest.approx(found["plaquette"][row], abs=1e-13)
        assert links[..., 0].mean() == pytest.approx(found["gauge_fixing/functional"][row], abs=1e-13)
        expected = [plain.gluon(links, n) for n in found["gluon/momenta"]]
        np.testing.assert_allclose(found["gluon/tensor"][row], expected, rtol=0, atol=1e-12)
    inverse, n = plain.dense_ghost_matrix(links_of("out-configurations/out.4.h5")), np.array([0, 0, 1])
    assert found["ghost/value"][1, 0] == pytest.approx(np.trace(inverse(n, -n)).real / (3 * 6 * 4 * 8), rel=1e-9)


def test_kept_configurations_are_as_generated(unbroken):
    hpclat.run("run.toml", overrides=["keep.every=3"])
    assert sorted(path.name for path in Path("out-configurations").iterdir()) == ["out.3.h5", "out.6.h5"]
    links = links_of("out-configurations/out.6.h5")
    assert plain.theta(links) > 0.1
    assert plain.plaquette(links) == pytest.approx(datasets(unbroken)["plaquette"][5], abs=1e-13)


def test_the_kept_configurations_of_another_run_are_never_overwritten():
    hpclat.run("run.toml", overrides=["configurations=1", "keep.folder=kept"])
    before = Path("kept/out.1.h5").read_bytes()
    with pytest.raises(hpclat.InputError, match=r"out\.1\.h5 belongs to another run"):
        hpclat.run("run.toml", overrides=["output=other/out.h5", "seed=8", "keep.folder=kept"])
    with pytest.raises(hpclat.InputError, match="would be overwritten"):
        hpclat.measure("run.toml", ["kept/out.1.h5"], overrides=["output=other/out.h5", "keep.folder=kept"])
    assert Path("kept/out.1.h5").read_bytes() == before


def test_measuring_never_feeds_back_into_the_chain(unbroken):
    shorten_run_file("gauge_fixing")
    hpclat.run("run.toml")
    assert datasets("out.h5").keys() == {"completed", "configuration", "plaquette", "polyakov", "symmetry"}
    np.testing.assert_array_equal(links_of("out.h5.checkpoint"), links_of(f"{unbroken}.checkpoint"))


def test_the_refusal_to_add_a_correlator_says_how_to():
    shorten_run_file("ghost")
    hpclat.run("run.toml")
    with pytest.raises(hpclat.InputError, match=r"ghost is now set.* same seed.* both results files"):
        hpclat.run("run.toml", overrides=["ghost.momenta=[[0,0,1]]"])
    with pytest.raises(hpclat.InputError, match=r"choose another output$"):
        hpclat.run("run.toml", overrides=["seed=8"])


def test_configurations_lie_after_the_thermalisation_and_one_separation_apart(unbroken):
    hpclat.run("run.toml", overrides=["thermalisation=18", "separation=4", "configurations=3"])
    np.testing.assert_array_equal(datasets("out.h5")["plaquette"], datasets(unbroken)["plaquette"][::2])


def test_measure_gives_the_reference_values_on_two_ranks():
    values = VALUES["4x6x8"]
    momenta = [entry["n"] for entry in values["gluon"]]
    Path("run.toml").write_text(f'output = "out.h5"\n[gluon]\nmomenta = {momenta}\naverage = false\n')
    launching.hpclat("measure", "run.toml", REFERENCE / "shaken_4x6x8.npy", *options("theta=1e-26"), ranks=2)
    found = datasets("out.h5")
    assert found["plaquette"][0] == pytest.approx(values["plaquette"], abs=1e-13)
    assert found["gauge_fixing/functional"][0] == pytest.approx(values["functional"], abs=1e-12)
    for tensor, entry in zip(found["gluon/tensor"][0], values["gluon"], strict=True):
        assert_close(tensor, as_complex(entry["tensor"]))
    with h5py.File("out.h5") as file:
        assert np.isnan(file.attrs["beta"])


def test_the_numbers_in_file_names_reach_the_results(unbroken):
    for number, kept in (9, 1), (10, 2), (100, 3):
        shutil.copy(unbroken.parent / f"kept/out.{kept}.h5", f"cfg.{number}")
    hpclat.measure("run.toml", ["cfg.10", "cfg.100", "cfg.9"])
    found = datasets("out.h5")
    assert (found["configuration"].tolist(), found["ghost/configuration"].tolist()) == ([9, 10, 100], [10])
    np.testing.assert_array_equal(found["plaquette"], datasets(unbroken)["plaquette"][:3])


def test_files_that_are_not_yet_measured_may_be_exchanged(unbroken):
    kept = [unbroken.parent / f"kept/out.{number}.h5" for number in range(1, 7)]
    for files in kept[:2], [kept[0], kept[4]]:
        hpclat.measure("run.toml", files, overrides=["wall_time=1e-9"])
    assert datasets("out.h5")["ghost/configuration"].tolist() == [5]


def test_max_steps_ends_two_ranks_with_one_message_and_nothing_unconverged():
    hpclat.run("run.toml", overrides=["configurations=2"])
    message = error_of(launching.hpclat("run", "run.toml", *options("max_steps=3"), ranks=2, status=1))
    assert "gauge_fixing.max_steps = 3" in message
    assert "θ" in message
    found = datasets("out.h5")
    assert found["completed"] == 2
    assert np.isfinite(found["gluon/tensor"][:2]).all()
    assert np.isnan(found["gluon/tensor"][2:]).all()


def test_beta_can_be_given_after_measuring_but_not_changed():
    settings, files = {"output": "out.h5", "gluon": {"momenta": [[1, 2]]}}, [REFERENCE / "shaken_6x8.npy"]
    hpclat.measure(settings, files)
    before = datasets("out.h5")["gluon/tensor"]
    assert "gauge fixing" not in hpclat.measure(settings, files, overrides=["beta=8"]).seconds
    with h5py.File("out.h5") as file:
        assert file.attrs["beta"] == 8
        np.testing.assert_array_equal(file["gluon/tensor"], before)
    with pytest.raises(hpclat.InputError, match=r"lattice\.beta is now 9"):
        hpclat.measure(settings, files, overrides=["beta=9"])
