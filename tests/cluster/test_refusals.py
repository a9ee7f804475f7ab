"""What a run cannot do is refused before it starts, in one message."""

import re
import subprocess
from pathlib import Path

import launching
import pytest
from cluster.runs import in_one_launch, options

from hpclat.cli import main

TOO_MANY_RESULTS = ["shape=[32,32,32]", "gluon.momenta=all", "gluon.images=true", "configurations=1e8"]


@pytest.mark.parametrize("dry", [[], ["--dry-run"]], ids=["run", "dry run"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (options("shape=[4096,4096,4096]", "gluon.momenta=all"), r"shape = \[4096, 4096, 4096\] needs .*TB of memory"),
        (options(*TOO_MANY_RESULTS, "shape=[4096,4096,4096]"), "of memory"),
        (options("shape=[1e9,1e9,1e9]"), "is too large"),
        (options(*TOO_MANY_RESULTS), r"out\.h5 needs about .*TB of disk space"),
        (options("output=run.toml/out.h5"), "cannot write in the folder run.toml: Not a directory"),
        (options("output=/proc/hpclat/out.h5"), "cannot write in the folder /proc/hpclat"),
        (options("output=run.toml"), "run.toml: it is not an HDF5 file; to start afresh, choose another output"),
        (options("output=/dev/null"), "/dev/null: it is not a regular file"),
        (options("output=" + "x" * 300), "File name too long"),
        (options("keep.folder=run.toml/kept"), "keep.folder = run.toml/kept: cannot write"),
        (options("start=missing.h5"), "missing.h5: No such file"),
        (["--grid", "1,1"], "--grid 1,1 has 2 axes"),
        (["--grid", "1,5,1"], "--grid 1,5,1 does not fit"),
        (["--grid", "two"], "not a list of whole numbers"),
    ],
    ids=lambda value: value[-1][:30] if isinstance(value, list) else "",
)
def test_a_refusal_names_its_cause_and_leaves_nothing_behind(words, message, dry, folder, capsys):
    before = Path("run.toml").read_text()
    assert main(["run", "run.toml", *words, *dry]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert [path.name for path in folder.iterdir()] == ["run.toml"]
    assert Path("run.toml").read_text() == before


def test_two_ranks_give_one_message():
    mistakes = {
        "unrecognized arguments": ["--no-such-option"],
        "lattice.beta = -1": options("beta=-1"),
        "cannot write": options("output=run.toml/out.h5"),
    }
    done = in_one_launch(*(["run", "run.toml", *words] for words in mistakes.values()), ranks=2, status=2)
    errors = [line for line in done.stderr.splitlines() if line.startswith("hpclat: error:")]
    assert all(message in error for message, error in zip(mistakes, errors, strict=True))


def test_a_dry_run_plans_and_writes_nothing(folder, capsys):
    assert main(["run", "run.toml", "--dry-run", *options("output=new/folder/out.h5")]) == 0
    plan = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert plan["grid"].startswith("1 x 1 x 1")
    assert "MB per rank" in plan["memory"]
    assert "of results" in plan["disk"]
    assert "per configuration" in plan["solves"]
    assert [path.name for path in folder.iterdir()] == ["run.toml"]


def test_a_dry_run_plans_for_a_larger_machine(capsys):
    assert main(["run", "run.toml", "--dry-run", "--ranks", "512", *options("shape=[768,768,768]")]) == 0
    assert "512 ranks" in capsys.readouterr().out


def test_a_log_on_a_full_disk_gives_one_message():
    with Path("/dev/full").open("w") as full:
        command = launching.python_command("-m", "hpclat", "run", "run.toml")
        done = subprocess.run(command, env=launching.ENVIRONMENT, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "hpclat: error: No space left on device\n")
