"""A job never says that it is done while its output, or what it keeps, has gone elsewhere."""

import shutil
from pathlib import Path

import pytest
from cluster.runs import assert_identical, completed, datasets, run

import hpclat
from hpclat.simulation.measurement import Measurement

OUTPUT = Path("results/out.h5")


@pytest.fixture
def meanwhile(monkeypatch):
    """Give it something to do once, while a run measures a configuration."""
    events, take = {}, Measurement.take

    def interrupted(measurement, count, number):
        events.pop(number, lambda: None)()
        return take(measurement, count, number)

    monkeypatch.setattr(Measurement, "take", interrupted)
    return events


def synchronise():
    """As rsync and its like do, to the lock as well."""
    for path in list(OUTPUT.parent.iterdir()):
        Path(shutil.copy(path, "copy")).replace(path)


@pytest.mark.parametrize("interval", ["0", "1h"])
@pytest.mark.parametrize(
    "event", [OUTPUT.unlink, synchronise, lambda: shutil.rmtree("results")], ids=["removed", "copied", "folder"]
)
def test_an_output_that_loses_its_name_is_put_back(event, interval, meanwhile, unbroken, caplog):
    meanwhile[4] = event
    assert run(f"output={OUTPUT}", f"checkpoint_interval={interval}").finished
    assert "has been put back" in caplog.text
    assert_identical(OUTPUT, unbroken)
    assert not list(Path("results").glob("*.lock"))


def test_another_file_in_its_place_stays_and_nothing_is_lost(meanwhile, unbroken):
    other = run("seed=8", "configurations=1", "output=other.h5").output
    content = other.read_bytes()
    meanwhile[4] = lambda: other.replace("out.h5")
    with pytest.raises(hpclat.StorageError, match=r"taken over.*is in out\.h5\.rescued"):
        run()
    assert Path("out.h5").read_bytes() == content
    assert_identical("out.h5.rescued", unbroken)


@pytest.mark.parametrize("interval", ["0", "1h"])
def test_an_output_that_is_overwritten_by_an_older_copy_is_not_done(interval, meanwhile, unbroken, monkeypatch):
    monkeypatch.setattr("hpclat.simulation.output.COMMIT_INTERVAL", 3600)
    meanwhile[2] = lambda: shutil.copy("out.h5", "older.h5")
    meanwhile[4] = lambda: shutil.copy("older.h5", "out.h5")
    with pytest.raises(hpclat.StorageError, match=r"out\.h5 (was overwritten|changed) while this job wrote it"):
        run(f"checkpoint_interval={interval}")
    run()
    assert_identical("out.h5", unbroken)


def test_two_jobs_never_keep_under_the_same_names(meanwhile):
    def second_job():
        with pytest.raises(hpclat.InputError, match=r"another job is writing kept/r\.\*\.h5"):
            run("output=b/r.h5", "keep.folder=kept", "seed=8")
        assert run("output=b/s.h5", "keep.folder=kept", "seed=8", "configurations=1").finished

    meanwhile[1] = second_job
    run("output=a/r.h5", "keep.folder=kept", "configurations=1")
    assert sorted(path.name for path in Path("kept").iterdir()) == ["r.1.h5", "s.1.h5"]


def test_nor_where_the_lock_does_not_reach_the_other(meanwhile):
    run("output=b/r.h5", "keep.every=1", "seed=8", "configurations=2")
    meanwhile[1] = lambda: shutil.copy("b/r-configurations/r.2.h5", "kept")
    with pytest.raises(hpclat.InputError, match=r"r\.2\.h5 belongs to another run"):
        run("output=a/r.h5", "keep.folder=kept")
    assert completed("a/r.h5") == 1
    assert (datasets("kept/r.2.h5")["links"] == datasets("b/r-configurations/r.2.h5")["links"]).all()


def test_nor_with_one_seed_and_another_separation():
    run("output=a/r.h5", "keep.folder=kept", "configurations=1")
    with pytest.raises(hpclat.InputError, match=r"r\.1\.h5 belongs to another run"):
        run("output=b/r.h5", "keep.folder=kept", "separation=3")
