"""Configuration files put together site by site from the formats' definitions, with none of hpclat's code."""

import io
import itertools
import struct
import zlib

import h5py
import numpy as np
import plain
from plain import matrices


def random_links(shape, seed=0):
    """Close enough to the identity for the plaquette to tell a wrong layout."""
    return plain.random_links(shape, seed, spread=0.5)


def x_fastest(array):
    """Each site's matrices."""
    return [array[site[::-1]] for site in np.ndindex(array.shape[:-3][::-1])]


def reals(complex_numbers):
    return [part for z in np.ravel(complex_numbers) for part in (z.real, z.imag)]


SPELLINGS = {
    "": lambda u: reals(u[0]),
    "_2x2": reals,
    "_SMALL": lambda u: [np.angle(u[0, 0]), *reals(u[0, 1])],
}


def nersc(links, kind="", bits=64, order=">", stored=None, **changes):
    """`stored` are matrices to store instead, under a checksum that fits. A change to None drops that line."""
    sites = x_fastest(matrices(links) if stored is None else stored)
    numbers = [number for site in sites for u in site for number in SPELLINGS[kind](u)]
    payload = struct.pack(f"{order}{len(numbers)}{'d' if bits == 64 else 'f'}", *numbers)
    entries = {
        "DATATYPE": f"{links.ndim - 2}D_SU2_GAUGE{kind}",
        **{f"DIMENSION_{axis}": extent for axis, extent in enumerate(links.shape[:-2], start=1)},
        "CHECKSUM": f"{sum(struct.unpack(f'{order}{len(payload) // 4}I', payload)) % 2**32:x}",
        "LINK_TRACE": f"{links[..., 0].mean():.10f}",
        "PLAQUETTE": f"{plain.plaquette(links):.10f}",
        "FLOATING_POINT": f"IEEE{bits}{'BIG' if order == '>' else 'LITTLE'}",
    } | changes
    lines = [f"{key} = {value}" for key, value in entries.items() if value is not None]
    return "\n".join(["BEGIN_HEADER", *lines, "END_HEADER", ""]).encode() + payload


def lime_contents(links, flavour="ildg", bits=64, stored=None):
    """The records by their types. "ildg" has only those that ILDG asks for, and the checksum."""
    shape = links.shape[:-2]
    numbers = [reals(site) for site in x_fastest(matrices(links) if stored is None else stored)]
    sites = [struct.pack(f">{len(site)}{'d' if bits == 64 else 'f'}", *site) for site in numbers]
    sums = [0, 0]
    for (position, site), (which, period) in itertools.product(enumerate(sites), enumerate([29, 31])):
        crc = f"{zlib.crc32(site):032b}"
        sums[which] ^= int(crc[position % period :] + crc[: position % period], 2)
    if flavour == "ildg":
        extents = "".join(f"<l{axis}> {n} </l{axis}>\n" for axis, n in zip("xyzt", shape, strict=True))
        field = f"<field>su2gauge</field>\n<precision>{bits}</precision>\n"
        before = {"ildg-format": f"<ildgFormat>\n{field}{extents}</ildgFormat>\0".encode()}
    else:
        dims, precision = " ".join(map(str, shape)), "D" if bits == 64 else "F"
        before = {
            "scidac-private-file-xml": f"<scidacFile><dims>{dims} </dims></scidacFile>".encode(),
            "scidac-private-record-xml": f"<r><precision>{precision}</precision><colors>2</colors></r>".encode(),
        }
    checksum = f"<scidacChecksum><suma>{sums[0]:x}</suma><sumb>{sums[1]:x}</sumb></scidacChecksum>"
    return before | {f"{flavour}-binary-data": b"".join(sites), "scidac-checksum": checksum.encode()}


def lime(contents):
    file = b""
    for name, content in contents.items():
        file += (1164413355).to_bytes(4) + b"\0\1\0\0" + len(content).to_bytes(8) + name.encode().ljust(128, b"\0")
        file += content
        while len(file) % 8:
            file += b"\0"
    return file


def hirep(links, quaternions=True):
    nx, ny, nz, nt = links.shape[:4]
    u, numbers = matrices(links), []
    for t, x, y, z in np.ndindex(nt, nx, ny, nz):
        for mu in 3, 0, 1, 2:
            (a, b), _ = link = u[x, y, z, t, mu]
            numbers += [a.real, b.imag, -b.real, a.imag] if quaternions else reals(link)
    return struct.pack(f">5i{1 + len(numbers)}d", 2, nt, nx, ny, nz, plain.plaquette(links), *numbers)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def hdf5(array, attributes=(), **options):
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.create_dataset("links", data=array, **options)
        file.attrs.update(attributes)
    return image.getvalue()


# Each way to store links in four dimensions: how to make the file, and the precision that it keeps.
VARIANTS = {
    **{
        f"nersc{kind}-{bits}{order}": (
            lambda links, options=(kind, bits, order): nersc(links, *options),
            # |U00| comes from a square root, which magnifies rounding where it is small
            {64: 1e-15, 32: 2e-7}[bits] * (100 if kind == "_SMALL" else 1),
        )
        for kind, bits, order in itertools.product(SPELLINGS, [64, 32], "><")
    },
    "ildg-64": (lambda links: lime(lime_contents(links)), 0),
    "ildg-32": (lambda links: lime(lime_contents(links, bits=32)), 2e-7),
    "scidac-64": (lambda links: lime(lime_contents(links, "scidac")), 0),
    "scidac-32": (lambda links: lime(lime_contents(links, "scidac", 32)), 2e-7),
    "hirep-quaternions": (hirep, 0),
    "hirep-matrices": (lambda links: hirep(links, quaternions=False), 0),
    "npy": (npy, 0),
    "npy-fortran-big-32": (lambda links: npy(np.asfortranarray(links, ">f4")), 2e-7),
    "hdf5-uneven-chunks": (lambda links: hdf5(links, chunks=(*links.shape[:-2], 3, 3)), 0),
    "hdf5-compressed": (lambda links: hdf5(links, compression="gzip"), 0),
}
