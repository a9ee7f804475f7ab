"""Files that the first release wrote must stay readable, and their run must carry on. Never make them anew."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import plain
import pytest
from cluster.runs import datasets, flip
from fields import REFERENCE

import hpclat
from hpclat.cli import main
from hpclat.gauge.landau.overrelaxation import default_omega
from hpclat.groups.su2 import SU2
from hpclat.groups.su3 import SU3

DATA = Path(__file__).parents[1] / "data"
RUN_FILE, RESULTS = DATA / "results-v1.toml", "results-v1.h5"
# Of that release's unbroken run. Another kind of CPU may round differently.
LAST_PLAQUETTES = pytest.approx([0.8208519505224083, 0.8288236240877391], abs=1e-9)


@pytest.fixture(autouse=True)
def copies(folder):
    for name in RESULTS, f"{RESULTS}.checkpoint":
        shutil.copy(DATA / name, folder)


def test_info_reads_both(capsys):
    assert main(["info", RESULTS]) == main(["info", f"{RESULTS}.checkpoint"]) == 0
    shown = capsys.readouterr().out
    assert "4 of 6" in shown
    assert "0.826918955638" in shown
    assert "cannot be checked" in shown


@pytest.mark.parametrize(
    ("name", "where", "value", "cause"),
    [
        ("gluon/tensor", (2, 1, 0, 0), np.nan, "impossible numbers in /gluon on configuration 3"),
        ("gauge_fixing/steps", 3, -1, "/gauge_fixing on configuration 4"),
        ("plaquette", 0, 3.0, "/plaquette on configuration 1"),
        ("configuration", 1, 1, "do not increase"),
        ("completed", (), 7, "/completed is 7"),
    ],
)
def test_without_checksums_a_bad_value_still_shows(name, where, value, cause, capsys):
    with h5py.File(RESULTS, "r+") as file:
        file[name][where] = value
    assert main(["info", RESULTS]) == 2
    assert cause in capsys.readouterr().err


def test_without_checksums_a_missing_part_still_shows(capsys):
    with h5py.File(RESULTS, "r+") as file:
        del file["gluon"]
    assert main(["info", RESULTS]) == 2
    Path(RESULTS).write_bytes(Path(RESULTS).read_bytes()[:-100])
    assert main(["info", RESULTS]) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert ("/gluon, which it lacks" in first, "truncated" in second) == (True, True)


def test_carrying_on_protects_old_and_new_rows(capsys):
    hpclat.run(RUN_FILE)
    assert main(["info", RESULTS]) == 0
    assert "4 configurations were stored before it had any" in capsys.readouterr().out
    flip(Path(RESULTS), "gluon/tensor", 0, 5)
    assert main(["info", RESULTS]) == 2
    assert "/gluon on configurations 1 and 6" in capsys.readouterr().err


def test_the_run_carries_on_from_its_checkpoint(monkeypatch, caplog):
    monkeypatch.delattr("hpclat.gauge.links.hot")  # so that it cannot start afresh
    assert hpclat.run(RUN_FILE).finished
    assert not caplog.text
    found = datasets(RESULTS)
    assert found["plaquette"][4:] == LAST_PLAQUETTES
    assert np.isnan(found["polyakov"]).tolist() == [True] * 4 + [False] * 2
    assert main(["info", RESULTS]) == 0
    for name, before in datasets(DATA / RESULTS).items():
        measured = np.isfinite(before) & (before != -1) & (name != "completed")
        assert np.isfinite(found[name]).all(), name
        np.testing.assert_array_equal(found[name][measured], before[measured], err_msg=name)


def test_its_seed_still_gives_the_same_chain_and_correlators():
    hpclat.run(RUN_FILE, overrides=["output=new.h5"])
    found, before = datasets("new.h5"), datasets(RESULTS)
    assert found["plaquette"][4:] == LAST_PLAQUETTES
    for name in "gauge_fixing/functional", "gluon/tensor", "ghost/value", "vertex/vector", "three_gluon/tensor":
        measured = np.isfinite(before[name])
        scale = np.abs(before[name][measured]).max()
        np.testing.assert_allclose(found[name][measured], before[name][measured], rtol=0, atol=1e-8 * scale)


def test_the_default_omega_is_still_its_own():
    """Another would reach other Gribov copies in the middle of a run that was begun without naming one."""
    assert [default_omega(SU2, shape) for shape in [(4, 8), (32, 32, 32)]] == pytest.approx(
        [20 / 11, 80 / 41], rel=1e-15
    )


@pytest.mark.parametrize("words", [["run", str(RUN_FILE)], ["info", RESULTS], ["analyse", RESULTS]], ids=lambda w: w[0])
def test_a_later_version_is_refused(words, capsys):
    with h5py.File(RESULTS, "r+") as file:
        file.attrs["format_version"] = 3
    assert main(words) == 2
    assert "format version 3, and this hpclat reads 1 and 2: upgrade" in capsys.readouterr().err


def test_an_su3_run_carries_on_to_the_same_chain_copies_and_sources(monkeypatch, caplog):
    for name in "results-su3-v1.h5", "results-su3-v1.h5.checkpoint":
        shutil.copy(DATA / name, ".")
    afresh = hpclat.run(DATA / "results-su3-v1.toml", overrides=["output=new.h5"])
    monkeypatch.delattr("hpclat.gauge.links.hot")
    carried_on = hpclat.run(DATA / "results-su3-v1.toml")
    assert not caplog.text
    for found in datasets(afresh.output), datasets(carried_on.output):
        assert found["plaquette"][2:] == pytest.approx([0.5154127286679727, 0.5257123671487182], abs=1e-9)
        assert found["gauge_fixing/functional"][2:] == pytest.approx([0.7778832970850384, 0.7767103722851587], abs=1e-9)
        assert found["ghost/value"][2:, 0] == pytest.approx([2.475697695151708, 1.8541542313563155], rel=1e-5)
    assert default_omega(SU3, (4, 6)) == pytest.approx(20 / 11, rel=1e-15)


def test_a_measure_carries_on_and_mends_the_number_of_its_lone_file(caplog):
    """The release took 32 for the number in cfg.1200.bin32, and recorded a chain that never was."""
    shutil.copy(DATA / "measured-v1.h5", ".")
    files = [shutil.copy(REFERENCE / "landau_6x8.npy", "cfg.1200.bin32"), "cfg.1210.bin32"]
    hpclat.save_links(files[1], plain.random_links((6, 8), 1, 0.3), format="npy")
    hpclat.measure({"output": "measured-v1.h5"}, files)
    assert "was stored as number 32" in caplog.text
    found = datasets("measured-v1.h5")
    assert found["configuration"].tolist() == [1200, 1210]
    assert found["plaquette"][0] == datasets(DATA / "measured-v1.h5")["plaquette"][0]
    with h5py.File("measured-v1.h5") as file:
        assert "thermalisation" not in file.attrs["settings"]
        assert file["_roster/file"][0].endswith(b"/cfg.1200.bin32")
