"""Configuration files put together site by site from the formats' definitions, with none of hpclat's code."""

import io
import itertools
import struct
import zlib
from functools import partial

import h5py
import numpy as np
import plain
from plain import matrices


def random_links(shape, seed=0, colours=2):
    """Close enough to the identity for the plaquette to tell a wrong layout."""
    links = plain.random_links(shape, seed, spread=0.5, colours=colours)
    if colours == 3:  # or the rounding of their QR decomposition would be blamed on files that leave this row out
        links[..., 2, :] = np.cross(links[..., 0, :], links[..., 1, :]).conj()
    return links


BOUNDARIES = "open", "Schrödinger-functional"


def bounded(links, kind):
    """SU(3) links with the boundary values that openQCD gives them."""
    links = links.copy()
    if kind == "open":
        links[..., -1, 3, :, :] = 0
    else:
        links[..., 0, :3, :, :] = np.diag(np.exp(1j * np.array([0.1, -0.3, 0.2])))
    return links


def x_fastest(array):
    """Each site's matrices."""
    return [array[site[::-1]] for site in np.ndindex(array.shape[:-3][::-1])]


def reals(complex_numbers):
    return [part for z in np.ravel(complex_numbers) for part in (z.real, z.imag)]


SPELLINGS = {
    2: {"": lambda u: reals(u[0]), "_2x2": reals, "_SMALL": lambda u: [np.angle(u[0, 0]), *reals(u[0, 1])]},
    3: {
        "": lambda u: reals(u[:2]),
        "_3x3": reals,
        "_SMALL": lambda u: [*reals([u[0, 1], u[0, 2], u[1, 0]]), *np.angle([u[0, 0], u[2, 0]])],
    },
}


def rotated_sums(words):
    """Each word's bits, turned left by its position mod 29 and mod 31."""
    sums = [0, 0]
    for (position, word), (which, period) in itertools.product(enumerate(words), enumerate([29, 31])):
        bits = f"{word:032b}"
        sums[which] ^= int(bits[position % period :] + bits[: position % period], 2)
    return sums


def nersc(links, kind="", bits=64, order=">", stored=None, **changes):
    """`stored` are matrices to store instead, under a checksum that fits. A change to None drops that line."""
    shape, colours = plain.lattice(links), plain.colours(links)
    sites = x_fastest(matrices(links) if stored is None else stored)
    numbers = [number for site in sites for u in site for number in SPELLINGS[colours][kind](u)]
    payload = struct.pack(f"{order}{len(numbers)}{'d' if bits == 64 else 'f'}", *numbers)
    entries = {
        "DATATYPE": f"{len(shape)}D_SU{colours}_GAUGE{kind}",
        **{f"DIMENSION_{axis}": extent for axis, extent in enumerate(shape, start=1)},
        "CHECKSUM": f"{sum(struct.unpack(f'{order}{len(payload) // 4}I', payload)) % 2**32:x}",
        "LINK_TRACE": f"{plain.functional(links):.10f}",
        "PLAQUETTE": f"{plain.plaquette(links):.10f}",
        "FLOATING_POINT": f"IEEE{bits}{'BIG' if order == '>' else 'LITTLE'}",
    } | changes
    lines = [f"{key} = {value}" for key, value in entries.items() if value is not None]
    return "\n".join(["BEGIN_HEADER", *lines, "END_HEADER", ""]).encode() + payload


def lime_contents(links, flavour="ildg", bits=64, stored=None, rows=None):
    """The records by their types. "ildg" has only those that ILDG asks for, and the checksum."""
    shape, colours = plain.lattice(links), plain.colours(links)
    numbers = [reals(site[:, :rows]) for site in x_fastest(matrices(links) if stored is None else stored)]
    sites = [struct.pack(f">{len(site)}{'d' if bits == 64 else 'f'}", *site) for site in numbers]
    sums = rotated_sums(map(zlib.crc32, sites))
    if flavour == "ildg":
        extents = "".join(f"<l{axis}> {n} </l{axis}>\n" for axis, n in zip("xyzt", shape, strict=True))
        field = (
            f"<field>su{colours}gauge</field>\n{f'<rows>{rows}</rows>' if rows else ''}<precision>{bits}</precision>\n"
        )
        before = {"ildg-format": f"<ildgFormat>\n{field}{extents}</ildgFormat>\0".encode()}
    else:
        dims, precision = " ".join(map(str, shape)), "D" if bits == 64 else "F"
        before = {
            "scidac-private-file-xml": f"<scidacFile><dims>{dims} </dims></scidacFile>".encode(),
            "scidac-private-record-xml": f"<precision>{precision}</precision><colors>{colours}</colors>".encode(),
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
            link = u[x, y, z, t, mu]
            a, b = link[0, :2]
            numbers += [a.real, b.imag, -b.real, a.imag] if quaternions and len(link) == 2 else reals(link)
    return struct.pack(
        f">5i{1 + len(numbers)}d", plain.colours(links), nt, nx, ny, nz, plain.plaquette(links), *numbers
    )


def grid_format(links, **changes):
    """The record in which Grid describes a field."""
    lists = {"dimension": plain.lattice(links), "boundary": ["PERIODIC"] * 4} | changes
    inner = "".join(
        f"<{name}>\n{''.join(f'  <elem>{x}</elem>' for x in items)}</{name}>" for name, items in lists.items()
    )
    means = f"<link_trace>0</link_trace><plaquette>{plain.plaquette(links):.6g}</plaquette>"
    return f"<FieldMetaData><nd>4</nd>{inner}{means}</FieldMetaData>".encode()


def grid_scidac(links, **changes):
    contents = lime_contents(links, "scidac")
    del contents["scidac-private-file-xml"]
    return lime({"grid-format": grid_format(links, **changes)} | contents)


def milc(links, order="<", bits=32, listed=None, sums=None):
    """`listed` are the sites' usual positions, in the order in which to store them."""
    sites = x_fastest(matrices(links))
    numbers = reals(sites if listed is None else [sites[position] for position in listed])
    payload = struct.pack(f"{order}{len(numbers)}{'d' if bits == 64 else 'f'}", *numbers)
    words = struct.unpack(f"{order}{len(payload) // 4}I", payload)
    if bits == 64:
        words = [(a + b) % 2**32 for a, b in zip(words[::2], words[1::2], strict=True)]
    front = struct.pack(f"{order}5i64s", 20103 if bits == 32 else 20104, *plain.lattice(links), b"Thu Feb 12 1998")
    integers = [*([0] if listed is None else [1, *listed]), *(sums or rotated_sums(words))]
    return front + struct.pack(f"{order}{len(integers)}I", *integers) + payload


def shuffled_milc(links):
    return milc(links, ">", listed=np.random.default_rng(1).permutation(np.prod(plain.lattice(links))).tolist())


def openqcd(links):
    nx, ny, nz, nt = plain.lattice(links)
    numbers = []
    for t, x, y, z in np.ndindex(nt, nx, ny, nz):
        for mu in (3, 0, 1, 2) if (t + x + y + z) % 2 else ():
            behind = [x, y, z, t]
            behind[mu] -= 1
            numbers += reals([links[x, y, z, t, mu], links[(*behind, mu)]])
    return struct.pack(f"<4i{1 + len(numbers)}d", nt, nx, ny, nz, 3 * plain.plaquette(links), *numbers)


def openqcd_by_process(links, grid=(2, 1, 1, 1)):
    """As `write_cnfg` leaves the last process's links, behind the states of two random generators."""
    nx, ny, nz, nt = plain.lattice(links)
    integers = [*grid, nt, nx, ny, nz, 1, 1, 1, 1, *(parts - 1 for parts in grid), *range(210)]
    return struct.pack(f"<{len(integers)}i", *integers) + openqcd(links)[16:]


def photons(links):
    """What openQxD writes for a U(1) field: its plaquette, and a double for each link."""
    return np.linspace(0.9, -0.9, 1 + 4 * np.prod(plain.lattice(links))).astype("<f8").tobytes()


def quda_scidac(links):
    record = (
        "<datatype>QUDA_FNc3_GaugeField</datatype><precision>F</precision>"
        "<colors>9</colors><spins>1</spins><typesize>72</typesize><datacount>4</datacount>"
    )
    return lime(lime_contents(links, "scidac", 32) | {"scidac-private-record-xml": record.encode()})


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


def nersc_variants(colours):
    for kind, bits, order in itertools.product(SPELLINGS[colours], [64, 32], "><"):
        # Moduli come from square roots, which magnify rounding where they are small.
        precision = {64: 1e-15, 32: 2e-7}[bits] * ({2: 100, 3: 5000}[colours] if kind == "_SMALL" else 1)
        yield f"nersc{kind}-{bits}{order}", (partial(nersc, kind=kind, bits=bits, order=order), precision)


FOR_ANY_GROUP = {
    "ildg-64": (lambda links: lime(lime_contents(links)), 0),
    "ildg-32": (lambda links: lime(lime_contents(links, bits=32)), 2e-7),
    "ildg-short": (lambda links: lime(lime_contents(links, rows=plain.colours(links) - 1)), 1e-15),
    "scidac-64": (lambda links: lime(lime_contents(links, "scidac")), 0),
    "scidac-32": (lambda links: lime(lime_contents(links, "scidac", 32)), 2e-7),
    "scidac-grid": (grid_scidac, 0),
    "hirep-matrices": (partial(hirep, quaternions=False), 0),
    "milc-64": (partial(milc, order=">", bits=64), 0),
    "npy": (npy, 0),
    "npy-fortran-big-32": (lambda u: npy(np.asfortranarray(u, ">c8" if np.iscomplexobj(u) else ">f4")), 2e-7),
    "hdf5-big": (lambda links: hdf5(links.astype(links.dtype.newbyteorder(">"))), 0),
    "hdf5-uneven-chunks": (lambda links: hdf5(links, chunks=(*links.shape[:4], 3, 3, 2)[: links.ndim]), 0),
    "hdf5-compressed": (lambda links: hdf5(links, compression="gzip"), 0),
}
FOR_ONE_GROUP = {
    2: {"hirep-quaternions": (hirep, 0)},
    3: {
        "milc<": (milc, 2e-7),
        "milc>": (partial(milc, order=">"), 2e-7),
        "milc-listed": (shuffled_milc, 2e-7),
        "openqcd": (openqcd, 0),
        "scidac-quda-1.0": (quda_scidac, 2e-7),
    },
}
# Each way to store links in four dimensions: their colours, how to make the file, and the precision that it keeps.
VARIANTS = {
    f"su{colours} {name}": (colours, *variant)
    for colours, own in FOR_ONE_GROUP.items()
    for name, variant in (dict(nersc_variants(colours)) | FOR_ANY_GROUP | own).items()
}
# What hpclat writes, as (colours, format).
WRITTEN = [
    *itertools.product([2, 3], ["hdf5", "npy", "nersc", "nersc-full", "ildg", "hirep"]),
    *[(3, "milc"), (3, "openqcd")],
]
