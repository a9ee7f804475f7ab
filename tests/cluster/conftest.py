import os
import shutil
import subprocess
import sys
from pathlib import Path

import launching
import pytest
from cluster.runs import RUN_FILE

import hpclat


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder of its own, which holds run.toml."""
    (tmp_path / "run.toml").write_text(RUN_FILE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Only a power cut could tell. The commands that tests launch still wait."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The results of run.toml made in one go, with its configurations in the folder `kept` beside them."""
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "run.toml").write_text(RUN_FILE)
    overrides = [f"output={folder / 'out.h5'}", f"keep.folder={folder / 'kept'}"]
    return hpclat.run(folder / "run.toml", overrides=overrides, quiet=True).output


class Mounts:
    """A mount namespace, in which a test has small disks and read-only folders that nobody else sees."""

    def __init__(self, holder):
        self.enter = ["nsenter", f"--target={holder}", "--user", "--mount", "--preserve-credentials"]
        self.root = Path(f"/proc/{holder}/root")

    def mount(self, *words):
        subprocess.run([*self.enter, "mount", *words], check=True)

    def outside(self, path):
        """The name by which the test itself reaches a path of the namespace."""
        return self.root / path.relative_to("/")

    def hpclat(self, *words, within=(), **options):
        return launching.hpclat(*words, within=[*self.enter, f"--wd={self.outside(Path.cwd())}", *within], **options)


@pytest.fixture
def mounts():
    if not shutil.which("unshare"):
        pytest.skip("needs Linux's mount namespaces")
    command = ["unshare", "--map-root-user", "--mount", sys.executable, "-uc", "print('ready'); open(0).read()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        if holder.stdout.readline() == "":
            assert not os.environ.get("CI"), "CI must not skip the tests of full and read-only disks"
            pytest.skip("this user may not make a mount namespace")
        yield Mounts(holder.pid)
