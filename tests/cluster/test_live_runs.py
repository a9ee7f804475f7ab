"""What can be done to a run while it goes on: signals, a second job, and a look at its results."""

import signal
from contextlib import contextmanager
from pathlib import Path

import launching
import psutil
import pytest
from cluster.runs import (
    assert_identical,
    assert_same_physics,
    checkpoint,
    completed,
    error_of,
    kill,
    options,
    running,
    wait_until,
)

import hpclat

ENDLESS = "configurations=50000"


@contextmanager
def endless_run(*overrides, ranks=None, stored=1):
    with running("run", "run.toml", *options(ENDLESS, "checkpoint_interval=0.2", *overrides), ranks=ranks) as process:
        wait_until(lambda: process.poll() is not None or completed("out.h5") >= stored)
        assert process.poll() is None, process.communicate()
        yield process


def assert_stops_cleanly(process):
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 75, output + errors
    assert "Traceback" not in errors
    stored = completed("out.h5")
    assert f"Stopped at {stored} of 50000" in output
    assert checkpoint("out.h5")[0] == 20 + 2 * stored
    assert not Path("out.h5.lock").exists()


def assert_carries_on(compare):
    further = f"configurations={completed('out.h5') + 3}"
    hpclat.run("run.toml", overrides=[further])
    hpclat.run("run.toml", overrides=[further, "output=unbroken.h5"])
    compare("out.h5", "unbroken.h5")


def ranks_of(launcher):
    return [child for child in launcher.children(recursive=True) if "hpclat" in child.cmdline()]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1", "SIGINT"])
def test_a_signal_stops_the_run_at_a_safe_point(name):
    with endless_run(stored=6) as process:
        process.send_signal(signal.Signals[name])
        assert_stops_cleanly(process)
    assert_carries_on(assert_identical)


def test_the_launcher_passes_on_sigusr1():
    with endless_run(ranks=2) as launcher:
        launcher.send_signal(signal.SIGUSR1)
        assert_stops_cleanly(launcher)


def test_a_signal_to_one_rank_stops_them_all():
    with endless_run(ranks=2) as launcher:
        ranks_of(launcher)[-1].terminate()
        assert_stops_cleanly(launcher)


def test_the_wall_time_stops_a_run():
    done = launching.hpclat("run", "run.toml", *options(ENDLESS, "wall_time=2"), status=75)
    assert f"Stopped at {completed('out.h5')} of 50000" in done.stdout


def test_a_second_job_is_refused_and_a_dead_one_blocks_nobody():
    with endless_run(ranks=2, stored=3) as launcher:
        for rank in ranks_of(launcher):
            rank.suspend()  # to leave the cores to the second job
        Path("alias.h5").symlink_to("out.h5")
        with pytest.raises(hpclat.InputError, match="another job is writing"):
            hpclat.run("run.toml", overrides=["output=alias.h5"])
        assert "another job is writing out.h5" in error_of(launching.hpclat("run", "run.toml", ranks=2, status=2))
        kill(launcher)
    assert Path("out.h5.lock").exists()
    assert_carries_on(assert_same_physics)


def test_info_and_analyse_work_while_the_run_goes_on():
    with endless_run(stored=60) as process:
        assert "50000" in launching.hpclat("info", "out.h5").stdout
        launching.hpclat("analyse", "out.h5", "--out", "report")
        assert process.status() != psutil.STATUS_ZOMBIE
    assert Path("report/report.html").stat().st_size
    assert list(Path("report/tables").glob("*.csv"))
