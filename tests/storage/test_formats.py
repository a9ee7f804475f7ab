"""Each format against files and bytes that hpclat did not make."""

import itertools
import re
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import h5py
import numpy as np
import plain
import pytest
from fields import VALUES, alone, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from storage import by_hand
from storage.by_hand import random_links

from hpclat import load_links
from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World
from hpclat.simulation.files import save_links
from hpclat.storage.configurations import FORMATS, file_layout, inspect

TESTS = Path(__file__).parents[1]
LINKS = random_links((2, 4, 6, 8))
BY_COLOURS = {2: LINKS, 3: random_links((2, 4, 6, 8), colours=3)}
each_group = pytest.mark.parametrize("colours", BY_COLOURS)


def saved(path, links, **options):
    save_links(path, alone(links), **options)
    return path.read_bytes()


def test_the_plaquette_of_the_files_made_by_hand_is_the_reference_one():
    assert plain.plaquette(reference("shaken", "4x4x6x4")) == pytest.approx(VALUES["4x4x6x4"]["plaquette"], abs=1e-14)


@pytest.mark.parametrize("variant", by_hand.VARIANTS)
def test_reading_in_several_pieces(tmp_path, monkeypatch, variant):
    monkeypatch.setattr(file_layout, "SITES_PER_PIECE", 70)
    colours, make, precision = by_hand.VARIANTS[variant]
    (tmp_path / "cfg").write_bytes(make(BY_COLOURS[colours]))
    found = load_links(tmp_path / "cfg")
    assert np.abs(found - BY_COLOURS[colours]).max() <= precision
    assert plain.distance_from_group(found) < 5e-12


@pytest.mark.skipif(not Path("/proc/thread-self/io").exists(), reason="the system does not count the bytes read")
@pytest.mark.parametrize("format", ["hdf5", "npy", "nersc", "ildg", "milc", "hirep"])
def test_a_rank_reads_no_more_than_its_block(tmp_path, format):
    def bytes_read():
        return int(Path("/proc/thread-self/io").read_text().split()[1])

    shape = (4, 4, 4, 4)
    save_links(tmp_path / "cfg", alone(random_links(shape, colours=3)), format=format)
    header, last_of_16 = inspect(World(), tmp_path / "cfg"), SimpleNamespace(rank=15, size=16)
    before = bytes_read()
    pieces = list(FORMATS[format].read_records(header, Decomposition(last_of_16, shape, (2, 2, 2, 2))))
    wanted = sum(records.nbytes for _, records in pieces)
    assert wanted == header.layout.size(shape) / 16
    assert wanted <= bytes_read() - before < wanted + 300  # the count is itself read


@each_group
@pytest.mark.parametrize("shape", [(2, 2), (4, 6), (6, 2, 4)])
def test_fewer_dimensions(tmp_path, shape, colours):
    links = random_links(shape, colours=colours)
    for content in by_hand.nersc(links, f"_{colours}x{colours}"), by_hand.lime(by_hand.lime_contents(links, "scidac")):
        (tmp_path / "cfg").write_bytes(content)
        assert np.array_equal(load_links(tmp_path / "cfg"), links)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(("colours", "kind"), [(n, kind) for n, kinds in by_hand.SPELLINGS.items() for kind in kinds])
@pytest.mark.parametrize(("bits", "name"), [(32, "IEEE32"), (32, None), (64, "IEEE64"), (64, None)])
def test_a_nersc_precision_or_byte_order_that_is_not_stated_is_found(tmp_path, order, colours, kind, bits, name):
    links = random_links((2, 2, 2, 4), colours=colours)
    (tmp_path / "cfg").write_bytes(by_hand.nersc(links, kind, bits, order, FLOATING_POINT=name))
    assert np.abs(load_links(tmp_path / "cfg") - links).max() < 2e-5


@pytest.mark.parametrize("colours", BY_COLOURS)
def test_unit_links_in_every_nersc_type(tmp_path, colours):
    """Their zeros read alike in any layout, and their parameters are singular."""
    links = plain.as_links(np.broadcast_to(np.eye(colours, dtype=complex), (2, 2, 2, 2, 4, colours, colours)))
    for kind, bits, order in itertools.product(by_hand.SPELLINGS[colours], [32, 64], "><"):
        (tmp_path / "cfg").write_bytes(by_hand.nersc(links, kind, bits, order, FLOATING_POINT=None))
        assert np.array_equal(load_links(tmp_path / "cfg"), links)


@pytest.mark.parametrize("label", ["4D_SU3_GAUGE_3x3", "4D_SU3_GAUGE"])
@pytest.mark.parametrize("divisor", [2, 3])
def test_su2_links_labelled_su3_as_by_older_grid(tmp_path, label, divisor):
    trace = 2 * plain.functional(LINKS) / divisor
    (tmp_path / "cfg").write_bytes(by_hand.nersc(LINKS, "_2x2", DATATYPE=label, LINK_TRACE=trace))
    assert np.array_equal(load_links(tmp_path / "cfg"), LINKS)


@each_group
@pytest.mark.parametrize("bits", [32, 64])
def test_a_lime_file_of_nothing_but_links_takes_the_given_shape(tmp_path, colours, bits):
    links = BY_COLOURS[colours]
    binary = by_hand.lime_contents(links, bits=bits)["ildg-binary-data"]
    (tmp_path / "cfg").write_bytes(by_hand.lime({"ildg-binary-data": binary}))
    assert np.abs(load_links(tmp_path / "cfg", (2, 4, 6, 8)) - links).max() <= (2e-7 if bits == 32 else 0)
    for shape, cause in (None, "lattice.shape"), ((2, 4, 6, 4), "too long"), ((2, 4, 6, 16), "truncated"):
        with pytest.raises(InputError, match=cause):
            load_links(tmp_path / "cfg", shape)


@pytest.mark.parametrize("make", [by_hand.openqcd, by_hand.hirep])
def test_single_precision_links_in_a_double_precision_file(tmp_path, caplog, make):
    """The header has the plaquette of the rounded links, which re-unitarising changes."""
    links = random_links((2, 2, 2, 4), colours=3)
    (tmp_path / "cfg").write_bytes(make(links.astype(np.complex64).astype(complex)))
    assert np.abs(load_links(tmp_path / "cfg") - links).max() < 2e-7
    assert "re-unitarised" in caplog.text


def test_32_bit_su2_links_are_divided_by_their_norm_as_released(tmp_path):
    (tmp_path / "cfg").write_bytes(by_hand.npy(LINKS.astype(np.float32)))
    stored = LINKS.astype(np.float32).astype(float)
    norm = np.sqrt(sum(stored[..., [k]] ** 2 for k in range(4)))
    assert np.array_equal(load_links(tmp_path / "cfg"), np.where(abs(norm - 1) > 1e-12, stored / norm, stored))


def test_a_nersc_header_as_people_write_it(tmp_path):
    six_digits = f"{plain.plaquette(LINKS):.6f}"
    content = by_hand.nersc(
        LINKS,
        BETA=2.3,
        SEQUENCE_NUMBER=70,
        PLAQUETTE=six_digits,
        CREATOR="Müller",
        LINK_TRACE="",
        BOUNDARY_4="ANTIPERIODIC",
    )
    head, end, payload = content.partition(b"END_HEADER\n")
    (tmp_path / "cfg").write_bytes((head + end).replace(b" = ", b"=  ").replace(b"\n", b" \r\n") + payload)
    header = inspect(World(), tmp_path / "cfg")
    assert (header.beta, header.number, header.link_trace) == (2.3, 70, None)
    assert np.array_equal(load_links(tmp_path / "cfg"), LINKS)


def test_su2_links_labelled_su3gauge_as_by_glu(tmp_path):
    (tmp_path / "cfg").write_bytes(by_hand.lime(by_hand.lime_contents(LINKS)).replace(b"su2gauge", b"su3gauge"))
    assert np.array_equal(load_links(tmp_path / "cfg"), LINKS)


@pytest.mark.parametrize(
    ("colours", "format", "kind"),
    [(2, "nersc", ""), (2, "nersc-full", "_2x2"), (3, "nersc", "_3x3"), (3, "nersc-full", "_3x3")],
)
def test_written_nersc(tmp_path, colours, format, kind):
    links = BY_COLOURS[colours]
    ours, theirs = (
        content.partition(b"END_HEADER\n")
        for content in (saved(tmp_path / "cfg", links, format=format), by_hand.nersc(links, kind))
    )
    assert ours[2] == theirs[2]
    ours, theirs = (dict(re.findall("(.+) = (.+)", parts[0].decode())) for parts in (ours, theirs))
    for key in "PLAQUETTE", "LINK_TRACE":
        assert float(ours.pop(key)) == pytest.approx(float(theirs.pop(key)), abs=1e-10)
    assert theirs.items() <= ours.items()


@each_group
def test_written_ildg(tmp_path, colours):
    links = BY_COLOURS[colours]
    content, records, flags = saved(tmp_path / "cfg", links, format="ildg"), {}, []
    while content:
        assert content[:6] == bytes.fromhex("456789ab0001")
        length = int.from_bytes(content[8:16])
        records[content[16:144].rstrip(b"\0").decode()] = content[144 : 144 + length]
        flags.append(content[6] >> 6)
        content = content[144 + (length + 7) // 8 * 8 :]
    assert flags == [0b10, 0b01, 0b10, 0, 0, 0, 0, 0b01]  # two messages, each begun and ended
    theirs = by_hand.lime_contents(links)
    assert records.pop("ildg-binary-data") == theirs["ildg-binary-data"]
    assert records.pop("ildg-data-lfn")

    def elements(text):
        return {element.tag.split("}")[-1]: element.text for element in ElementTree.fromstring(text)}

    ours = {name: elements(text) for name, text in records.items()}
    assert elements(theirs["scidac-checksum"]).items() <= ours["scidac-checksum"].items()
    extents = {"lx": "2", "ly": "4", "lz": "6", "lt": "8"}
    assert ours["ildg-format"] == {"version": "1.0", "field": f"su{colours}gauge", "precision": "64"} | extents
    assert ours["scidac-private-file-xml"]["dims"] == "2 4 6 8"
    assert ours["scidac-private-record-xml"]["datatype"] == f"QDP_D{colours}_ColorMatrix"


@each_group
def test_written_hirep(tmp_path, colours):
    links = BY_COLOURS[colours]
    ours, theirs = saved(tmp_path / "cfg", links, format="hirep"), by_hand.hirep(links)
    assert (ours[:20], ours[28:]) == (theirs[:20], theirs[28:])
    assert np.frombuffer(ours[20:28], ">f8")[0] == pytest.approx(plain.plaquette(links), abs=1e-14)


def test_written_milc(tmp_path):
    ours, theirs = saved(tmp_path / "cfg", BY_COLOURS[3], format="milc"), by_hand.milc(BY_COLOURS[3])
    assert (ours[:20], ours[84:]) == (theirs[:20], theirs[84:])  # all but the time stamp


def test_written_openqcd(tmp_path):
    ours, theirs = saved(tmp_path / "cfg", BY_COLOURS[3], format="openqcd"), by_hand.openqcd(BY_COLOURS[3])
    assert (ours[:16], ours[24:]) == (theirs[:16], theirs[24:])
    assert np.frombuffer(ours[16:24], "<f8")[0] == pytest.approx(3 * plain.plaquette(BY_COLOURS[3]), abs=1e-14)


@each_group
def test_written_arrays(tmp_path, colours):
    links = BY_COLOURS[colours]
    assert saved(tmp_path / "cfg", links, format="npy") == by_hand.npy(links)
    saved(tmp_path / "cfg", links)
    with h5py.File(tmp_path / "cfg") as file:
        assert (file.attrs["group"], file.attrs["format_version"]) == (f"SU({colours})".encode(), 1)
        assert file["links"].dtype == links.dtype and np.array_equal(file["links"], links)


@each_group
def test_the_native_checksum_is_the_documented_one(tmp_path, colours):
    links, total = BY_COLOURS[colours], 0
    for position, bits in enumerate(links.view(np.uint64).ravel().tolist(), start=1):
        z = (bits + position * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        total += z ^ z >> 31
    saved(tmp_path / "cfg", links)
    with h5py.File(tmp_path / "cfg") as file:
        assert int(file.attrs["links_checksum"], 16) == total % 2**64


@pytest.mark.parametrize(
    ("name", "field", "beta"), [("configuration-v1.h5", "6x8", 8.0), ("configuration-su3-v1.h5", "su3/6x8", 24.0)]
)
def test_format_version_1_stays_readable(name, field, beta):
    path = TESTS / "data" / name
    header = inspect(World(), path)
    assert (header.beta, header.number, header.attributes) == (beta, 7, {"kind": "configuration"})
    assert header.checksum is not None
    assert np.array_equal(load_links(path), reference("landau", field))


@pytest.mark.parametrize(("colours", "format"), by_hand.WRITTEN)
@settings(max_examples=12)
@given(data=st.data(), beta=st.none() | st.floats(0, 1e6), number=st.none() | st.integers(0, 2**63 - 1))
def test_round_trip_keeps_every_bit_that_the_format_has(tmp_path_factory, colours, format, data, beta, number):
    bare = format in ("hirep", "milc", "openqcd")
    shape = data.draw(st.lists(st.sampled_from([2, 4, 6]), min_size=4 if bare else 2, max_size=4))
    links = random_links(shape, data.draw(st.integers(0, 999)), colours)
    saved(path := tmp_path_factory.getbasetemp() / "round-trip", links, format=format, beta=beta, number=number)
    header = inspect(World(), path)
    assert header.format == format.removesuffix("-full")
    if format == "milc":
        assert np.abs(load_links(path) - links).max() < 2e-7
    else:
        assert load_links(path).tobytes() == links.tobytes()
    if not bare and format != "npy":
        assert header.beta == beta
        assert header.number == (1 if header.format == "nersc" and number is None else number)
