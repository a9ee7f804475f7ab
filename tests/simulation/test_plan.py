"""What a dry run says."""

import re

import pytest

from hpclat.cli import main
from hpclat.simulation.progress import Progress, Stopwatch


def dry_run(capsys, *overrides, ranks=1):
    words = [word for override in overrides for word in ("--set", override)]
    assert main(["run", "run.toml", "--dry-run", "--ranks", str(ranks), *words]) == 0
    return dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())


def test_an_endless_run_gets_a_warning_that_names_the_cause(capsys, caplog):
    large = "shape=[64,64,64]", "ghost.momenta=all", "configurations=100"
    assert re.fullmatch(r"roughly \d+ (days|years)", dry_run(capsys, *large)["time"])
    assert "mostly in ghost solves. To shorten it, ask for fewer ghost momenta, set `every`, or" in caplog.text
    caplog.clear()
    assert re.fullmatch(r"roughly \d+ minutes", dry_run(capsys, *large, "source=point")["time"])
    assert not caplog.text


def test_only_the_first_rank_needs_memory_for_every_momentum(capsys):
    listed, every = (
        dry_run(capsys, "shape=[512,512,512]", *more, ranks=512)["memory"] for more in ([], ["gluon.momenta=all"])
    )
    alone, each, first = map(float, re.findall(r"([\d.]+)MB", listed + every))
    assert each == pytest.approx(alone, abs=2)
    assert first - each == pytest.approx(2862209 * 9 * 8 / 1e6, abs=2)


def test_compiling_is_announced_and_left_out_of_the_time_left(monkeypatch, capsys):
    import numba

    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])

    @numba.extending.overload(slow := lambda: None)
    def _():
        now[0] += 30
        return lambda: None

    with Stopwatch(0.0, quiet=False) as timed, Progress("configurations", 0, 10, timed) as progress:
        with timed("updates"):
            numba.njit(lambda: slow())()
            now[0] += 6
        progress.show(1)
    announcement, line = capsys.readouterr().out.splitlines()
    assert announcement.startswith("Compiling")
    assert line == "configurations: 1 of 10 in 00:06, 00:54 left"
    assert timed.seconds()["updates"] == 6
