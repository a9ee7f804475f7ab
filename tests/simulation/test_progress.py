"""A bar on a terminal, and plain lines in a batch log."""

import os
import pty
import re
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import launching
from cluster.runs import options

from hpclat.simulation.progress import Progress, Stopwatch

COMMAND = "-m", "hpclat", "run", "run.toml", *options("configurations=3")


def test_two_ranks_write_plain_lines_to_a_log():
    with Path("log").open("w") as log:
        command = launching.python_command(*COMMAND, ranks=2)
        subprocess.run(command, env=launching.ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=log, check=True)
    shown = Path("log").read_bytes().decode()
    assert "\r" not in shown
    for once in r"configurations: 3 of 3 in \d\d:\d\d, 00:00 left", "Time per stage", r"gauge fixing +[\d.]+ s", "Done":
        assert len(re.findall(once, shown)) == 1


def test_two_ranks_show_a_bar_on_a_terminal():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command, shown = launching.python_command(*COMMAND, ranks=2), b""
    with subprocess.Popen(command, env=launching.ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=terminal):
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert re.search(r"\rconfigurations: 100%\|.*\| 3/3", shown.decode())


def test_the_time_left_counts_only_what_this_job_did(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    with Progress("configurations", done=100, total=200, timed=Stopwatch(0.0, quiet=False)) as progress:
        for now[0], done in (1, 101), (20, 110), (21, 111):
            progress.show(done)
    assert capsys.readouterr().out == "configurations: 110 of 200 in 00:20, 03:00 left\n"
