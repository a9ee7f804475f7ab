"""A small run with every kind of series, and ways to interrupt it and to compare its results."""

import json
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import psutil
from launching import ENVIRONMENT, python, python_command

import hpclat

RUN_FILE = """
output = "out.h5"
seed = 7

[lattice]
shape = [6, 4, 8]
beta = 6.0

[chain]
start = "hot"
thermalisation = 20
separation = 2
configurations = 6

[gauge_fixing]
theta = 1e-22

[solver]
tolerance = 1e-12

[gluon]
momenta = [[1, 0, "m"]]

[ghost]
momenta = [[0, 0, 1]]
every = 2

[vertex]
pairs = [{ p = [1, 0, 1], q = [0, 1, 1] }]
every = 3
average = false

[three_gluon]
pairs = [{ p = [1, 1, 0], q = [-1, 0, 1] }]
"""
# A wall time that has always passed: the run takes one step, to the next configuration, and stops.
ONE_STEP = "job.wall_time=1e-9"
NO_MPI = {"MPI4PY_LIBMPI": "/no/such/libmpi.so"}
OF_THE_CHAIN = ("completed", "configuration", "plaquette")
# How an iteration went may depend on the order of sums. Where it ended may not.
OF_THE_ITERATIONS = ("gauge_fixing/steps", "gauge_fixing/theta", "gauge_fixing/e6", "solver/steps", "solver/residual")


def run(*overrides):
    return hpclat.run("run.toml", overrides=overrides)


def shorten_run_file(first_dropped):
    Path("run.toml").write_text(RUN_FILE.partition(f"[{first_dropped}]")[0])


def options(*overrides):
    return [word for override in overrides for word in ("--set", override)]


def datasets(path):
    """All but the checksums and other records of how the file came about."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]} if isinstance(item, h5py.Dataset) else {}))
    return {name: values for name, values in found.items() if not name.startswith("_")}


def completed(path):
    with suppress(FileNotFoundError), h5py.File(path) as file:
        return int(file["completed"][()])
    return 0


def checkpoint(path):
    """The number of updates and the links in the checkpoint of a results file."""
    with h5py.File(f"{path}.checkpoint") as file:
        return int(file.attrs["updates"]), file["links"][()]


def flip(path, name, *rows):
    """Change the last bit of a number in some rows, which no other check would see."""
    with h5py.File(path) as file:
        start, row_bytes = file[name].id.get_offset(), file[name].nbytes // file[name].shape[0]
    content = bytearray(path.read_bytes())
    for row in rows:
        content[start + (row + 1) * row_bytes - 8] ^= 1
    with path.open("r+b") as file:
        file.write(content)


def assert_identical(path, reference):
    found, expected = datasets(path), datasets(reference)
    assert found.keys() == expected.keys()
    for name in expected:
        assert np.isfinite(expected[name]).all(), name
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def assert_same_physics(path, reference):
    """The chain to the last bit, and measurements to what θ ≤ 1e-22 and a residual of 1e-12 allow."""
    found, expected = datasets(path), datasets(reference)
    assert found.keys() == expected.keys()
    for name in OF_THE_CHAIN:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)
    for name in expected.keys() - OF_THE_ITERATIONS:
        scale = np.abs(expected[name]).max()
        np.testing.assert_allclose(
            found[name], expected[name], rtol=0, atol=1e-8 * scale, equal_nan=False, err_msg=name
        )


def in_one_launch(*commands, ranks, status=0):
    """Run several commands on the same ranks, since starting these costs more than the commands do."""
    script = "import json, sys; from hpclat.cli import main; sys.exit(max(map(main, json.loads(sys.argv[1]))))"
    done = python("-c", script, json.dumps(commands, default=str), ranks=ranks)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stdout + done.stderr
    return done


def error_of(done):
    """The one message of a failed command."""
    messages = [line for line in done.stderr.splitlines() if line.startswith("hpclat: error:")]
    assert len(messages) == 1, done.stderr
    return messages[0]


def wait_until(condition, limit=300):
    deadline = time.monotonic() + limit
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


@contextmanager
def running(*words, ranks=None, cwd=None):
    """An hpclat in the background, which does not outlive the block."""
    command, pipe = python_command("-m", "hpclat", *words, ranks=ranks), subprocess.PIPE
    with psutil.Popen(
        command, cwd=cwd, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True
    ) as process:
        try:
            yield process
        finally:
            kill(process)


def kill(process):
    """SIGKILL for a process and all that it started, which are gone on return."""
    with suppress(psutil.NoSuchProcess):
        family = [*process.children(recursive=True), process]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        wait_until(lambda: all(map(has_ended, family)))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    except psutil.NoSuchProcess:
        return True
