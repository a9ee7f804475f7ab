"""Plain pytest would skip the tests marked `mpi`: this runs them all on one to four ranks."""

import re
from pathlib import Path

import pytest
from launching import python

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_everything_marked_mpi(ranks):
    files = [path for path in sorted(ROOT.glob("tests/*/**/test_*.py")) if "mark.mpi" in path.read_text()]
    # Under `-m mpi4py` a rank that fails aborts the others, which would otherwise hang.
    pytest_words = ["-m", "mpi4py", "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", "--only-mpi", *files]
    done = python(*pytest_words, ranks=ranks, cwd=ROOT, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(re.findall(r"\d+ passed", done.stdout)) == ranks
