"""All that never changes in a results file, as one layout. Complaints leave the file's name to the caller."""

import json
from typing import Any
from zlib import crc32

import h5py
import numpy as np

from hpclat.errors import InputError
from hpclat.storage import hdf5
from hpclat.storage.results.layout import (
    FORMAT_VERSION,
    LEDGER,
    MANIFEST,
    ROSTER,
    ResultsLayout,
    Roster,
    Series,
    attribute_checksum,
    constant_checksum,
)

NO_SERIES = ("momenta", "p", "q", "entry", "configuration")  # in the first files, whose groups list no series


def describe(file: h5py.File) -> ResultsLayout:
    """The layout, verified if the file has checksums."""
    if hdf5.plain(file.attrs.get("kind")) != "results":
        raise InputError("it is not a results file of hpclat")
    hdf5.require_version(version := hdf5.plain(file.attrs["format_version"]), FORMAT_VERSION)
    layout = verified(file) if version > 1 else of_version_1(file)
    json.loads(layout.attributes["/"]["settings"])  # a damaged heap cuts the text short
    for name, series in layout.series.items():
        if ((dataset := present(file, name)).shape, dataset.dtype) != (layout.shape_of(name), series.dtype):
            raise InputError(f"/{name} has the shape {dataset.shape}, not {layout.shape_of(name)}")
    return layout


def verified(file: h5py.File) -> ResultsLayout:
    """What the manifest does not name is a user's addition, and is passed over."""
    text = present(file, MANIFEST)[()]
    require(crc32(text) == file[MANIFEST].attrs["checksum"], f"/{MANIFEST}")
    manifest, layout = json.loads(text), ResultsLayout()
    for group, checksums in manifest["attributes"].items():
        found = hdf5.plain_attributes(present(file, group))
        for name, checksum in checksums.items():
            sound = name in found and attribute_checksum(found[name]) == checksum
            require(sound, f"the attribute `{name}` of /{group.strip('/')}")
        layout.attributes[group] = {name: found[name] for name in checksums}
    for name, checksum in manifest["constants"].items():
        layout.constants[name] = np.asarray(present(file, name)[...])
        require(constant_checksum(layout.constants[name]) == checksum, f"/{name}")
    for name, form in manifest["series"].items():
        layout.series[name] = Series(tuple(form["shape"]), np.dtype(form["dtype"]), form["every"])
    columns: dict[str, Any] = {name: layout.constants.get(path) for name, path in ROSTER.items()}
    layout.roster = Roster(**columns)
    require(present(file, LEDGER).shape == layout.ledger_shape, f"/{LEDGER}")
    return layout


def of_version_1(file: h5py.File) -> ResultsLayout:
    """Such a file has no manifest, so its groups must tell which of their datasets are series."""
    layout = ResultsLayout(attributes={"/": hdf5.plain_attributes(file)})
    roster = Roster.in_order(present(file, "configuration")[()])
    if "fingerprint" in file:
        roster = roster._replace(files=np.zeros(len(roster.numbers), "S1"), fingerprints=file["fingerprint"][()])
    layout.roster = roster

    def add(dataset: h5py.Dataset, every: int | None) -> None:
        if every is None:
            layout.constants[dataset.name[1:]] = np.asarray(dataset[...])
        else:
            layout.series[dataset.name[1:]] = Series(dataset.shape[1:], dataset.dtype, every)

    present(file, "plaquette")
    for name in file:
        if isinstance(item := file[name], h5py.Group):
            attributes = layout.attributes[name] = hdf5.plain_attributes(item)
            if (every := int(attributes.get("every", 1))) < 1:
                raise InputError(f"/{name} has every = {every}")
            fitting = [key for key in item if item[key].shape[:1] == (len(roster.numbers) // every,)]
            listed = json.loads(attributes["series"]) if "series" in attributes else set(fitting) - set(NO_SERIES)
            if "every" in attributes and not listed:
                raise InputError(f"/{name} has no dataset of {len(roster.numbers) // every} rows: it is damaged")
            for key in dict.fromkeys([*item, *listed]):
                add(present(file, f"{name}/{key}"), every if key in listed else None)
        elif name != "completed":
            add(item, 1 if name != "symmetry" and item.shape[:1] == roster.numbers.shape else None)
    return layout


def present(file: h5py.File, name: str) -> Any:
    try:
        return file[name]
    except KeyError:
        raise InputError(f"/{name} is missing or cannot be read: the file is damaged or was edited") from None


def require(sound: bool, what: str) -> None:
    if not sound:
        raise InputError(f"{what} does not match its checksum: the file is damaged or was edited")
