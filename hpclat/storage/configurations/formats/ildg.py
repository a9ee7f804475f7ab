"""ILDG and SciDAC files: LIME records of XML around big-endian matrices, with x running fastest."""

from __future__ import annotations

import re
from pathlib import Path

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.storage.configurations import checksums, encodings, records
from hpclat.storage.configurations.deduction import also_labelled, deduced_layout, trace_factors
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.formats import lime
from hpclat.storage.configurations.header import (
    Entries,
    Given,
    Header,
    group_called,
    group_of,
    require_lattice,
    require_stated_periodic,
    text_tolerance,
)

SUFFIXES = (".ildg", ".lime")
CHECKSUM = checksums.SCIDAC
BINARY = ("ildg-binary-data", "scidac-binary-data")
DTYPES = {"32": ">f4", "F": ">f4", "64": ">f8", "D": ">f8"}
FERMIONS = re.compile("fermion|propagator|spin|colou?rvector|etmc-source", re.IGNORECASE)
QUDA_LINKS = re.compile(r"\w+_[DF]Nc([0-9]{1,3})_GaugeField")
EXTENTS = ("lx", "ly", "lz", "lt")

read_records = records.from_bytes


def recognises(start: bytes) -> bool:
    return start.startswith(lime.MAGIC)


def read_header(path: Path, given: Given) -> Header:
    contents = lime.Contents(path)
    ildg = contents.elements("ildg-format")
    scidac = contents.elements("scidac-private-file-xml", "scidac-private-record-xml")
    means = contents.elements("scidac-record-xml", root="usqcdInfo")
    own = contents.elements("scidac-file-xml", root="hpclat")
    grid = contents.elements("grid-format")
    require_no_fermions(contents, ildg, scidac)
    binary = only_field(contents)
    require_stated_periodic(contents.vector("grid-format", "boundary").split())

    shape = agreed_shape(
        ildg, scidac, Entries([("dimension", contents.vector("grid-format", "dimension"))]), given.shape
    )
    require_lattice(shape)
    label = labelled_group(ildg, scidac)
    dtype = ildg.optional("precision", DTYPES.__getitem__) or scidac.optional("precision", DTYPES.__getitem__)
    candidates = possible_encodings(label, ildg.optional("rows", int))
    layout = deduced_layout(path, binary.offset, binary.length, shape, candidates, [dtype] if dtype else [">f8", ">f4"])
    return Header(
        path,
        "ildg",
        shape,
        layout,
        offset=binary.offset,
        beta=own.optional("beta", float),
        number=own.optional("number", int),
        checksum=stated_checksum(contents),
        plaquette=means.computed("plaq", float) or grid.computed("plaquette", float),
        link_trace=means.computed("linktr", float) or grid.computed("link_trace", float),
        tolerance=text_tolerance(layout),
        trace_factors=trace_factors(ildg.optional("field", group_of_field), layout),
    )


def require_no_fermions(contents: lime.Contents, ildg: Entries, scidac: Entries) -> None:
    datatype = scidac.optional("datatype", str) or ""
    names = [datatype, ildg.optional("field", str) or "", *(record.type for record in contents.records)]
    named = next(filter(FERMIONS.search, names), None)
    # QDP++ calls its fermions just "Lattice", and some writers give spins to links too, of which a site has several.
    if named or (scidac.optional("spins", str) in ("2", "4") and scidac.optional("datacount", str) == "1"):
        raise InputError(f"it holds a fermion field ({(named or datatype)[:60]!r}), not gauge links")


def only_field(contents: lime.Contents) -> lime.Record:
    if contents.of_type("scidac-sitelist"):
        raise InputError("it is one part of a SciDAC file that is split by node: write it as a single file")
    binaries = contents.of_type(*BINARY)
    if len(binaries) != 1:
        cause = "it holds several fields" if binaries else "it is truncated, or holds no field"
        raise InputError(f"{cause}: there are {len(binaries)} records {' or '.join(BINARY)}")
    return binaries[0]


def agreed_shape(ildg: Entries, scidac: Entries, grid: Entries, given: tuple[int, ...]) -> tuple[int, ...]:
    def integers(text: str) -> tuple[int, ...]:
        return tuple(map(int, text.split()))

    stated = {
        "ILDG": tuple(extent for name in EXTENTS if (extent := ildg.optional(name, int)) is not None),
        "SciDAC": scidac.optional("dims", integers),
        "Grid": grid.optional("dimension", integers),
    }
    shapes = {shape: origin for origin, shape in stated.items() if shape}
    if len(shapes) > 1:
        claims = " and ".join(f"{list(shape)} ({origin})" for shape, origin in shapes.items())
        raise InputError(f"its records give different lattices, {claims}")
    if not (shapes or given):
        raise InputError("none of its records gives the lattice's extents: give them as lattice.shape, or --shape")
    return next(iter(shapes), given)


def labelled_group(ildg: Entries, scidac: Entries) -> Group | None:
    from_field, colours = ildg.optional("field", group_of_field), scidac.optional("colors", int)
    if named := QUDA_LINKS.fullmatch(scidac.optional("datatype", str) or ""):
        colours = int(named[1])  # up to version 1.0, QUDA gave the number of a matrix's entries as <colors>
    return group_of(colours) if colours else from_field


def group_of_field(field: str) -> Group:
    if match := re.fullmatch(r"su([0-9]{1,3})gauge", field):
        return group_of(int(match[1]))
    return group_called(repr(field[:40]))


def possible_encodings(label: Group | None, rows: int | None) -> list[encodings.Encoding]:
    if label is None:
        return list(encodings.MATRIX.values())
    if rows in (None, label.colours):
        return [encodings.MATRIX[label], *also_labelled(label)]
    if rows == label.colours - 1:
        return [encodings.WITHOUT_LAST_ROW[label]]
    raise InputError(f"it gives <rows> as {rows}, which makes no sense for {label}")


def stated_checksum(contents: lime.Contents) -> int | None:
    if not contents.of_type("scidac-checksum"):
        return None
    sums = contents.elements("scidac-checksum")
    suma, sumb = (sums.required(name, lambda digits: int(digits, 16)) for name in ("suma", "sumb"))
    return suma << 32 | sumb


def written_layout(dimensions: int, group: Group) -> FileLayout:
    return FileLayout.x_fastest(dimensions, ">f8", encodings.MATRIX[group])


def frame(header: Header) -> tuple[bytes, bytes]:
    assert header.checksum is not None
    d, colours = len(header.shape), header.group.colours
    extents = dict(zip((*EXTENTS[: d - 1], "lt"), header.shape, strict=True))  # below 4D, as GLU names them
    lattice = xml("scidacFile", version="1.1", spacetime=d, dims=" ".join(map(str, header.shape)), volfmt=0)
    links = xml(
        "scidacRecord",
        version="1.1",
        date="",
        recordtype=0,
        datatype=f"QDP_D{colours}_ColorMatrix",
        precision="D",
        colors=colours,
        typesize=header.layout.record_size // d,
        datacount=d,
    )
    means = xml("usqcdInfo", version="1.0", plaq=header.plaquette, linktr=header.link_trace, info="")
    ildg = xml(
        'ildgFormat xmlns="http://www.lqcd.org/ildg"', version="1.0", field=f"su{colours}gauge", precision=64, **extents
    )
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
