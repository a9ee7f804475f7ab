"""A bad file is refused with its name and the cause. It is never misread."""

import struct
from functools import cache

import h5py
import numpy as np
import pytest
from fields import loaded
from hypothesis import given, settings
from hypothesis import strategies as st
from plain import matrices, plaquette
from storage.by_hand import VARIANTS, hdf5, hirep, lime, lime_contents, nersc, npy, random_links

from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World
from hpclat.storage.configurations import FORMATS, inspect, write_block

SHAPE = (2, 4, 2, 6)
LINKS = random_links(SHAPE)
ODD = random_links((2, 3, 2, 4))
SU3 = np.broadcast_to(np.eye(3), (*SHAPE, 4, 3, 3))
CONTENTS = lime_contents(LINKS)


def spoilt(factor):
    """The matrices, with one link multiplied."""
    stored = matrices(LINKS)
    stored[1, 2, 0, 3, 1] *= factor
    return stored


def with_sign_flipped():
    links = LINKS.copy()
    links[1, 2, 0, 3, 1, 2] *= -1
    return links


def write(path, format="hdf5"):
    options = {"beta": 2.3, "number": 5, "attributes": {"chain": "abc"}, "plaquette": plaquette(LINKS)}
    write_block(path, Decomposition(World(), SHAPE), LINKS, format=format, **options)


BAD = {
    "empty": (b"", "empty"),
    "text": (b"seed = 1\n" * 9, "not a configuration in a known format"),
    "nersc cut in the links": (nersc(LINKS)[:-8], "truncated"),
    "nersc cut in the header": (nersc(LINKS)[:60], "truncated"),
    "nersc too long": (nersc(LINKS) + b"\0", "too long"),
    "nersc checksum": (nersc(LINKS, CHECKSUM="0"), "wrong checksum"),
    "nersc plaquette": (nersc(LINKS, PLAQUETTE=plaquette(LINKS) + 3e-6), "plaquette"),
    "nersc plaquette NaN": (nersc(LINKS, PLAQUETTE="nan"), "plaquette"),
    "nersc link trace": (nersc(LINKS, LINK_TRACE=0.1), "link trace"),
    "nersc extents swapped": (nersc(LINKS, DIMENSION_1=4, DIMENSION_2=2), "plaquette"),
    "nersc NaN": (nersc(LINKS, stored=spoilt(np.nan)), r"site \[1, 2, 0, 3\] holds a NaN"),
    "nersc not unitary": (nersc(LINKS, stored=spoilt(1.001)), r"site \[1, 2, 0, 3\] is not unitary"),
    "nersc determinant -1": (nersc(LINKS, "_2x2", stored=spoilt([[1], [-1]])), "not unitary"),
    "nersc small, off the sphere": (nersc(LINKS, "_SMALL", stored=spoilt(99)), "not unitary"),
    "nersc su3": (nersc(LINKS, "_2x2", stored=SU3, DATATYPE="4D_SU3_GAUGE_3x3"), r"SU\(3\)"),
    "nersc odd": (nersc(ODD), "odd extent"),
    "nersc huge": (nersc(LINKS, DIMENSION_1=10**30), "truncated"),
    "nersc negative": (nersc(LINKS, DIMENSION_1=-2, DIMENSION_2=-4), "not positive"),
    "nersc 5D": (nersc(random_links((2,) * 5)), "5 dimensions"),
    "nersc no extent": (nersc(LINKS, DIMENSION_3=None), "lacks DIMENSION_3"),
    "nersc wordy extent": (nersc(LINKS, DIMENSION_3="two"), "DIMENSION_3 as 'TWO'"),
    "nersc datatype": (nersc(LINKS, DATATYPE="SITMO"), "DATATYPE"),
    "nersc precision": (nersc(LINKS, FLOATING_POINT="IEEE16BIG"), "FLOATING_POINT"),
    "nersc boundary": (nersc(LINKS, BOUNDARY_4="OPEN"), "periodic"),
    "nersc beta": (nersc(LINKS, BETA=-1), "beta"),
    "ildg cut": (lime(CONTENTS)[:5000], "truncated"),
    "ildg checksum": (
        lime(lime_contents(with_sign_flipped()) | {"scidac-checksum": CONTENTS["scidac-checksum"]}),
        "wrong checksum",
    ),
    "ildg half a checksum": (lime(CONTENTS | {"scidac-checksum": b"<suma>1</suma>"}), "lacks sumb"),
    "ildg plaquette": (lime(CONTENTS | {"scidac-record-xml": b"<usqcdInfo><plaq>.1</plaq></usqcdInfo>"}), "plaquette"),
    "ildg NaN": (lime(lime_contents(LINKS, stored=spoilt(np.nan))), "NaN"),
    "ildg su3": (lime(lime_contents(LINKS, stored=SU3)).replace(b"su2gauge", b"su3gauge"), r"SU\(3\)"),
    "scidac su3": (lime(lime_contents(LINKS, "scidac", stored=SU3)).replace(b"colors>2", b"colors>3"), r"SU\(3\)"),
    "ildg other field": (lime(CONTENTS).replace(b"su2gauge", b"sp4gauge"), "sp4gauge"),
    "ildg odd": (lime(lime_contents(ODD)), "odd extent"),
    "ildg two shapes": (lime(CONTENTS | {"scidac-private-file-xml": b"<dims>6 2 4 2</dims>"}), r"\[6, 2, 4, 2\]"),
    "ildg two fields": (lime(CONTENTS) * 2, "several fields"),
    "hirep cut": (hirep(LINKS)[:-1], "truncated"),
    "hirep matrices cut to the size of quaternions": (hirep(LINKS, False)[: len(hirep(LINKS))], "plaquette"),
    "hirep sign": (hirep(LINKS)[:28] + hirep(with_sign_flipped())[28:], "plaquette"),
    "hirep su3": (struct.pack(">i", 3) + hirep(LINKS)[4:], r"SU\(3\)"),
    "hirep odd": (hirep(ODD), "odd extent"),
    "hirep huge": (struct.pack(">5i", 2, *[60000] * 4) + hirep(LINKS)[20:], "truncated"),
    "npy cut": (npy(LINKS)[:-1], "truncated"),
    "npy matrices": (npy(matrices(LINKS)), "complex128"),
    "npy objects": (npy(LINKS.astype(object)), "object"),
    "npy zeros": (npy(0 * LINKS), "not unitary"),
    "hdf5 cut": (hdf5(LINKS)[:-1], "truncated"),
    "hdf5 never written": (hdf5(None, shape=(1000,) * 4 + (4, 4), dtype="f8", chunks=True), "not written"),
    "hdf5 never allocated": (hdf5(None, shape=(1000,) * 4 + (4, 4), dtype="f8"), "not written"),
    "hdf5 newer": (hdf5(LINKS, {"format_version": 2}), "upgrade"),
    "hdf5 su3": (hdf5(LINKS, {"group": "SU(3)"}), r"SU\(3\)"),
}


@pytest.mark.parametrize("case", BAD)
def test_refused_with_the_name_and_the_cause(tmp_path, monkeypatch, case):
    content, cause = BAD[case]
    monkeypatch.chdir(tmp_path)  # or the folder's name would match the cause
    (tmp_path / "cfg.1").write_bytes(content)
    with pytest.raises(InputError, match=f"^cfg.1: .*{cause}.*$"):
        loaded("cfg.1")


def test_what_is_no_file(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        loaded(tmp_path / "absent")
    with pytest.raises(InputError, match="not a regular file"):
        loaded(tmp_path)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda file: file.attrs.modify("beta", 2.4), "attributes do not match"),
        (lambda file: file.attrs.pop("links_checksum"), "attributes do not match"),
        (lambda file: file["links"].write_direct(with_sign_flipped()), "wrong checksum"),
        (lambda file: file["links"].write_direct(np.roll(LINKS, 1, axis=1)), "wrong checksum"),
    ],
)
def test_an_edited_native_file(tmp_path, edit, cause):
    write(tmp_path / "cfg")
    with h5py.File(tmp_path / "cfg", "r+") as file:
        edit(file)
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path / "cfg")


def test_a_native_file_has_no_heap_whose_damage_could_hang_hdf5(tmp_path):
    write(tmp_path / "cfg")
    assert b"GCOL" in hdf5(LINKS, {"chain": "abc"})
    assert b"GCOL" not in (tmp_path / "cfg").read_bytes()


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (nersc(LINKS, CHECKSUM=None), "no checksum"),
        (lime({name: content for name, content in CONTENTS.items() if name != "scidac-checksum"}), "no checksum"),
        (nersc(LINKS, stored=spoilt(1 + 1e-7)), "re-unitarised"),
    ],
    ids=["nersc", "ildg", "drift"],
)
def test_read_with_one_warning(tmp_path, caplog, content, warning):
    (tmp_path / "cfg").write_bytes(content)
    assert np.abs(loaded(tmp_path / "cfg") - LINKS).max() < 1e-15
    assert [warning in message for message in caplog.messages] == [True]


@cache
def sound_file(folder, name):
    """The bytes of a file, ours or another code's, and what they hold."""
    path = folder / "sound"
    if name.startswith("our "):
        write(path, name.removeprefix("our "))
    else:
        path.write_bytes(VARIANTS[name][0](LINKS))
    return path.read_bytes(), loaded(path)


SOUND = [f"our {format}" for format in FORMATS] + ["nersc_SMALL-32<", "nersc_2x2-64<", "scidac-32", "hirep-matrices"]


def positions(size):
    """Anywhere, but mostly in headers and trailers."""
    return st.integers(0, 40) | st.integers(0, 2600) | st.integers(size - 300, size - 1) | st.integers(0, size - 1)


@pytest.mark.parametrize("name", SOUND)
@settings(max_examples=60)
@given(data=st.data())
def test_truncated_anywhere(tmp_path_factory, name, data):
    folder = tmp_path_factory.getbasetemp()
    content, links = sound_file(folder, name)
    length = data.draw(positions(len(content)))
    (folder / "cut").write_bytes(content[:length])
    if content[length + 16 :].startswith(b"scidac-checksum"):  # a whole file, only without a checksum
        assert np.array_equal(loaded(folder / "cut"), links)
    else:
        with pytest.raises(InputError):
            loaded(folder / "cut")


@pytest.mark.parametrize("name", SOUND)
@settings(max_examples=120)
@given(data=st.data(), mask=st.integers(1, 255))
def test_altered_anywhere(tmp_path_factory, name, data, mask):
    folder = tmp_path_factory.getbasetemp()
    content, links = sound_file(folder, name)
    altered = bytearray(content)
    altered[data.draw(positions(len(content)))] ^= mask
    (folder / "altered").write_bytes(altered)
    try:
        found = loaded(folder / "altered")
    except InputError:
        return
    if name == "our npy":  # nothing but unitarity guards it: a number can change its sign, or its square by 2e-5
        assert np.abs(found**2 - links**2).max() < 4e-5
    elif "hirep" in name:  # the plaquette misses only the last digits
        assert np.abs(found - links).max() < 1e-5
    else:
        assert np.array_equal(found, links)
    if name == "our hdf5":
        header = inspect(World(), folder / "altered")
        assert (header.beta, header.number, header.attributes["chain"]) == (2.3, 5, "abc")
