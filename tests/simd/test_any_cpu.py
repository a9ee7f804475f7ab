from pathlib import Path

from launching import python

TESTS = Path(__file__).parents[1]


def test_kernels_are_right_without_vector_extensions():
    files = [TESTS / "gauge/test_updates.py", TESTS / "correlators/test_reference.py", TESTS / "quarks/test_solves.py"]
    chosen = "shape3 or 4x6x8 or (every_quark_source and su2)"
    words = ["-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", "--with-mpi", *files, "-k", chosen]
    done = python(*words, cwd=TESTS.parent, env={"NUMBA_CPU_NAME": "generic"})
    assert done.returncode == 0, done.stdout + done.stderr
