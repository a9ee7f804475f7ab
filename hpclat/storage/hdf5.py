"""Reading an HDF5 file of any kind. Complaints leave the file's name to the caller."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from stat import S_ISREG
from typing import Any

import h5py
import numpy as np

from hpclat.errors import InputError

SIGNATURE = b"\x89HDF\r\n\x1a\n"


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Through a plain file, so that HDF5 takes no lock and minds neither a running job nor a notebook's handle."""
    if not S_ISREG(path.stat().st_mode):
        raise InputError("it is not a regular file")
    # A real buffer would round each small read up to the file system's block, which on Lustre is megabytes. A raw
    # file will not do either: it may read less than is asked, always so above 2 GB, and h5py would not notice.
    with io.BufferedReader(path.open("rb", buffering=0), buffer_size=1) as plain:
        is_hdf5 = plain.read(len(SIGNATURE)) == SIGNATURE
        try:
            with h5py.File(plain, "r") as file:
                yield file
        except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:  # h5py reports damage as any of these
            cause = f"it is truncated or damaged (HDF5 says: {error})" if is_hdf5 else "it is not an HDF5 file"
            raise InputError(cause) from error


def plain_attributes(file: h5py.File) -> dict[str, Any]:
    """The root attributes as Python's own numbers, strings and lists."""
    values = {name: np.asarray(value).tolist() for name, value in file.attrs.items()}
    return {name: v.decode(errors="replace") if isinstance(v, bytes) else v for name, v in values.items()}


def require_version(found: object, known: int) -> None:
    if found != known:
        raise InputError(f"it has format version {found!r}, and this hpclat reads {known}: upgrade hpclat")
