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
    """A POSIX lock, since on GPFS `flock` holds within one node only.

    `guarded` says what it is for. Where there are no locks it does nothing, and says so if it `warns`.
    """

    _held: ClassVar[set[Path]] = set()  # by this process, whose own threads such a lock does not keep out

    def __init__(self, path: Path, guarded: object, warns: bool = True) -> None:
        self.path, self.guarded, self._warns = Path(os.path.realpath(path)), guarded, warns
        if self.path in self._held or (descriptor := self._acquire()) is None:
            raise InputError(f"another job is writing {guarded}: it holds the lock {self.path}")
        self._descriptor = descriptor
        self._held.add(self.path)

    @classmethod
    def on(cls, output: Path) -> "Lock":
        return cls(Path(os.path.realpath(output) + ".lock"), output)

    def renew(self) -> bool:
        """Take the lock again if its file was removed or replaced. It is False if another job has been quicker."""
        if self._is_at_path(self._descriptor):
            return True
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if (descriptor := self._acquire()) is None:
            return False
        os.close(self._descriptor)
        self._descriptor = descriptor
        return True

    def release(self) -> None:
        with suppress(OSError):
            if self._is_at_path(self._descriptor):
                self.path.unlink()
        os.close(self._descriptor)
        self._held.remove(self.path)

    def _acquire(self) -> int | None:
        while True:
            descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in TAKEN:
                    os.close(descriptor)
                    return None
                if self._warns:
                    log.warning(
                        f"the file system of {self.guarded} offers no locks: take care that no other job writes it"
                    )
            if self._is_at_path(descriptor):  # its last holder may have removed the file that we opened
                return descriptor
            os.close(descriptor)

    def _is_at_path(self, descriptor: int) -> bool:
        with suppress(FileNotFoundError):
            return os.path.samestat(self.path.stat(), os.fstat(descriptor))
        return False
