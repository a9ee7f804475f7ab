"""`hpclat convert` and `hpclat info`, and other codes' files through `hpclat measure`."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from fields import REFERENCE, VALUES, as_complex, reference
from launching import hpclat
from storage import by_hand

from hpclat.cli import main
from hpclat.groups.su2 import SU2
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World
from hpclat.storage.checkpoint import Checkpoints

LINKS, KNOWN = reference("landau", "4x4x6x4"), VALUES["4x4x6x4"]
RUN = """
output = "results.h5"
lattice = { shape = [4, 4], beta = 4.0 }
chain = { thermalisation = 2, configurations = 6 }
gluon = { momenta = [[1, "m"]], every = 2 }
"""


@pytest.fixture(autouse=True)
def within_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cfg.9").write_bytes(by_hand.nersc(LINKS, BETA=2.3, SEQUENCE_NUMBER=9))


@pytest.fixture
def command(capsys):
    """Run a command in this process. Gives its output by the label that starts each line, or its one error."""

    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        out, err = capsys.readouterr()
        if status:
            assert err.count("\n") == 1 and "sound" not in out
            return err
        return {line[:15].strip(): line[16:] for line in out.splitlines()}

    return run


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "run.toml").write_text(RUN)
    assert main(["run", str(folder / "run.toml"), "--set", f"output={folder / 'results.h5'}"]) == 0
    return folder / "results.h5"


@pytest.fixture
def results(finished_run):
    return shutil.copy(finished_run, "results.h5")


def test_convert_through_every_format(command):
    command("convert", "cfg.9", "a.ildg")
    command("convert", "a.ildg", "b.h5")
    with h5py.File("b.h5") as file:
        assert (file.attrs["beta"], file.attrs["number"]) == (2.3, 9)
    command("convert", "b.h5", "c", "--format", "NERSC")
    command("convert", "c", "d.hirep")
    command("convert", "d.hirep", "e.npy")
    assert np.array_equal(np.load("e.npy"), LINKS)


def test_convert_su3_from_a_file_that_does_not_state_its_shape(command):
    links = reference("landau", "su3/4x4x6x4")
    Path("bare").write_bytes(by_hand.lime({"ildg-binary-data": by_hand.lime_contents(links)["ildg-binary-data"]}))
    assert "--shape" in command("convert", "bare", "a.openqcd", status=2)
    assert command("info", "bare", "--shape", "4x4x6x4")["group"] == "SU(3)"
    command("convert", "bare", "a.openqcd", "--shape", "4,4,6,4")
    command("convert", "a.openqcd", "b.milc")
    command("convert", "b.milc", "c.npy")
    assert np.abs(np.load("c.npy") - links).max() < 2e-7


def test_convert_and_its_refusal_on_two_ranks():
    assert hpclat("convert", "cfg.9", "a.npy", ranks=2).stdout.count("\n") == 1
    assert np.array_equal(np.load("a.npy"), LINKS)
    Path("bad").write_bytes(by_hand.nersc(LINKS, CHECKSUM="1"))
    assert hpclat("convert", "bad", "b.npy", ranks=2, status=2).stderr.count("bad: wrong checksum") == 1
    assert not Path("b.npy").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["cfg.9", "cfg.10"], "give --format"),
        (["cfg.9", "a", "--format", "cern"], "invalid choice"),
        (["cfg.9", "a.milc"], "SU(3) links only"),
        (["cfg.9", "a.h5", "--shape", "4,4,4,6"], "has the shape [4, 4, 6, 4]"),
        (["cfg.9", "absent/a.h5"], "missing or not writable"),
        (["cfg.9", ".", "--format", "npy", "--force"], "not a regular file"),
        (["cfg.9", "cfg.9", "--format", "npy"], "--force"),
        (["absent", "a.h5"], "absent: No such file"),
        ([REFERENCE / "landau_4x6x8.npy", "a.hirep"], "4 dimensions only"),
    ],
)
def test_convert_refuses_and_changes_nothing(command, words, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in command("convert", *words, status=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_convert_in_place(command):
    command("convert", "cfg.9", "cfg.9", "--format", "npy", "--force")
    assert np.array_equal(np.load("cfg.9"), LINKS)


def test_measure_takes_mixed_formats_in_the_order_of_their_numbers():
    Path("cfg.10").write_bytes(by_hand.hirep(LINKS))
    Path("cfg.100").write_bytes(by_hand.lime(by_hand.lime_contents(LINKS)))
    momenta = [point["n"] for point in KNOWN["gluon"]]
    Path("run.toml").write_text(f'output = "out.h5"\ngluon = {{ momenta = {momenta}, average = false }}')
    hpclat("measure", "run.toml", "cfg.10", "cfg.100", "cfg.9", ranks=2)
    expected = as_complex([point["tensor"] for point in KNOWN["gluon"]])
    with h5py.File("out.h5") as file:
        assert (list(file["configuration"]), file.attrs["beta"]) == ([9, 10, 100], 2.3)
        assert np.abs(file["gluon/tensor"] - expected).max() < 1e-10


def test_info_on_a_configuration(command):
    facts = command("info", "cfg.9")
    assert (facts["shape"], facts["beta"], facts["number"]) == ("[4, 4, 6, 4]", "2.3", "9")
    assert float(facts["plaquette"]) == pytest.approx(KNOWN["plaquette"], abs=1e-14)
    assert float(facts["link trace"]) == pytest.approx(KNOWN["functional"], abs=1e-14)
    assert facts["sound"] == "yes (checked: size, unitarity, checksum, plaquette, link trace)"
    assert command("info", REFERENCE / "landau_6x8.npy")["sound"] == "yes (checked: size, unitarity)"


def test_info_on_a_checkpoint_sound_and_damaged(command):
    checkpoints = Checkpoints(Path("results.h5"), Decomposition(World(), LINKS.shape[:4]), "abc", 2.3, SU2)
    checkpoints.save(LINKS, 120)
    facts = command("info", checkpoints.latest)
    assert (facts["kind"], facts["updates"], facts["sound"][:3]) == ("checkpoint", "120", "yes")
    content = bytearray(checkpoints.latest.read_bytes())
    content[-8] ^= 1
    checkpoints.latest.write_bytes(content)
    assert "wrong checksum" in command("info", checkpoints.latest, status=2)


def test_info_on_finished_results(command, results):
    facts = command("info", results)
    assert (facts["shape"], facts["beta"], facts["configurations"]) == ("[4, 4]", "4.0", "6 of 6: finished")
    assert facts["group"] == "SU(2)"
    assert "points: 2, rows: 3" in facts["gluon"]
    assert facts["sound"].startswith("yes")
    assert "a results file" in command("convert", results, "a.npy", status=2)


def test_info_on_results_that_another_process_has_locked(results):
    with h5py.File(results, "r+", locking=True):
        assert "6 of 6: finished" in hpclat("info", results).stdout
