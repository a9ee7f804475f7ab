import pytest

from hpclat.analysis.ensemble import chains


@pytest.fixture(autouse=True)
def forget_loaded_files():
    """Synthetic files of different tests share their plaquettes, and would pass for one chain."""
    chains.loaded.clear()
