"""However a run is cut up, its results are those of an unbroken one."""

import json
import shutil
from pathlib import Path

import h5py
import launching
import numpy as np
import pytest
from cluster.runs import (
    ONE_STEP,
    assert_identical,
    assert_same_physics,
    checkpoint,
    completed,
    datasets,
    in_one_launch,
    options,
    run,
    shorten_run_file,
)

import hpclat


def stop_after(configurations, *overrides):
    while run(ONE_STEP, *overrides).completed < configurations:
        pass


def test_stopping_at_every_safe_point_changes_no_bit(unbroken):
    assert [run(ONE_STEP).completed for _ in range(7)] == [0, 1, 2, 3, 4, 5, 6]
    assert_identical("out.h5", unbroken)
    np.testing.assert_array_equal(checkpoint("out.h5")[1], checkpoint(unbroken)[1])


@pytest.mark.parametrize(
    "variant", [["method=fourier"], ["copies=3"], ["e6=1e-20"], ["shape=[4,4,4,4]", "beta=2.4"]], ids=str
)
def test_no_method_carries_state_from_one_configuration_to_the_next(variant):
    if "shape" in variant[0]:
        shorten_run_file("gluon")
    run(*variant, "output=unbroken.h5")
    stop_after(6, *variant)
    assert_identical("out.h5", "unbroken.h5")


def test_run_and_measure_resume_on_other_numbers_of_ranks(unbroken):
    files = sorted((unbroken.parent / "kept").iterdir())
    hpclat.measure("run.toml", files, overrides=["output=measured.h5"])
    hpclat.measure("run.toml", files[:4], overrides=["output=resumed.h5", ONE_STEP])
    stop_after(2)
    launching.hpclat("run", "run.toml", *options(ONE_STEP), ranks=3, status=75)
    assert completed("out.h5") == 3
    on_another_grid = ["run", "run.toml", "--grid", "1,1,2", *options("configurations=5")]
    in_one_launch(on_another_grid, ["measure", "run.toml", *files, *options("output=resumed.h5")], ranks=2)
    run()
    assert_same_physics("out.h5", unbroken)
    assert_same_physics("resumed.h5", "measured.h5")
    np.testing.assert_array_equal(checkpoint("out.h5")[1], checkpoint(unbroken)[1])


def test_resuming_within_thermalisation_and_on_the_same_grid_changes_no_bit():
    long = ["thermalisation=40", "configurations=3"]
    assert not run(*long, ONE_STEP).finished
    assert 0 < checkpoint("out.h5")[0] < 40
    changes = ["output=unbroken.h5", "configurations=2", "configurations=3"]
    in_one_launch(*(["run", "run.toml", *options(*long, change)] for change in changes), ranks=2)
    assert_identical("out.h5", "unbroken.h5")


def test_raising_configurations_extends_a_finished_run(unbroken):
    for configurations in 1, 4, 6:
        assert run(f"configurations={configurations}").finished
        found = datasets("out.h5")
        assert (len(found["plaquette"]), len(found["vertex/vector"])) == (configurations, configurations // 3)
    assert_identical("out.h5", unbroken)
    with h5py.File("out.h5") as file:
        assert json.loads(file.attrs["settings"])["chain"]["configurations"] == 6


@pytest.mark.parametrize("configurations", [6, 2])
def test_a_finished_run_is_left_alone(unbroken, configurations, capsys):
    shutil.copy(unbroken, "out.h5")
    assert run(f"configurations={configurations}").finished
    assert "Nothing left to do" in capsys.readouterr().out
    assert Path("out.h5").read_bytes() == unbroken.read_bytes()


def test_lowering_configurations_ends_a_run_with_all_that_it_has(unbroken):
    stop_after(4)
    assert run("configurations=3").finished
    np.testing.assert_array_equal(datasets("out.h5")["plaquette"], datasets(unbroken)["plaquette"][:4])


def test_rows_that_are_not_yet_measured_hold_no_number():
    stop_after(2)
    found = datasets("out.h5")
    assert found["configuration"].tolist() == [1, 2, -1, -1, -1, -1]
    assert np.isnan(found["gluon/tensor"][2:]).all()
    assert np.isnan(found["vertex/vector"]).all()


@pytest.mark.parametrize("limit", ["max_steps=3", "max_iterations=1"])
def test_a_limit_that_was_hit_can_be_raised(unbroken, limit):
    stop_after(1)
    with pytest.raises(hpclat.ConvergenceError, match=limit.partition("=")[0]):
        run(limit)
    assert completed("out.h5") == 1
    run()
    assert_identical("out.h5", unbroken)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("beta=6.1", "lattice.beta is now 6.1, but was 6.0"),
        ("shape=[6,4,6]", "lattice.shape is now [6, 4, 6], but was [6, 4, 8]"),
        ("seed=8", "seed is now 8, but was 7"),
        ("start=cold", 'chain.start is now "cold", but was "hot"'),
        ("thermalisation=21", "chain.thermalisation is now 21, but was 20"),
        ("separation=3", "chain.separation is now 3, but was 2"),
        ("chain.overrelaxation=1", "chain.overrelaxation is now 1, but was 3"),
        ("theta=1e-10", "gauge_fixing.theta is now 1e-10, but was 1e-22"),
        ("omega=1.5", "gauge_fixing.omega is now 1.5, but was not set"),
        ("copies=2", "gauge_fixing.copies is now 2, but was 1"),
        ("tolerance=1e-6", "solver.tolerance is now 1e-06, but was 1e-12"),
        ("ghost.momenta=[[0,1,0]]", "ghost.momenta is now [[0, 1, 0]], but was [[0, 0, 1]]"),
        ("ghost.every=1", "ghost.every is now 1, but was 2"),
        ("gluon.average=false", "gluon.average is now false, but was true"),
    ],
)
def test_other_physics_is_refused_by_name(unbroken, change, named):
    shutil.copy(unbroken, "out.h5")
    with pytest.raises(hpclat.InputError) as refusal:
        run(change, "configurations=9")
    assert named in str(refusal.value)
    assert Path("out.h5").read_bytes() == unbroken.read_bytes()


def test_what_to_measure_may_change_until_something_is_stored(unbroken):
    run(ONE_STEP, "ghost.momenta=[[0,1,0],[1,1,1]]", "theta=1e-8")
    run()
    assert_identical("out.h5", unbroken)


def test_a_start_file_is_needed_only_while_there_is_no_checkpoint(unbroken):
    kept = unbroken.parent / "kept"
    shutil.copy(kept / "out.1.h5", "start.h5")
    run("start=start.h5", "output=unbroken.h5")
    stop_after(2, "start=start.h5")
    shutil.copy(kept / "out.2.h5", "start.h5")
    shutil.copy("out.h5", "without-checkpoint.h5")
    with pytest.raises(hpclat.InputError, match=r"start\.h5 has changed"):
        run("start=start.h5", "output=without-checkpoint.h5")
    Path("start.h5").unlink()
    run("start=start.h5")
    assert_identical("out.h5", "unbroken.h5")


class TestMeasure:
    @pytest.fixture
    def files(self, unbroken):
        return [unbroken.parent / "kept" / f"out.{number}.h5" for number in range(1, 7)]

    def test_it_resumes_and_takes_further_files(self, files, unbroken):
        hpclat.measure("run.toml", files, overrides=["output=unbroken.h5"])
        assert [hpclat.measure("run.toml", files[:4], overrides=[ONE_STEP]).completed for _ in range(2)] == [1, 2]
        assert hpclat.measure("run.toml", files[:4]).finished
        assert hpclat.measure("run.toml", files).finished
        assert_identical("out.h5", "unbroken.h5")
        np.testing.assert_array_equal(datasets("out.h5")["vertex/vector"], datasets(unbroken)["vertex/vector"])

    def test_a_damaged_file_costs_nothing_that_was_measured(self, files):
        copies = [Path(shutil.copy(file, ".")) for file in files[:3]]
        copies[2].write_bytes(copies[2].read_bytes()[:-2000] + bytes(2000))
        with pytest.raises(hpclat.InputError, match=r"out\.3\.h5"):
            hpclat.measure("run.toml", copies)
        assert completed("out.h5") == 2
        assert hpclat.measure("run.toml", files).finished

    def test_it_does_not_continue_a_run(self, files, unbroken):
        shutil.copy(unbroken, "out.h5")
        with pytest.raises(hpclat.InputError, match="was made by `hpclat run`"):
            hpclat.measure("run.toml", files)
