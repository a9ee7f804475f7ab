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
    shorten_run_file,
    wait_until,
)

import hpclat
from hpclat.cli import main
from hpclat.simulation.measurement import Measurement

ENDLESS = "configurations=10000"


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
    assert f"Stopped at {stored} of 10000" in output
    assert checkpoint("out.h5")[0] == 20 + 2 * stored
    assert not Path("out.h5.lock").exists()


def ranks_of(launcher):
    return [child for child in launcher.children(recursive=True) if "hpclat" in child.cmdline()]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1", "SIGINT"])
def test_a_signal_lets_the_configuration_in_hand_be_finished(name, monkeypatch, unbroken):
    take = Measurement.take

    def signalled(measurement, count, number):
        if number == 3:
            signal.raise_signal(signal.Signals[name])
        return take(measurement, count, number)

    monkeypatch.setattr(Measurement, "take", signalled)
    assert main(["run", "run.toml"]) == 75
    assert (completed("out.h5"), checkpoint("out.h5")[0]) == (3, 26)
    assert main(["run", "run.toml"]) == 0
    assert_identical("out.h5", unbroken)


def test_the_launcher_passes_on_sigusr1():
    with endless_run(ranks=2) as launcher:
        launcher.send_signal(signal.SIGUSR1)
        assert_stops_cleanly(launcher)


def test_a_signal_to_one_of_two_ranks_stops_both():
    with endless_run(ranks=2) as launcher:
        ranks_of(launcher)[-1].terminate()
        assert_stops_cleanly(launcher)


def test_the_wall_time_leaves_room_for_the_longest_step(monkeypatch):
    now, take = [0.0], Measurement.take

    def slow(measurement, count, number):
        now[0] += 100
        return take(measurement, count, number)

    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(Measurement, "take", slow)
    assert main(["run", "run.toml", *options("wall_time=6m")]) == 75
    assert completed("out.h5") == 3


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
    further = f"configurations={completed('out.h5') + 3}"
    for output in "out.h5", "unbroken.h5":
        hpclat.run("run.toml", overrides=[further, f"output={output}"])
    assert_same_physics("out.h5", "unbroken.h5")


def test_info_and_analyse_work_while_the_run_goes_on(capsys):
    shorten_run_file("ghost")
    with endless_run("separation=100", stored=30) as process:
        process.nice(19)  # to leave the cores to the analysis
        assert (
            main(["info", "out.h5"])
            == main(["analyse", "out.h5", "--out", "report", "--no-structures", "--no-release"])
            == 0
        )
        assert "of 10000: unfinished" in capsys.readouterr().out
        assert process.status() != psutil.STATUS_ZOMBIE
    assert Path("report/report.html").stat().st_size
    assert list(Path("report/tables").glob("*.csv"))
