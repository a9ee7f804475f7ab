"""Each format against files and bytes that hpclat did not make."""

import re
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import plain
import pytest
from fields import VALUES, alone, loaded, reference
from hypothesis import given
from hypothesis import strategies as st
from storage import by_hand
from storage.by_hand import random_links

from hpclat.lattice.world import World
from hpclat.simulation.files import save_links
from hpclat.storage.configurations import FORMATS, inspect

TESTS = Path(__file__).parents[1]
LINKS = random_links((2, 4, 6, 8))


def saved(path, links, **options):
    save_links(path, alone(links), **options)
    return path.read_bytes()


def test_the_plaquette_of_the_files_made_by_hand_is_the_reference_one():
    assert plain.plaquette(reference("shaken", "4x4x6x4")) == pytest.approx(VALUES["4x4x6x4"]["plaquette"], abs=1e-14)


@pytest.mark.parametrize("shape", [(2, 2), (4, 6), (6, 2, 4)])
def test_fewer_dimensions(tmp_path, shape):
    links = random_links(shape)
    for content in by_hand.nersc(links), by_hand.lime(by_hand.lime_contents(links, "scidac")):
        (tmp_path / "cfg").write_bytes(content)
        assert np.array_equal(loaded(tmp_path / "cfg"), links)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("kind", by_hand.SPELLINGS)
@pytest.mark.parametrize(("bits", "name"), [(32, "IEEE32"), (32, None), (64, "IEEE64")])
def test_a_nersc_byte_order_that_is_not_stated_is_found(tmp_path, order, kind, bits, name):
    (tmp_path / "cfg").write_bytes(by_hand.nersc(LINKS, kind, bits, order, FLOATING_POINT=name))
    assert np.abs(loaded(tmp_path / "cfg") - LINKS).max() < 2e-5


def test_a_nersc_header_as_people_write_it(tmp_path):
    six_digits = f"{plain.plaquette(LINKS):.6f}"
    content = by_hand.nersc(LINKS, BETA=2.3, SEQUENCE_NUMBER=70, PLAQUETTE=six_digits, CREATOR="Müller", LINK_TRACE="")
    head, end, payload = content.partition(b"END_HEADER\n")
    (tmp_path / "cfg").write_bytes((head + end).replace(b" = ", b"=  ").replace(b"\n", b" \r\n") + payload)
    header = inspect(World(), tmp_path / "cfg")
    assert (header.beta, header.number, header.link_trace) == (2.3, 70, None)
    assert np.array_equal(loaded(tmp_path / "cfg"), LINKS)


def test_su2_links_labelled_su3gauge_as_by_glu(tmp_path):
    (tmp_path / "cfg").write_bytes(by_hand.lime(by_hand.lime_contents(LINKS)).replace(b"su2gauge", b"su3gauge"))
    assert np.array_equal(loaded(tmp_path / "cfg"), LINKS)


def test_written_nersc(tmp_path):
    ours, theirs = (
        content.partition(b"END_HEADER\n")
        for content in (saved(tmp_path / "cfg", LINKS, format="nersc"), by_hand.nersc(LINKS))
    )
    assert ours[2] == theirs[2]
    ours, theirs = (dict(re.findall("(.+) = (.+)", parts[0].decode())) for parts in (ours, theirs))
    for key in "PLAQUETTE", "LINK_TRACE":
        assert float(ours.pop(key)) == pytest.approx(float(theirs.pop(key)), abs=1e-10)
    assert theirs.items() <= ours.items()


def test_written_ildg(tmp_path):
    content, records, flags = saved(tmp_path / "cfg", LINKS, format="ildg"), {}, []
    while content:
        assert content[:6] == bytes.fromhex("456789ab0001")
        length = int.from_bytes(content[8:16])
        records[content[16:144].rstrip(b"\0").decode()] = content[144 : 144 + length]
        flags.append(content[6] >> 6)
        content = content[144 + (length + 7) // 8 * 8 :]
    assert flags == [0b10, 0b01, 0b10, 0, 0, 0, 0, 0b01]  # two messages, each begun and ended
    theirs = by_hand.lime_contents(LINKS)
    assert records.pop("ildg-binary-data") == theirs["ildg-binary-data"]
    assert records.pop("ildg-data-lfn")

    def elements(text):
        return {element.tag.split("}")[-1]: element.text for element in ElementTree.fromstring(text)}

    ours = {name: elements(text) for name, text in records.items()}
    assert elements(theirs["scidac-checksum"]).items() <= ours["scidac-checksum"].items()
    extents = {"lx": "2", "ly": "4", "lz": "6", "lt": "8"}
    assert ours["ildg-format"] == {"version": "1.0", "field": "su2gauge", "precision": "64"} | extents
    assert ours["scidac-private-file-xml"]["dims"] == "2 4 6 8"


def test_written_hirep(tmp_path):
    ours, theirs = saved(tmp_path / "cfg", LINKS, format="hirep"), by_hand.hirep(LINKS)
    assert (ours[:20], ours[28:]) == (theirs[:20], theirs[28:])
    assert np.frombuffer(ours[20:28], ">f8")[0] == pytest.approx(plain.plaquette(LINKS), abs=1e-14)


def test_written_npy(tmp_path):
    assert saved(tmp_path / "cfg", LINKS, format="npy") == by_hand.npy(LINKS)


def test_the_native_checksum_is_the_documented_one(tmp_path):
    total = 0
    for position, bits in enumerate(LINKS.view(np.uint64).ravel().tolist(), start=1):
        z = (bits + position * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        total += z ^ z >> 31
    saved(tmp_path / "cfg", LINKS)
    with h5py.File(tmp_path / "cfg") as file:
        assert int(file.attrs["links_checksum"], 16) == total % 2**64


def test_format_version_1_stays_readable():
    path = TESTS / "data/configuration-v1.h5"
    header = inspect(World(), path)
    assert (header.beta, header.number, header.attributes) == (8.0, 7, {"kind": "configuration"})
    assert header.checksum is not None
    assert np.array_equal(loaded(path), reference("landau", "6x8"))


@pytest.mark.parametrize("format", FORMATS)
@given(data=st.data(), beta=st.none() | st.floats(0, 1e6), number=st.none() | st.integers(0, 2**63 - 1))
def test_round_trip_keeps_every_bit(tmp_path_factory, format, data, beta, number):
    shape = data.draw(st.lists(st.sampled_from([2, 4, 6]), min_size=4 if format == "hirep" else 2, max_size=4))
    links, path = random_links(shape, data.draw(st.integers(0, 999))), tmp_path_factory.getbasetemp() / "round-trip"
    saved(path, links, format=format, beta=beta, number=number)
    header = inspect(World(), path)
    assert header.format == format
    assert loaded(path).tobytes() == links.tobytes()
    if format not in ("npy", "hirep"):
        assert header.beta == beta
        assert header.number == (1 if format == "nersc" and number is None else number)
