import pytest


@pytest.fixture(autouse=True)
def folder(world, tmp_path, monkeypatch):
    """One for all ranks."""
    monkeypatch.chdir(world.broadcast(tmp_path))
