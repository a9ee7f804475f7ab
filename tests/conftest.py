import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """Leave the tests marked `mpi` to test_ranks.py, which launches them, instead of reporting them as skipped."""
    if not (config.getoption("--with-mpi") or config.getoption("--only-mpi")):
        items[:] = [item for item in items if not item.get_closest_marker("mpi")]


@pytest.fixture
def world():
    from hpclat.lattice.world import connect

    return connect()
