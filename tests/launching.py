"""Starting hpclat and pytest as a user would, alone or under MPI."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

MPIEXEC = shlex.split(os.environ.get("HPCLAT_TEST_MPIEXEC", "")) or [str(Path(sys.executable).with_name("mpiexec"))]
# Taken before MPI starts in this process and leaves variables that would mislead a child.
ENVIRONMENT = dict(os.environ)
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # or every child would compile all of hpclat


def python_command(*words, ranks=None):
    launcher = [] if ranks is None else [*MPIEXEC, "-n", str(ranks)]
    return [*launcher, sys.executable, *map(str, words)]


def python(*words, ranks=None, cwd=None, env=None, timeout=300, within=()):
    command = [*within, *python_command(*words, ranks=ranks)]
    return subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT | (env or {}), capture_output=True, text=True, timeout=timeout, input=""
    )


def hpclat(*words, status=0, **options):
    """Run a command, and check its exit status and that it shows no traceback."""
    done = python("-m", "hpclat", *words, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
