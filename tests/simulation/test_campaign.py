"""A long campaign of `measure`, in which files go bad, are repaired, purged and copied, and come in any order."""

import json
from pathlib import Path

import h5py
import numpy as np
import plain
import pytest
from cluster.runs import ONE_STEP, assert_identical, datasets, flip
from storage.by_hand import nersc

import hpclat
from hpclat.analysis import load
from hpclat.cli import main
from hpclat.stages.ghost import GhostSolves

RUN_FILE = """
output = "out.h5"
lattice = { beta = 6.0 }
gluon = { momenta = [[1, 2]] }
ghost = { momenta = [[0, 1]] }
"""
NUMBERS = range(10, 130, 10)


def links(number):
    return plain.random_links((6, 8), number, 0.3)


def write(number, name="cfg.{}", **entries):
    path = Path(name.format(number))
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(nersc(links(number), **entries))
    return path


def spoil(path):
    """Its header stays sound, so only reading it all can tell."""
    content = bytearray(path.read_bytes())
    content[-1] ^= 1
    path.write_bytes(content)


def measure(files, *overrides):
    return hpclat.measure("run.toml", files, overrides=overrides, quiet=True)


def numbers(path="out.h5"):
    return datasets(path)["configuration"].tolist()


@pytest.fixture
def files():
    Path("run.toml").write_text(RUN_FILE)
    return [write(number) for number in NUMBERS]


@pytest.fixture
def at_once(files):
    return measure(files, "output=at-once.h5").output


def test_all_that_the_headers_show_is_named_before_any_work(files):
    files[2].write_bytes(b"")
    files[5].write_bytes(files[5].read_bytes()[:-100])
    files[7].unlink()
    with pytest.raises(hpclat.InputError, match=r"(?s)cfg.30: it is empty.*cfg.60.*trunc.*cfg.80: No such.*--skip-bad"):
        measure(files)
    assert not Path("out.h5").exists()


def test_the_first_wrong_checksum_brings_all_others_to_light(files):
    for index in 3, 6, 11:
        spoil(files[index])
    with pytest.raises(hpclat.InputError, match=r"(?s)3 files are bad.*cfg.40: wrong.*cfg.70: wrong.*cfg.120: wrong"):
        measure(files)
    assert datasets("out.h5")["completed"] == 3


def test_bad_files_are_left_out_on_the_record_and_added_once_repaired(files, at_once, capsys):
    files[0].write_bytes(b"")
    spoil(files[6])
    Path("cfg.log").write_text("no links")
    command = ["measure", "run.toml", "--skip-bad", "cfg.log", *map(str, files)]
    assert main(command) == main(command) == main(["info", "out.h5"]) == 0
    shown = capsys.readouterr().out
    assert "Nothing left to do: out.h5 holds 10 configurations, and lacks 2." in shown
    assert all(words in shown for words in ("configurations 10 and 70", "cfg.70: wrong checksum", "cfg.log: it is not"))
    ensemble, expected = load("out.h5"), np.delete(datasets(at_once)["plaquette"], [0, 6])
    assert (ensemble.configurations, ensemble.plaquette.value) == (10, pytest.approx(expected.mean(), rel=1e-14))
    assert "configurations 10 and 70" in " ".join(ensemble.warnings)

    with pytest.raises(hpclat.InputError, match="2 files are bad"):
        measure(files)
    measure([write(10), write(70, "repaired/cfg.{}")])
    assert_identical("out.h5", at_once)


@pytest.mark.parametrize("seed", range(2))
def test_files_come_in_any_order_and_are_purged_once_measured(seed, files, at_once):
    for batch in np.split(np.random.default_rng(seed).permutation(files), [1, 4, 5, 9]):
        while not measure(batch, ONE_STEP).finished:
            assert main(["info", "out.h5"]) == 0
        for path in batch:
            path.unlink()
    assert_identical("out.h5", at_once)


def test_a_file_that_joins_late_costs_no_row_that_is_measured_seldom(files, at_once):
    measure(files[:2] + files[3:], "ghost.every=2")
    measure(files[2:3], "ghost.every=2")
    found, expected = datasets("out.h5"), datasets(at_once)
    assert found["ghost/configuration"].tolist() == [20, 30, 50, 70, 90, 110]
    rows = expected["ghost/value"][[1, 2, 4, 6, 8, 10]]
    np.testing.assert_array_equal(found["ghost/value"], rows)
    assert load("out.h5").line("ghost", [0, 1]).component()[0].value == pytest.approx(rows.mean(), rel=1e-12)


def test_measured_files_may_be_gone_spoilt_or_converted(files, at_once, caplog):
    measure(files[:6])
    files[0].unlink()
    spoil(files[1])
    hpclat.save_links("cfg.30.npy", links(30))
    assert measure([*files[:2], "cfg.30.npy", *files[3:]]).completed == 12
    assert "(and 1 more). Such files have been measured" in caplog.text
    assert "cfg.30.npy: out.h5 holds the same configuration" in caplog.text
    np.testing.assert_array_equal(datasets("out.h5")["gluon/tensor"], datasets(at_once)["gluon/tensor"])


def test_another_configuration_under_a_measured_number_is_refused(files):
    measure(files[:3])
    write(21).replace("cfg.20")
    with pytest.raises(hpclat.InputError, match=r"holds other configurations: cfg\.20 is not the number 20"):
        measure(files)
    assert numbers() == [10, 20, 30]


def test_damaged_rows_are_measured_again_from_the_files_that_are_left(files, at_once, caplog):
    measure(files)
    flip(Path("out.h5"), "gluon/tensor", 2, 8)
    measure(files[5:])
    assert "still to be measured: /gluon on configuration 30" in caplog.text
    measure(files[2:3])
    assert_identical("out.h5", at_once)


def test_damaged_rows_wait_for_a_file_that_has_gone_bad_too(files):
    hpclat.save_links("cfg.10.h5", links(10))
    sound, expected = Path("cfg.10.h5").read_bytes(), datasets(measure(["cfg.10.h5"]).output)
    flip(Path("out.h5"), "gluon/tensor", 0)
    flip(Path("cfg.10.h5"), "links", 0)
    measure(["cfg.10.h5"], "skip_bad=true")
    Path("cfg.10.h5").write_bytes(sound)
    measure(["cfg.10.h5"], "skip_bad=true")
    np.testing.assert_equal(datasets("out.h5"), expected)


@pytest.mark.parametrize("name", ["cfg.{}.bin32", "cfg.{}.disk7"])
def test_a_lone_first_file_gets_its_true_number(name, files):
    measure([write(1200, name)])
    assert numbers() == [1200 if "bin" in name else 7]
    measure([write(1210, name)])
    assert numbers() == datasets("out.h5")["gluon/configuration"].tolist() == [1200, 1210]


def test_files_without_numbers_are_counted_on(files, caplog):
    measure([write(10, "a"), write(20, "c")])
    measure([write(30, "b"), "a", "c"])
    assert numbers() == [1, 2, 3]
    assert "count as 1, 2" in caplog.text
    assert "count as 3, 4" in caplog.text


def test_copies_in_single_precision_and_another_gauge_count_once(files, at_once, caplog):
    Path("copy").mkdir()
    gauge = plain.random_elements(np.random.default_rng(1), (6, 8))
    for number in NUMBERS:
        np.save(f"copy/field_{number}.npy", plain.gauge_transformed(links(number), gauge).astype(np.float32))
    measure([*files, *Path("copy").iterdir()])
    assert "configurations 13 to 24 are copies" in caplog.text
    twice, once = load("out.h5"), load(at_once)
    assert twice.configurations == 12
    for ensemble in twice, once:
        ensemble.ghost = ensemble.line("ghost", [0, 1]).component()[0]
    for name in "plaquette", "ghost":
        assert getattr(twice, name).dvalue == pytest.approx(getattr(once, name).dvalue, rel=1e-9)


def test_foreign_results_record_the_files_and_no_chain(files, at_once):
    with h5py.File(at_once) as file:
        assert "chain" not in json.loads(file.attrs["settings"])
        assert [Path(name.decode()) for name in file["_roster/file"]] == [path.absolute() for path in files]


def test_what_does_not_converge_is_left_out_and_tried_again_under_other_limits(files, at_once, monkeypatch):
    tried, work = [], GhostSolves.work

    def fussy(stage, count, number):
        tried.append(number)
        if number == 50 and stage.settings.solver.max_iterations < 3000:
            raise hpclat.ConvergenceError("an exceptional configuration")
        return work(stage, count, number)

    monkeypatch.setattr(GhostSolves, "work", fussy)
    measure(files[:8], "skip_bad=true")
    measure(files, "skip_bad=true")
    assert tried == list(NUMBERS)
    ensemble, expected = load("out.h5"), np.delete(datasets(at_once)["ghost/value"], 4)
    assert "/ghost on configuration 50 (an exceptional configuration)" in " ".join(ensemble.warnings)
    assert ensemble.line("ghost", [0, 1]).component()[0].value == pytest.approx(expected.mean(), rel=1e-12)
    assert ensemble.configurations == 12

    measure(files, "solver.max_iterations=3000")
    assert_identical("out.h5", at_once)
    assert "left out" not in " ".join(load("out.h5").warnings)


def test_tolerances_may_change_on_the_record(files, capsys):
    measure(files[:5], "theta=1e-8", "solver.tolerance=1e-12")
    measure(files[:6], "theta=1e-15", "solver.tolerance=1e-9")
    measure(files, "theta=1e-15", "solver.tolerance=1e-9")
    main(["info", "out.h5"])
    shown = capsys.readouterr().out
    assert "gauge_fixing.theta from 1e-08 to 1e-15, after 5 configurations" in shown
    assert "solver.tolerance from 1e-12 to 1e-09, after 5 configurations" in shown
    assert "5 configurations were measured with gauge_fixing.theta = 1e-08" in " ".join(load("out.h5").warnings)
