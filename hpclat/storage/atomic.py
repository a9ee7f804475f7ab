"""Replacing a file so that a kill, a power cut or a full disk leaves either the old one or the new one."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# What file systems answer when they do not offer an operation.
UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name, whose file takes the place of `path` if the body succeeds and is removed if not.

    Local, not collective. The name is always the same, so the next attempt clears what a killed one left behind.
    """
    target = Path(os.path.realpath(path))  # through a symbolic link, not over it
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is not a regular file")
    temporary = target.with_name(f".{target.name}.partial")
    temporary.unlink(missing_ok=True)
    try:
        yield temporary
        synchronise(temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
    synchronise(target.parent)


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
    """Extend an open file and claim its disk space, so that a full disk shows now and not within a later write."""
    os.ftruncate(descriptor, size)
    if hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(descriptor, 0, size)
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise
