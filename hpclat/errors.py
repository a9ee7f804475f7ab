"""The failures that users are told about in one message, each with its exit status, and values that do not exist."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar


class HpclatError(Exception):
    """A failure whose message names its cause. Under MPI it is raised on every rank at once."""

    status = 1


class InputError(HpclatError):
    """A run file, argument or data file is wrong."""

    status = 2


class ConvergenceError(HpclatError):
    """Gauge fixing or a solve did not reach its tolerance."""


class StorageError(HpclatError):
    """Reading or writing failed along the way, as on a full disk."""


class ScriptError(HpclatError):
    """Carries an exception of a user's own code out of the job, which stores what it has as after any failure."""

    def __init__(self, error: Exception, portable: Exception) -> None:
        super().__init__(error)
        self.error, self.portable = error, portable

    def __reduce__(self) -> tuple[type, tuple[Exception, Exception]]:
        """Other ranks get the copy, since the exception itself may not survive pickling."""
        return ScriptError, (self.portable, self.portable)


@dataclass(frozen=True)
class Undefined:
    """Stands where a quantity has no value, and says why. Like an observable it has `value` and `dvalue`: both NaN."""

    reason: str
    value: ClassVar[float] = math.nan
    dvalue: ClassVar[float] = math.nan

    def __str__(self) -> str:
        return f"undefined: {self.reason}"


def describe(error: OSError) -> str:
    reason = os.strerror(error.errno) if error.errno else str(error)
    return f"{error.filename}: {reason}" if error.filename else reason


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name in front of a complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {describe(error).removeprefix(f'{path}: ')}") from error
