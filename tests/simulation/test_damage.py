"""Damage to a results file is named, costs only what it touches, and is mended by the command that made the file."""

import faulthandler
import json
import shutil
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from cluster.runs import ONE_STEP, assert_identical, checkpoint, datasets, flip

import hpclat
from hpclat.analysis import load
from hpclat.analysis.overview import Options
from hpclat.analysis.report.writing import gather
from hpclat.cli import main
from hpclat.gauge.chain import Chain
from hpclat.storage.results import holes, layout
from hpclat.storage.results.reading import ResultsReader

DATA = Path(__file__).parents[1] / "data"
SETTINGS = {
    "output": "out.h5",
    "lattice": {"shape": [6, 8], "beta": 6.0},
    "chain": {"thermalisation": 10, "separation": 3, "configurations": 24},
    "gluon": {"momenta": "all"},
    "ghost": {"momenta": [[0, 1]], "every": 2},
}


def run(*overrides):
    return hpclat.run(SETTINGS, overrides=overrides, quiet=True)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return run(f"output={tmp_path_factory.mktemp('sound') / 'out.h5'}", "keep.every=5").output


@pytest.fixture
def copy(sound):
    shutil.copytree(sound.parent, ".", dirs_exist_ok=True)
    return Path("out.h5")


@pytest.fixture
def watchdog():
    """A loop within HDF5 hears no signal."""
    faulthandler.dump_traceback_later(300, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


def zeroed(content, size):
    """Each block in turn, if that changes it."""
    for start in range(0, len(content), size):
        if any(block := content[start : start + size]):
            yield content[:start] + bytes(len(block)) + content[start + size :]


def mean_gluon(ensemble, n):
    return ensemble.line("gluon", n).component(0, 0).values[0]


def test_whichever_block_is_zeroed_it_is_noticed_and_all_that_is_read_is_right(sound, watchdog):
    expected, intact, path = datasets(sound), ResultsReader(sound), Path("out.h5")
    for content in zeroed(sound.read_bytes(), 1024):
        path.write_bytes(content)
        file = ResultsReader(path)
        file.check_all()
        assert holes.damage(file)
        assert file.layout.manifest() == intact.layout.manifest()
        for name, series in file.layout.series.items():
            kept = file.sound(layout.part_of(name))
            np.testing.assert_array_equal(file.column(name)[kept], expected[name][kept // series.every])
        assert len(file.sound("gluon")) >= 24 - 12  # a block holds the checksums of so many


def test_the_same_command_mends_any_block(sound, watchdog):
    for content in zeroed(sound.read_bytes(), 4096):
        Path("out.h5").write_bytes(content)
        assert main(["info", "out.h5"]) == 2
        assert run().finished
        assert_identical("out.h5", sound)
        assert main(["info", "out.h5"]) == 0


@pytest.mark.parametrize("name", ["results-v1.h5", "results-v1.h5.checkpoint", "configuration-v1.h5", "by h5py"])
def test_no_zeroed_block_hangs_on_a_file_of_another_kind(name, watchdog):
    if name == "by h5py":  # with strings of variable length, which hpclat's own configurations never have
        with h5py.File(name, "w") as file:
            file["links"] = hpclat.load_links(DATA / "configuration-v1.h5")
            file.attrs.update({f"note {index}": "text " * 60 for index in range(12)})
    statuses = set()
    for content in zeroed(Path(name if name == "by h5py" else DATA / name).read_bytes(), 512):
        Path("file.h5").write_bytes(content)
        statuses.add(main(["info", "file.h5"]))
    assert {2} <= statuses <= {0, 2}


def test_info_the_analysis_and_the_report_name_the_configurations(copy, sound, capsys):
    flip(copy, "gluon/tensor", 2, 3, 4, 10)
    flip(copy, "ghost/value", 3)
    named = ["/gluon on configurations 3 to 5 and 11", "/ghost on configuration 8"]
    assert main(["info", "out.h5"]) == 2
    ensemble = load(copy)
    report, _ = gather([ensemble], Options(), structures=False)
    for text in capsys.readouterr().err, " ".join(ensemble.warnings), " ".join(report.warnings):
        assert all(words in text for words in named)
    found = datasets(sound)
    rest = np.delete(found["gluon/tensor"], [2, 3, 4, 10], axis=0)
    assert mean_gluon(ensemble, found["gluon/momenta"][1]) == pytest.approx(rest[:, 1, 0, 0].mean(), rel=1e-12)
    assert ensemble.plaquette.value == pytest.approx(found["plaquette"].mean(), rel=1e-14)


def test_a_long_row_is_read_and_checked_only_where_it_is_asked_for(monkeypatch, caplog):
    monkeypatch.setattr(layout, "BLOCK", 96)
    monkeypatch.setattr("hpclat.analysis.ensemble.results_file.CHECKED_AT_ONCE", 0)
    found = datasets(run().output)
    ensemble, momenta, tensor = load("out.h5"), found["gluon/momenta"], found["gluon/tensor"]
    flip(Path("out.h5"), "gluon/tensor", 6)
    assert mean_gluon(ensemble, momenta[3]) == pytest.approx(tensor[:, 3, 0, 0].mean(), rel=1e-12)
    scattered = ensemble.line("gluon", momenta[[9, 1, 2, 14]].tolist()).component(0, 0).values
    assert scattered == pytest.approx(tensor[:, [9, 1, 2, 14], 0, 0].mean(axis=0), rel=1e-12)
    assert "damaged" not in caplog.text
    assert mean_gluon(ensemble, momenta[-1]) == pytest.approx(np.delete(tensor, 6, 0)[:, -1, 0, 0].mean(), rel=1e-12)
    assert "/gluon on configuration 7" in caplog.text
    assert "/gluon on configuration 7" in " ".join(ensemble.warnings)


def test_a_damaged_plaquette_costs_no_correlator(copy, sound):
    flip(copy, "plaquette", 0)
    flip(copy, "gauge_fixing/theta", 1)
    ensemble, found = load(copy), datasets(sound)
    assert ensemble.plaquette.value == pytest.approx(found["plaquette"][1:].mean(), rel=1e-14)
    assert mean_gluon(ensemble, found["gluon/momenta"][1]) == pytest.approx(found["gluon/tensor"][:, 1, 0, 0].mean())


def test_mending_starts_from_kept_configurations_and_spares_the_checkpoint(copy, sound, monkeypatch):
    flip(copy, "gluon/tensor", 10, 21)
    updates, update = [], Chain.update
    monkeypatch.setattr(Chain, "update", lambda chain: updates.append(update(chain)))
    assert run("keep.every=5").finished
    assert len(updates) == (1 + 2) * 3
    assert_identical(copy, sound)
    np.testing.assert_equal(checkpoint(copy), checkpoint(sound))


def test_mending_and_extending_in_the_shortest_jobs_changes_no_bit(copy):
    flip(copy, "gluon/tensor", 1, 3)
    outcomes = []
    while not outcomes or not outcomes[-1].finished:
        outcomes.append(run(ONE_STEP, "configurations=26"))
    assert len(outcomes) <= 8
    assert_identical(copy, run("configurations=26", "output=unbroken.h5").output)
    assert not list(Path().glob("*replay*"))


def test_holes_are_never_filled_from_another_sample(copy, sound, monkeypatch, caplog):
    flip(copy, "gluon/tensor", 3)
    with monkeypatch.context() as patch:
        patch.setattr(Chain, "overrelax", lambda chain: None)
        run()
    assert "cannot be made again" in caplog.text
    assert "still to be measured: /gluon on configuration 4" in caplog.text
    assert np.isnan(datasets(copy)["gluon/tensor"][3]).all()
    run()
    assert_identical(copy, sound)


def test_a_truncated_file_keeps_the_rows_that_it_has(copy, sound, capsys):
    with h5py.File(copy) as file:
        end = file["gluon/tensor"].id.get_offset() + file["gluon/tensor"][:20].nbytes
    copy.write_bytes(copy.read_bytes()[:end])
    assert main(["info", "out.h5"]) == 2
    assert "truncated" in capsys.readouterr().err
    assert sum(ResultsReader(copy).column("gluon/tensor").sum(axis=(1, 2, 3)) > 0) == 20
    run()
    assert_identical(copy, sound)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda file: file.attrs.modify("beta", 6.1), "the attribute `beta` of / does not match"),
        (lambda file: file["ghost"].attrs.modify("every", 1), "the attribute `every` of /ghost does not match"),
        (lambda file: file["gluon/momenta"].write_direct(file["gluon/momenta"][()][::-1].copy()), "/gluon/momenta"),
        (lambda file: file["completed"].write_direct(np.array(7)), "/completed is 7"),
    ],
    ids=["beta", "every", "momenta", "completed"],
)
def test_an_edit_is_noticed_or_undone(edit, named, copy, sound, capsys):
    with h5py.File(copy, "r+") as file:
        edit(file)
    assert main(["info", "out.h5"]) == 2
    if named not in (message := capsys.readouterr().err):  # HDF5 may or may not cut off the spare copy
        assert "spare copy is used" in message
        assert ResultsReader(copy).layout.manifest() == ResultsReader(sound).layout.manifest()


def test_a_user_may_add_notes_and_compress(sound):
    with h5py.File(sound) as original, h5py.File("out.h5", "w") as file:

        def copy(name, item):
            if isinstance(item, h5py.Dataset):
                file.create_dataset(name, data=item[...], compression="gzip" if item.shape else None)
            (file[name] if name in file else file.create_group(name)).attrs.update(item.attrs)

        original.visititems(copy)
        file.attrs.update(original.attrs, note="for the paper")
    assert main(["info", "out.h5"]) == 0
    run("configurations=25")
    np.testing.assert_array_equal(datasets("out.h5")["gluon/tensor"][:24], datasets(sound)["gluon/tensor"])


def test_h5py_alone_can_check_a_row_and_still_gets_text(sound):
    with h5py.File(sound) as file:
        form = json.loads(file["_checksums/contents"][()])["series"]["ghost/value"]
        assert zlib.crc32(file["ghost/value"][2, : form["block_points"]]) == file["_checksums/rows"][5, form["column"]]
        assert (file.attrs["group"], file.attrs["command"]) == ("SU(2)", "run")


def test_an_ensemble_outlives_the_extension_of_its_file_but_not_another_run(copy, sound):
    ensemble, found = load(copy), datasets(sound)
    run("configurations=25")
    assert mean_gluon(ensemble, found["gluon/momenta"][1]) == pytest.approx(found["gluon/tensor"][:, 1, 0, 0].mean())
    run("seed=2", "output=other.h5").output.replace(copy)
    with pytest.raises(hpclat.InputError, match="load it again"):
        mean_gluon(ensemble, found["gluon/momenta"][2])
