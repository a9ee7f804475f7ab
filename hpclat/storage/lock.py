"""One job at a time for each output. The lock belongs to the process, so a dead job's lock is gone with it."""

import errno
import fcntl
import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from hpclat.errors import InputError

log = logging.getLogger(__name__)

TAKEN = (errno.EAGAIN, errno.EACCES)  # the answers to a request for a lock that another process holds


class Lock:
    """A POSIX lock, since on GPFS `flock` holds within one node only."""

    _held: ClassVar[set[Path]] = set()  # by this process, whose own threads such a lock does not keep out

    def __init__(self, output: Path) -> None:
        self.path = Path(os.path.realpath(output) + ".lock")
        if self.path in self._held or not self._acquire(output):
            raise InputError(f"another job is writing {output}: it holds the lock {self.path}")
        self._held.add(self.path)

    def release(self) -> None:
        with suppress(OSError):
            self.path.unlink()
        os.close(self._descriptor)
        self._held.remove(self.path)

    def _acquire(self, output: Path) -> bool:
        while True:
            self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.lockf(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in TAKEN:
                    os.close(self._descriptor)
                    return False
                log.warning(f"the file system of {output} offers no locks: take care that no other job writes it")
            with suppress(FileNotFoundError):  # its last holder may have removed the file that we opened
                if os.path.samestat(self.path.stat(), os.fstat(self._descriptor)):
                    return True
            os.close(self._descriptor)
