"""`hpclat.run` and `hpclat.measure` in scripts and notebooks."""

import signal
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import launching
import pytest
from cluster.runs import RUN_FILE, assert_identical, completed

import hpclat
from hpclat.storage.lock import Lock

FAILING_ON_RANK_1 = """
import sys
import hpclat
from hpclat.cli import main
from hpclat.simulation.measurement import Measurement

take = Measurement.take


def faulty(measurement, count, number):
    if measurement.world.rank == 1 and number == 2:
        raise ZeroDivisionError("on one rank")
    return take(measurement, count, number)


Measurement.take = faulty
"""


def test_a_dictionary_is_as_good_as_a_run_file(unbroken, capsys):
    handler = signal.getsignal(signal.SIGINT)
    outcome = hpclat.run(tomllib.loads(RUN_FILE) | {"output": Path("new/out.h5")}, quiet=True)
    assert (outcome.output, outcome.completed, outcome.finished) == (Path("new/out.h5"), 6, True)
    assert {"updates", "gauge fixing", "ghost solves", "correlators", "storage"} < outcome.seconds.keys()
    assert capsys.readouterr() == ("", "")
    assert signal.getsignal(signal.SIGINT) is handler
    assert_identical(outcome.output, unbroken)


def test_a_mistake_is_an_exception():
    with pytest.raises(hpclat.InputError, match=r"lattice\.beta = -1"):
        hpclat.run("run.toml", overrides="beta=-1")


def test_results_that_a_notebook_has_open_can_be_extended(unbroken):
    hpclat.run("run.toml", overrides=["configurations=2"])
    with h5py.File("out.h5"):
        hpclat.run("run.toml")
    assert_identical("out.h5", unbroken)


def test_a_thread_may_run_but_not_on_an_output_that_another_writes(world):
    with ThreadPoolExecutor() as threads:
        lock = Lock.on(Path("out.h5"))
        assert "another job is writing" in str(threads.submit(hpclat.run, "run.toml").exception())
        lock.release()
        assert threads.submit(hpclat.run, "run.toml").result().finished


@pytest.mark.parametrize("call", ['hpclat.run("run.toml")', 'sys.exit(main(["run", "run.toml"]))'], ids=["api", "cli"])
def test_an_error_on_one_of_two_ranks_ends_both(call):
    done = launching.python("-c", FAILING_ON_RANK_1 + call, ranks=2)
    assert done.returncode != 0
    assert "ZeroDivisionError: on one rank" in done.stderr
    assert completed("out.h5") <= 1


def test_importing_and_running_load_no_more_than_they_need():
    script = """
import sys, hpclat
assert not {"numba", "mpi4py"} & sys.modules.keys()
hpclat.run("run.toml")
assert not {"hpclat.analysis", "matplotlib", "pandas", "pyerrors", "sympy"} & sys.modules.keys()
"""
    done = launching.python("-c", script)
    assert done.returncode == 0, done.stderr
