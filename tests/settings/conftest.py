import pytest
from run_files import load


@pytest.fixture
def settings_with():
    """Load a minimal run on 4×6×8 with some of its top-level keys replaced."""

    def settings(*overrides, **changes):
        table = {"output": "out.h5", "lattice": {"shape": [4, 6, 8], "beta": 5}, "chain": {"configurations": 10}}
        return load(table | changes, overrides)

    return settings
