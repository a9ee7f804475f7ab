"""File systems that lack what a local disk has, as NFS and Lustre may."""

import errno
import io
import os
import shutil
from pathlib import Path

import h5py
import launching
import numpy as np
import pytest
from cluster.lacking import lacking
from cluster.runs import assert_same_physics, checkpoint, datasets, options

from hpclat.storage import atomic, hdf5

AS_ON_NFS = {"ROMIO_FSTYPE_FORCE": "nfs:", "OMPI_MCA_fs_ufs_lock_algorithm": "2"}  # each library then locks to write


def test_two_ranks_finish_without_locks_or_fallocate(unbroken):
    words = ["run", "run.toml", "--grid", "1,1,2", *options("keep.folder=.", "checkpoint_interval=0")]
    done = launching.hpclat(*words, ranks=2, env=AS_ON_NFS, within=lacking("locks", "fallocate"))
    assert done.stderr.count("offers no locks") == done.stderr.count("the first one writes for all") == 1
    assert_same_physics("out.h5", unbroken)
    np.testing.assert_equal(checkpoint("out.h5"), checkpoint(unbroken))
    np.testing.assert_equal(datasets("out.3.h5"), datasets(unbroken.parent / "kept/out.3.h5"))


@pytest.mark.parametrize("answer", [errno.EBADF, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_fallocate_the_space_must_still_be_free(answer, monkeypatch):
    def refuse(*_):
        raise OSError(answer, os.strerror(answer))

    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    with Path("file").open("wb") as file:
        atomic.reserve(file.fileno(), 5000)
        assert Path("file").stat().st_size == 5000
        monkeypatch.setattr(os, "ftruncate", lambda *_: None)  # a file of that size may not be allowed
        with pytest.raises(OSError, match="No space left"):
            atomic.reserve(file.fileno(), shutil.disk_usage(".").total + 1)


@pytest.fixture
def reads(monkeypatch):
    """The size of each read from a file system that has Lustre's blocks, and gives at most 100 kB at a time."""
    sizes = []

    class Raw(io.FileIO):
        def readinto(self, buffer):
            sizes.append(super().readinto(memoryview(buffer)[:100_000]))
            return sizes[-1]

    def open_there(path, mode, buffering=-1):
        return Raw(path) if buffering == 0 else io.BufferedReader(Raw(path), buffering if buffering > 0 else 4 << 20)

    monkeypatch.setattr(Path, "open", open_there)
    return sizes


@pytest.mark.parametrize("part", [np.s_[:, :, :4], np.s_[:]], ids=["strided", "whole"])
def test_hdf5_reads_all_that_is_wanted_and_no_more(part, reads):
    array = np.random.default_rng(1).random((16, 16, 32, 12))
    with h5py.File("array.h5", "w") as file:
        file["array"] = array
    with hdf5.opened(Path("array.h5")) as file:
        np.testing.assert_array_equal(file["array"][part], array[part])
    assert array[part].nbytes <= sum(reads) < array[part].nbytes + 4096
