"""One job at a time for each output. The lock belongs to the process, so a dead job's lock is gone with it."""

import errno
import fcntl
import logging
import os
from contextlib import suppress
from pathlib import Path

from hpclat.errors import InputError

log = logging.getLogger(__name__)


class Lock:
    def __init__(self, output: Path) -> None:
        self.path = Path(os.path.realpath(output) + ".lock")
        while True:
            self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    os.close(self._descriptor)
                    raise InputError(f"another job is writing {output}: it holds the lock {self.path}") from None
                log.warning(f"the file system of {output} offers no locks: take care that no other job writes it")
            with suppress(FileNotFoundError):  # its last holder may have removed the file that we opened
                if os.path.samestat(self.path.stat(), os.fstat(self._descriptor)):
                    return
            os.close(self._descriptor)

    def release(self) -> None:
        with suppress(OSError):
            self.path.unlink()
        os.close(self._descriptor)
