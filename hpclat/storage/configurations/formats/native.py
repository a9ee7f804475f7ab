"""The native format: the dataset /links, and root attributes that are sealed by a checksum of their own."""

from __future__ import annotations

import hashlib
import io
import json
import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.axes import AxisOrder
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import checksums, records
from hpclat.storage.configurations.arrays import array_of, form_of
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import Given, Header, group_called
from hpclat.storage.hdf5 import SIGNATURE, opened, plain_attributes, require_version

SUFFIXES = (".h5", ".hdf5")
CHECKSUM = checksums.NATIVE
FORMAT_VERSION = 1


def recognises(start: bytes) -> bool:
    return start.startswith(SIGNATURE)


def seal(attributes: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(attributes, sort_keys=True, default=repr).encode()).hexdigest()


def read_header(path: Path, given: Given) -> Header:
    with opened(path) as file:
        attributes = plain_attributes(file)
        if attributes.get("kind") == "results":  # whose format versions are counted apart
            raise InputError("it is a results file, not a configuration")
        check_attributes(attributes)
        group = group_called(str(attributes.pop("group"))) if "group" in attributes else None
        links = file["links"] if "links" in file else None  # noqa: SIM401, as `get` would hide damage
        if not isinstance(links, h5py.Dataset):
            raise InputError("it is an HDF5 file with no dataset /links, not a configuration")
        if not is_allocated(links):
            raise InputError(f"its dataset /links of shape {links.shape} was not written in full")
        # An order that the user states is for files of their own, not for those that hpclat wrote.
        stated = (
            AxisOrder.own(len(attributes["shape"])) if {"links_checksum", "shape"} <= {*attributes} else given.order
        )
        shape, layout, order = form_of(links, stated)
        offset = plain_offset(links) if order == AxisOrder.own(len(shape)) else 0
    if group not in (None, layout.encoding.group):
        raise InputError(f"its attribute `group` is {group}, but /links has the form of {layout.encoding.group}")
    if attributes.pop("shape", list(shape)) != list(shape):
        raise InputError(f"its attribute `shape` is not that of /links, {list(shape)}")
    checksum = attributes.pop("links_checksum", None)
    beta, number, plaquette = (take_number(attributes, name) for name in ("beta", "number", "plaquette"))
    return Header(
        path,
        "hdf5",
        shape,
        layout,
        offset,
        beta=None if beta is None else float(beta),
        number=None if number is None else int(number),
        attributes=attributes,
        checksum=None if checksum is None else int(checksum, 16),
        plaquette=plaquette,
        tolerance=1e-10 if layout.dtype.itemsize == 8 else 1e-6,
        fingerprint=checksum or "",
        order=order,
    )


def is_allocated(links: h5py.Dataset) -> bool:
    """Chunks are counted, since HDF5 1.10 goes by bytes and so takes a compressed dataset for a partial one."""
    if links.chunks:
        needed = math.prod(-(-extent // chunk) for extent, chunk in zip(links.shape, links.chunks, strict=True))
        return bool(links.id.get_num_chunks() == needed)
    return bool(links.is_virtual or links.id.get_storage_size())


def plain_offset(links: h5py.Dataset) -> int:
    """Where the array starts if the file holds it as numpy would, and 0 if it is chunked or needs converting."""
    return int(links.id.get_offset() or 0) if links.id.get_type() == h5py.h5t.py_create(links.dtype) else 0


def check_attributes(attributes: dict[str, Any]) -> None:
    """Check the version and the seal, and take them out."""
    require_version(attributes.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
    stated = attributes.pop("attributes_checksum", None)
    if (stated is not None or "links_checksum" in attributes) and stated != seal(attributes):
        raise InputError("its attributes do not match their checksum: the file is damaged or was edited")
    attributes.pop("format_version", None)


def take_number(attributes: dict[str, Any], name: str) -> float | None:
    value = attributes.pop(name, math.nan)
    if not isinstance(value, int | float) or math.isinf(value):
        raise InputError(f"its attribute `{name}` is {value!r}, not a finite number")
    return None if math.isnan(value) else value


def read_records(header: Header, decomposition: Decomposition) -> records.Records:
    if header.offset:
        yield from records.from_bytes(header, decomposition)
    else:
        with opened(header.path) as file:
            yield from records.from_array(header, decomposition, file["links"])


def written_layout(dimensions: int, group: Group) -> FileLayout:
    return FileLayout.of_array(dimensions, group)


def frame(header: Header) -> tuple[bytes, bytes]:
    """Build the file in memory, all but its links: HDF5 itself then never meets a full disk."""
    optional = {"number": header.number, "plaquette": header.plaquette}
    own = {
        "format_version": FORMAT_VERSION,
        "group": header.group.name,
        "shape": header.shape,
        "beta": math.nan if header.beta is None else float(header.beta),
        "links_checksum": f"{header.checksum:016x}",
    } | {name: value for name, value in optional.items() if value is not None}
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:  # the oldest version that checksums its metadata
        for name, value in ({"kind": "configuration"} | header.attributes | own).items():
            file.attrs[name] = fixed_length(value) if isinstance(value, str) else value
        file.attrs["attributes_checksum"] = fixed_length(seal(plain_attributes(file)))
        creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        links = file.create_dataset("links", *array_of(header), dcpl=creation, track_times=False)
        file.flush()
        links[(0,) * links.ndim] = 0  # allocates the links, last of all
        start, size = links.id.get_offset(), links.id.get_storage_size()
    return image.getvalue()[:start], image.getvalue()[start + size :]


def fixed_length(text: str) -> NDArray[np.bytes_]:
    """Other strings go to a heap that HDF5 does not checksum, where one flipped bit can make it loop for ever."""
    return np.array(text.encode(), h5py.string_dtype("utf-8", len(text.encode()) + 1))
