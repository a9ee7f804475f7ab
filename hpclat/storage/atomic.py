"""Replacing a file so that a kill, a power cut or a full disk leaves either the old one or the new one."""

from __future__ import annotations

import errno
import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# What file systems answer when they do not offer an operation.
UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)
LONGEST_STEM = 229  # bytes, so that a temporary name has no more than 255


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name, whose file takes the place of `path` if the body succeeds and is removed if not.

    Local, not collective. It clears what a killed attempt left behind.
    """
    target = Path(os.path.realpath(path))  # through a symbolic link, not over it
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is not a regular file")
    name = os.fsencode(target.name)
    stem = target.name if len(name) <= LONGEST_STEM else hashlib.sha256(name).hexdigest()
    clear_remains(target.parent, stem)
    # Never the same twice: another node's NFS cache may still lead from a used name to the file that it has become.
    temporary = target.with_name(f".{stem}.{secrets.token_hex(8)}.partial")
    try:
        yield temporary
        synchronise(temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
    synchronise(target.parent)


def clear_remains(folder: Path, stem: str) -> None:
    """Remove the temporary files of one target, also that of an earlier release, which had no random part."""
    remains = re.compile(rf"\.{re.escape(stem)}(\.[0-9a-f]{{16}})?\.partial")
    with suppress(PermissionError):  # in a shared folder they may be another user's, and are not in our way
        for name in filter(remains.fullmatch, os.listdir(folder)):  # noqa: PTH208, as a Path for each entry is slow
            (folder / name).unlink(missing_ok=True)


def synchronise(path: Path) -> None:
    """Wait until a file or folder is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
    finally:
        os.close(descriptor)


def reserve(descriptor: int, size: int) -> None:
    """Extend an open file and claim its disk space, so that a full disk shows now and not within a later write.

    Where space cannot be claimed, as on NFS before 4.2 and much of Lustre, it must at least be free.
    """
    os.ftruncate(descriptor, size)
    if not allocate(descriptor, size):
        disk = os.fstatvfs(descriptor)
        if disk.f_blocks and size > disk.f_bavail * disk.f_frsize:  # some file systems state no size at all
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def allocate(descriptor: int, size: int) -> bool:
    if not hasattr(os, "posix_fallocate"):
        return False
    try:
        os.posix_fallocate(descriptor, 0, size)
    except OSError as error:
        # glibc stands in for a missing fallocate by reading each block, and a file open for writing only says EBADF.
        if error.errno not in (*UNSUPPORTED, errno.EBADF):
            raise
        return False
    return True
