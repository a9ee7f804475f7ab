"""A bad file is refused with its name and the cause. It is never misread."""

import struct

import h5py
import numpy as np
import pytest
from fields import alone
from plain import functional, matrices, plaquette
from storage.by_hand import (
    BOUNDARIES,
    bounded,
    grid_scidac,
    hdf5,
    hirep,
    lime,
    lime_contents,
    milc,
    nersc,
    npy,
    openqcd,
    openqcd_by_process,
    photons,
    random_links,
)

from hpclat import load_links
from hpclat.errors import InputError
from hpclat.simulation.files import save_links

SHAPE = (2, 4, 2, 6)
LINKS = random_links(SHAPE)
ODD = random_links((2, 3, 2, 4))
SU3 = random_links(SHAPE, colours=3)
SU4 = random_links(SHAPE, colours=4)
BY_COLOURS = {2: LINKS, 3: SU3}
CONTENTS = lime_contents(LINKS)


def spoilt(factor, links=LINKS):
    """The matrices, with one link multiplied."""
    stored = matrices(links).copy()
    stored[1, 2, 0, 3, 1] *= factor
    return stored


def with_sign_flipped():
    links = LINKS.copy()
    links[1, 2, 0, 3, 1, 2] *= -1
    return links


def write(path, format="hdf5", links=LINKS):
    save_links(path, alone(links), format=format, beta=2.3, number=5, attributes={"chain": "abc"})


def fermion(description):
    contents = lime_contents(SU3, "scidac")
    return lime(contents | {"scidac-private-record-xml": description, "scidac-binary-data": bytes(96 * 96)})


BAD = {
    "empty": (b"", "empty"),
    "text": (b"seed = 1\n" * 9, "not a configuration in a known format"),
    "nersc cut in the links": (nersc(LINKS)[:-8], "truncated"),
    "nersc cut in the header": (nersc(LINKS)[:60], "truncated"),
    "nersc too long": (nersc(LINKS) + b"\0", "too long"),
    "nersc checksum": (nersc(LINKS, CHECKSUM="1"), "wrong checksum"),
    "nersc plaquette": (nersc(LINKS, PLAQUETTE=plaquette(LINKS) + 3e-6), "plaquette"),
    "nersc plaquette NaN": (nersc(LINKS, PLAQUETTE="nan"), "plaquette"),
    "nersc link trace": (nersc(LINKS, LINK_TRACE=0.1), "link trace"),
    "nersc extents swapped": (nersc(LINKS, DIMENSION_1=4, DIMENSION_2=2), "plaquette"),
    "nersc NaN": (nersc(LINKS, stored=spoilt(np.nan)), r"site \[1, 2, 0, 3\] holds a NaN"),
    "nersc not unitary": (nersc(LINKS, stored=spoilt(1.001)), r"site \[1, 2, 0, 3\] is not unitary"),
    "nersc determinant -1": (nersc(LINKS, "_2x2", stored=spoilt([[1], [-1]])), "not unitary"),
    "nersc small, off the sphere": (nersc(LINKS, "_SMALL", stored=spoilt(99)), "not unitary"),
    "nersc su3, determinant -1": (
        nersc(SU3, "_3x3", stored=spoilt(-1, SU3)),
        r"\[1, 2, 0, 3\] is not unitary.*SU\(3\)",
    ),
    "nersc su3, a zero link": (nersc(SU3, stored=spoilt(0, SU3)), "not unitary"),
    "nersc su3, a huge link": (nersc(SU3, stored=spoilt(1e300, SU3)), "not unitary"),
    "nersc su3, a wrong link trace": (nersc(SU3, LINK_TRACE=2 * functional(SU3) / 3), "link trace"),
    "nersc su3 cut to the size of su2": (nersc(SU3, "_3x3")[: -96 * 4 * 80], "truncated"),
    "nersc cut to the size of 32 bits": (nersc(SU3, FLOATING_POINT=None)[: -96 * 4 * 48], "truncated"),
    "nersc without a checksum, damaged": (nersc(SU3, stored=np.roll(SU3, 1, 4), CHECKSUM=0, LINK_TRACE=0), "plaquette"),
    "nersc su4": (nersc(SU3, "_3x3", stored=SU4, DATATYPE="4D_SU4_GAUGE_4x4"), r"holds SU\(4\)"),
    "nersc su4 labelled su3": (nersc(SU3, "_3x3", stored=SU4), r"holds SU\(4\)"),
    "nersc sp4": (nersc(SU3, DATATYPE="4D_SP4_GAUGE"), r"holds SP\(4\)"),
    "nersc sf": (nersc(SU3, BOUNDARY_4="SF"), "Schrödinger-functional"),
    "nersc odd": (nersc(ODD), "odd extent"),
    "nersc huge": (nersc(LINKS, DIMENSION_1=10**30), "truncated"),
    "nersc negative": (nersc(LINKS, DIMENSION_1=-2, DIMENSION_2=-4), "not positive"),
    "nersc 5D": (nersc(random_links((2,) * 5)), "5 dimensions"),
    "nersc no extent": (nersc(LINKS, DIMENSION_3=None), "lacks DIMENSION_3"),
    "nersc wordy extent": (nersc(LINKS, DIMENSION_3="two"), "DIMENSION_3 as 'TWO'"),
    "nersc datatype": (nersc(LINKS, DATATYPE="SITMO"), "DATATYPE"),
    "nersc precision": (nersc(LINKS, FLOATING_POINT="IEEE16BIG"), "FLOATING_POINT"),
    "nersc boundary": (nersc(LINKS, BOUNDARY_4="OPEN"), "open.* boundaries"),
    "nersc beta": (nersc(LINKS, BETA=-1), "beta"),
    "ildg cut": (lime(CONTENTS)[:5000], "truncated"),
    "ildg checksum": (
        lime(lime_contents(with_sign_flipped()) | {"scidac-checksum": CONTENTS["scidac-checksum"]}),
        "wrong checksum",
    ),
    "ildg half a checksum": (lime(CONTENTS | {"scidac-checksum": b"<suma>1</suma>"}), "lacks sumb"),
    "ildg plaquette": (lime(CONTENTS | {"scidac-record-xml": b"<usqcdInfo><plaq>.1</plaq></usqcdInfo>"}), "plaquette"),
    "ildg NaN": (lime(lime_contents(LINKS, stored=spoilt(np.nan))), "NaN"),
    "ildg su4": (lime(lime_contents(SU3, stored=SU4)).replace(b"su3gauge", b"su4gauge"), r"holds SU\(4\)"),
    "scidac su4": (lime(lime_contents(SU3, "scidac", stored=SU4)).replace(b"colors>3", b"colors>4"), r"holds SU\(4\)"),
    "ildg one row of three": (lime(lime_contents(SU3, rows=1)), "<rows> as 1"),
    "ildg open": (lime(lime_contents(bounded(SU3, "open"))), "open boundaries"),
    "grid open": (grid_scidac(SU3, boundary=["PERIODIC"] * 3 + ["OPEN"]), "open.* boundaries"),
    "grid extents swapped": (grid_scidac(SU3, dimension=SHAPE[::-1]), "plaquette"),
    "scidac split": (lime(CONTENTS | {"scidac-sitelist": bytes(8)}), "split by node"),
    "scidac spinor": (fermion(b"<datatype>QDP_F3_DiracFermion</datatype>"), "fermion field"),
    "scidac staggered": (fermion(b"<datatype>QDP_F3_ColorVector</datatype>"), "fermion field"),
    "scidac propagator": (fermion(b"<datatype>USQCD_F3_DiracFermion</datatype>") * 12, "fermion field"),
    "scidac by qdp++": (fermion(b"<datatype>Lattice</datatype><spins>4</spins><datacount>1</datacount>"), "fermion"),
    "etmc propagator": (lime({"etmc-propagator-format": b"", "scidac-binary-data": bytes(96)}), "fermion field"),
    "milc cut": (milc(SU3)[:-4], "truncated"),
    "milc cut in the header": (milc(SU3)[:90], "truncated"),
    "milc checksum": (milc(SU3, sums=(0, 1)), "wrong checksum"),
    "milc huge": (struct.pack("<5i", 20103, *[2**30] * 4) + milc(SU3, listed=range(96))[20:], "truncated"),
    "milc lists a site twice": (milc(SU3, listed=[1, *range(1, 96)]), "list of sites"),
    "milc version 3": (struct.pack(">i", 59354) + milc(SU3)[4:], "before version 5"),
    "openqcd cut": (openqcd(SU3)[:-8], "truncated"),
    "openqcd NaN": (openqcd(spoilt(np.nan, SU3)), r"site \[1, 2, 0, 3\] holds a NaN"),
    "openqcd open-sf": (openqcd(SU3)[:16] + struct.pack("<d", 2.9) + openqcd(SU3)[24:], "plaquette.*open-SF"),
    "openqcd block": (struct.pack("<12i", 12, 2, 4, 2, 6, 2, 4, 2, 6, 0, 0, 0) + openqcd(SU3)[16:], "one block"),
    "openqcd by process": (openqcd_by_process(SU3), "one process, out of 2.*saved by process"),
    "openqcd by its only process": (openqcd_by_process(SU3, (1, 1, 1, 1)), "saved by process"),
    "openqxd by process": (openqcd_by_process(SU3, (4, 2, 2, 2)) + photons(SU3), "out of 32.*saved by process"),
    "openqxd": (openqcd(SU3) + photons(SU3), r"openQxD, with a U\(1\) field after"),
    "openqxd without gluons": (openqcd(SU3)[:16] + photons(SU3), r"openQxD, with a U\(1\) field alone"),
    **{f"openqcd {kind}": (openqcd(bounded(SU3, kind)), f"{kind} boundaries") for kind in BOUNDARIES},
    "ildg other field": (lime(CONTENTS).replace(b"su2gauge", b"sp4gauge"), "sp4gauge"),
    "ildg odd": (lime(lime_contents(ODD)), "odd extent"),
    "ildg two shapes": (lime(CONTENTS | {"scidac-private-file-xml": b"<dims>6 2 4 2</dims>"}), r"\[6, 2, 4, 2\]"),
    "ildg two fields": (lime(CONTENTS) * 2, "several fields"),
    "hirep cut": (hirep(LINKS)[:-1], "truncated"),
    "hirep matrices cut to the size of quaternions": (hirep(LINKS, False)[: len(hirep(LINKS))], "plaquette"),
    "hirep sign": (hirep(LINKS)[:28] + hirep(with_sign_flipped())[28:], "plaquette"),
    "hirep su4": (struct.pack(">i", 4) + hirep(LINKS)[4:], r"holds SU\(4\)"),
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
    "hdf5 another group than its array's": (hdf5(LINKS, {"group": "SU(3)"}), r"SU\(3\).*SU\(2\)"),
    "hdf5 g2": (hdf5(LINKS, {"group": "G2"}), "holds G2 links"),
}


@pytest.mark.parametrize("case", BAD)
def test_refused_with_the_name_and_the_cause(tmp_path, monkeypatch, case):
    content, cause = BAD[case]
    monkeypatch.chdir(tmp_path)  # or the folder's name would match the cause
    (tmp_path / "cfg.1").write_bytes(content)
    with pytest.raises(InputError, match=f"^cfg.1: .*{cause}.*$"):
        load_links("cfg.1")


def test_what_is_no_file(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        load_links(tmp_path / "absent")
    with pytest.raises(InputError, match="not a regular file: name the files in this folder"):
        load_links(tmp_path)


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
        load_links(tmp_path / "cfg")


def test_a_native_file_has_no_heap_whose_damage_could_hang_hdf5(tmp_path):
    write(tmp_path / "cfg")
    assert b"GCOL" in hdf5(LINKS, {"chain": "abc"})
    assert b"GCOL" not in (tmp_path / "cfg").read_bytes()


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (nersc(LINKS, CHECKSUM=None), "no checksum"),
        (nersc(LINKS, CHECKSUM=0, LINK_TRACE=0) + b"\n", "no checksum"),
        (milc(LINKS, bits=64, sums=(0, 0)), "no checksum"),
        (lime({name: content for name, content in CONTENTS.items() if name != "scidac-checksum"}), "no checksum"),
        (nersc(LINKS, stored=spoilt(1 + 1e-7)), "re-unitarised"),
    ],
    ids=["nersc", "nersc zeros", "milc zeros", "ildg", "drift"],
)
def test_read_with_one_warning(tmp_path, caplog, content, warning):
    (tmp_path / "cfg").write_bytes(content)
    assert np.abs(load_links(tmp_path / "cfg") - LINKS).max() < 1e-15
    assert [warning in message for message in caplog.messages] == [True]
