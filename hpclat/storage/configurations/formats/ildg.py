"""ILDG and SciDAC files: LIME records of XML around big-endian matrices, with x running fastest."""

from __future__ import annotations

import re
from pathlib import Path
from typing import BinaryIO

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.storage.configurations import checksums, encodings, records
from hpclat.storage.configurations.entries import Entries
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.formats import lime
from hpclat.storage.configurations.header import Header, require_lattice, require_size, require_su2, text_tolerance

SUFFIXES = (".ildg", ".lime")
CHECKSUM = checksums.SCIDAC
LONGEST_XML = 1 << 16
BINARY = ("ildg-binary-data", "scidac-binary-data")
DTYPES = {"32": ">f4", "F": ">f4", "64": ">f8", "D": ">f8"}
EXTENTS = ("lx", "ly", "lz", "lt")

read_records = records.from_bytes


def recognises(start: bytes) -> bool:
    return start.startswith(lime.MAGIC)


def read_header(path: Path, given_shape: tuple[int, ...]) -> Header:
    with path.open("rb") as file:
        contents = list(lime.scan(file))
        binaries = [record for record in contents if record.type in BINARY]
        if len(binaries) != 1:
            cause = "it holds several fields" if binaries else "it is truncated, or holds no field"
            raise InputError(f"{cause}: there are {len(binaries)} records {' or '.join(BINARY)}")
        ildg = elements(file, contents, "ildg-format")
        scidac = elements(file, contents, "scidac-private-file-xml", "scidac-private-record-xml")
        means = elements(file, contents, "scidac-record-xml", root="usqcdInfo")
        own = elements(file, contents, "scidac-file-xml", root="hpclat")
        checksum = None
        if any(record.type == "scidac-checksum" for record in contents):
            sums = elements(file, contents, "scidac-checksum")
            suma, sumb = (sums.required(name, lambda digits: int(digits, 16)) for name in ("suma", "sumb"))
            checksum = suma << 32 | sumb

    shape = agreed_shape(ildg, scidac)
    dtype = ildg.optional("precision", DTYPES.__getitem__) or scidac.required("precision", DTYPES.__getitem__)
    layout = FileLayout.x_fastest(len(shape), dtype, encodings.MATRIX)
    require_su2(scidac.optional("colors", int) or 2)
    field = ildg.optional("field", str) or "su2gauge"
    if field == "su3gauge" and binaries[0].length != layout.size(shape):  # GLU labels SU(2) links so too
        require_su2(3)
    if field not in ("su2gauge", "su3gauge"):
        raise InputError(f"it holds the field {field!r}, and hpclat works with SU(2) links only")
    require_lattice(shape)
    require_size(shape, layout.size(shape), binaries[0].length)
    return Header(
        path,
        "ildg",
        shape,
        layout,
        offset=binaries[0].offset,
        beta=own.optional("beta", float),
        number=own.optional("number", int),
        checksum=checksum,
        plaquette=means.optional("plaq", float),
        link_trace=means.optional("linktr", float),
        tolerance=text_tolerance(layout),
    )


def elements(file: BinaryIO, contents: list[lime.Record], *types: str, root: str = "") -> Entries:
    """The innermost elements of some records. An XML parser will not do: GLU's records are not well-formed."""
    pairs = []
    for record in contents:
        if record.type in types:
            file.seek(record.offset)
            text = file.read(min(record.length, LONGEST_XML)).decode("latin-1")
            if f"<{root}" in text:
                pairs += re.findall(r"<(\w+)>([^<]*)</\1>", text)
    return Entries(pairs)


def agreed_shape(ildg: Entries, scidac: Entries) -> tuple[int, ...]:
    from_ildg = tuple(extent for name in EXTENTS if (extent := ildg.optional(name, int)) is not None)
    from_scidac = scidac.optional("dims", lambda text: tuple(map(int, text.split())))
    if from_ildg and from_scidac and from_ildg != from_scidac:
        raise InputError(f"its ILDG record gives the lattice {list(from_ildg)}, its SciDAC one {list(from_scidac)}")
    if not (shape := from_scidac or from_ildg):
        raise InputError("none of its records gives the lattice's extents")
    return shape


def written_layout(dimensions: int, group: Group) -> FileLayout:
    require_su2(group.colours)
    return FileLayout.x_fastest(dimensions, ">f8", encodings.MATRIX)


def frame(header: Header) -> tuple[bytes, bytes]:
    assert header.checksum is not None
    d = len(header.shape)
    extents = dict(zip((*EXTENTS[: d - 1], "lt"), header.shape, strict=True))  # below 4D, as GLU names them
    lattice = xml("scidacFile", version="1.1", spacetime=d, dims=" ".join(map(str, header.shape)), volfmt=0)
    links = xml(
        "scidacRecord",
        version="1.1",
        date="",
        recordtype=0,
        datatype="QDP_D2_ColorMatrix",
        precision="D",
        colors=2,
        typesize=header.layout.record_size // d,
        datacount=d,
    )
    means = xml("usqcdInfo", version="1.0", plaq=header.plaquette, linktr=header.link_trace, info="")
    ildg = xml('ildgFormat xmlns="http://www.lqcd.org/ildg"', version="1.0", field="su2gauge", precision=64, **extents)
    suma, sumb = divmod(header.checksum, 2**32)
    sums = xml("scidacChecksum", version="1.0", suma=f"{suma:x}", sumb=f"{sumb:x}")
    before = [
        lime.record("scidac-private-file-xml", lattice, lime.BEGINS_MESSAGE),
        lime.record("scidac-file-xml", xml("hpclat", beta=header.beta, number=header.number), lime.ENDS_MESSAGE),
        lime.record("scidac-private-record-xml", links, lime.BEGINS_MESSAGE),
        lime.record("scidac-record-xml", means),
        lime.record("ildg-format", ildg),
        lime.record("ildg-data-lfn", "lfn://"),  # required, but only a catalogue can assign the name
        lime.head("ildg-binary-data", header.layout.size(header.shape)),
    ]
    return b"".join(before), lime.record("scidac-checksum", sums, lime.ENDS_MESSAGE)


def xml(root: str, **values: object) -> str:
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in values.items() if value is not None)
    return f'<?xml version="1.0" encoding="UTF-8"?><{root}>{inner}</{root.split()[0]}>'
