"""Opening a results file, and what a job needs of it to carry on."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
from numpy.typing import NDArray

from hpclat.errors import InputError, blaming
from hpclat.storage import hdf5

FORMAT_VERSION = 1


class Stored(NamedTuple):
    """What an existing results file holds."""

    command: str
    chain: str
    settings: str
    configurations: int  # that it has room for
    completed: int
    columns: dict[str, NDArray[Any]]  # the valid rows of the series at its root
    sections: dict[str, dict[str, Any]]  # the attributes of all that it measures


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A results file that this release can read. Complaints about it, also the body's, get its name in front."""
    with blaming(path), hdf5.opened(path) as file:
        attributes = hdf5.plain_attributes(file)
        if attributes.get("kind") != "results":
            raise InputError("it is not a results file of hpclat")
        hdf5.require_version(attributes["format_version"], FORMAT_VERSION)
        completed, configurations = progress(file)
        if not 0 <= completed <= configurations:
            raise InputError(f"/completed is {completed}, but it has room for {configurations} configurations")
        yield file


def progress(file: h5py.File) -> tuple[int, int]:
    """The configurations that are done, and those that it has room for. Ask before reading rows: a job may add more."""
    return int(file["completed"][()]), len(file["plaquette"])


def measured_groups(file: h5py.File) -> dict[str, h5py.Group]:
    """One for each section of the run file that measures something."""
    return {name: item for name, item in file.items() if isinstance(item, h5py.Group) and "every" in item.attrs}


def series_names(group: h5py.Group) -> list[str]:
    """Its datasets that gain a row from a configuration. Files without the list have none but correlators."""
    if "series" in group.attrs:
        return json.loads(group.attrs["series"])
    return [name for name in group if name not in ("momenta", "p", "q", "entry", "configuration")]


def read_stored(path: Path) -> Stored | None:
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return None
    with opened(path) as file:
        command, chain, settings = (file.attrs[name] for name in ("command", "chain", "settings"))
        completed, configurations = progress(file)
        names = ["configuration", "plaquette", *(["fingerprint"] if command == "measure" else [])]
        columns = {name: file[name][:completed] for name in names}
        sections = {name: hdf5.plain_attributes(group) for name, group in measured_groups(file).items()}
        return Stored(command, chain, settings, configurations, completed, columns, sections)
