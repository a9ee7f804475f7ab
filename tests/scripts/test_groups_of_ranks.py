"""`measure --groups`, and communicators of a script's own."""

import errno
from pathlib import Path

import numpy as np
import plain
import pytest
from cluster.runs import assert_identical, completed, datasets

import hpclat
from hpclat.simulation.measurement import Measurement
from hpclat.storage.results.writing import ResultsFile

pytestmark = pytest.mark.mpi
SETTINGS = {
    "output": "out.h5",
    "gluon": {"momenta": "all"},
    "ghost": {"momenta": "all", "source": "point", "every": 2},
    "keep": {"every": 5},
}
FILES = [f"cfg.{10 * number}.npy" for number in range(1, 12)]


def measure(**options):
    return hpclat.measure(SETTINGS, FILES, quiet=True, **options)


@pytest.fixture
def groups(world):
    """Of two ranks each on four, and of one on fewer. `alone.h5` has what one such group finds."""
    world.on_root(lambda: [np.save(name, plain.random_links((4, 6), seed, 0.3)) for seed, name in enumerate(FILES)])
    size = 2 if world.size == 4 else 1
    first = world.comm.Split(world.rank >= size)
    if world.rank < size:
        measure(comm=first, overrides=["output=alone.h5"])
    first.Free()
    world.comm.Barrier()
    return world.size // size


def test_the_groups_fill_one_file_with_the_same_numbers(groups):
    assert measure(groups=groups).completed == len(FILES)
    assert_identical("out.h5", "alone.h5")
    assert sorted(path.name for path in Path("out-configurations").iterdir()) == ["out.100.h5", "out.50.h5"]


def test_all_before_a_failure_is_stored_and_another_number_of_groups_carries_on(groups, monkeypatch):
    take = Measurement.take

    def failing(measurement, count, number):
        if count in (6, 8):
            raise hpclat.ConvergenceError(f"at {count}")
        return take(measurement, count, number)

    with monkeypatch.context() as patch:
        patch.setattr(Measurement, "take", failing)
        with pytest.raises(hpclat.ConvergenceError, match="at 6"):
            measure(groups=groups)
    assert completed("out.h5") == 5
    assert measure(groups=1).finished
    np.testing.assert_allclose(datasets("out.h5")["ghost/value"], datasets("alone.h5")["ghost/value"], rtol=1e-6)


class Particular(Exception):
    """Pickle cannot make it again from its `args`."""

    def __init__(self, what, where):
        super().__init__(f"{what} at {where}")


def test_a_scripts_exception_reaches_all_groups_though_it_cannot_be_sent(groups):
    fourth = plain.plaquette(np.load(FILES[3]))

    def fussy(links):
        if abs(plain.plaquette(links) - fourth) < 1e-12:
            raise Particular("my mistake", 4)
        return 1.0

    with pytest.raises((Particular, RuntimeError), match="my mistake at 4") as failure:
        measure(groups=groups, correlators=[fussy])
    assert failure.traceback[-1].name == "fussy" or "in fussy" in failure.value.__notes__[0]
    assert completed("out.h5") == 3


def test_each_job_that_stops_gets_further(groups):
    assert measure(groups=groups, overrides=["wall_time=1e-9"]).completed == groups
    assert measure(groups=groups).finished
    assert_identical("out.h5", "alone.h5")


def test_the_root_hears_the_warnings_of_every_group(groups, world, caplog):
    world.on_root(lambda: np.save(FILES[1], np.load(FILES[1]) * (1 + 1e-8)))
    measure(groups=groups)
    assert "unitary only to" in world.broadcast(caplog.text)


def test_bad_files_are_all_named_or_left_out_whichever_group_meets_them(groups, world):
    sound = {name: np.load(name) for name in (FILES[1], FILES[4], FILES[5])}
    world.comm.Barrier()
    world.on_root(lambda: [np.save(name, 2 * links) for name, links in sound.items()])
    with pytest.raises(hpclat.InputError, match=r"(?s)3 files are bad.*cfg\.20.*cfg\.50.*cfg\.60"):
        measure(groups=groups)
    assert measure(groups=groups, overrides=["skip_bad=true"]).finished
    assert np.flatnonzero(np.isnan(datasets("out.h5")["plaquette"])).tolist() == [1, 4, 5]
    world.on_root(lambda: [np.save(name, links) for name, links in sound.items()])
    measure(groups=groups)
    assert_identical("out.h5", "alone.h5")


def test_a_full_disk_ends_all_groups(groups, monkeypatch):
    store = ResultsFile.store

    def failing(file, place, rows):
        if place == 4:
            raise OSError(errno.ENOSPC, "full")
        store(file, place, rows)

    monkeypatch.setattr(ResultsFile, "store", failing)
    with pytest.raises(hpclat.StorageError, match="No space"):
        measure(groups=groups)


@pytest.mark.parametrize("options", [{"groups": 0}, {"groups": 5}, {"comm": "world"}])
def test_refusals(options):
    with pytest.raises(hpclat.InputError, match=r"divide the number of ranks|intracommunicator"):
        measure(**options)
