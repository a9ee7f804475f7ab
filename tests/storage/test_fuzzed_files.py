"""A mutated file gives the right links or one clear message. FUZZ=100 makes a hundred times as many."""

import os
import random
import tracemalloc

import numpy as np
import pytest
from fields import alone
from storage.by_hand import VARIANTS, WRITTEN, random_links

from hpclat import load_links
from hpclat.errors import InputError
from hpclat.lattice.world import World
from hpclat.simulation.files import save_links
from hpclat.storage.configurations import inspect

MUTATIONS = 60 * int(os.environ.get("FUZZ", "1"))
SHAPE = (2, 4, 2, 6)
OURS = [(colours, format) for colours, format in WRITTEN if format != "nersc-full"]  # its files are among the others
THEIRS = [
    *(f"su2 {name}" for name in ("nersc_SMALL-32<", "nersc_2x2-64<", "scidac-32", "hirep-matrices")),
    *(
        f"su3 {name}"
        for name in ("nersc-32>", "nersc_SMALL-64>", "ildg-short", "scidac-grid", "milc-64", "milc-listed")
    ),
]
EXTREMES = [bytes(4), b"\xff" * 4, b"\x7f\xff\xff\xfe", b"\xfe\xff\xff\x7f", b"\x7f\xf8\0\0", b"9" * 30, b"-", b"\n"]


def mutated(content, rng):
    """Anywhere, but mostly in headers and trailers."""
    size = len(content)
    at = rng.randrange(*rng.choice([(0, 40), (0, 400), (0, 2600), (size - 300, size), (0, size)]))
    extreme = rng.choice(EXTREMES)
    flipped = content[:at] + bytes([content[at] ^ rng.randrange(1, 256)]) + content[at + 1 :]
    cut, shortened = content[:at], content[:at] + content[at + rng.choice([1, 4, 8, 144]) :]
    inserted, overwritten = (content[:at] + extreme + content[at + skipped :] for skipped in (0, len(extreme)))
    return rng.choice([flipped, flipped, flipped, cut, shortened, inserted, overwritten])


@pytest.fixture
def peak_memory():
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("name", [f"su{colours} our {format}" for colours, format in OURS] + THEIRS)
def test_mutations(tmp_path, peak_memory, name):
    path, links = tmp_path / "cfg", random_links(SHAPE, colours=int(name[2]))
    if name in THEIRS:
        path.write_bytes(VARIANTS[name][1](links))
    else:
        save_links(path, alone(links), format=name.split()[-1], beta=2.3, number=5, attributes={"chain": "abc"})
    content, links, rng, refused = path.read_bytes(), load_links(path), random.Random(name), 0
    tracemalloc.start()
    for _ in range(MUTATIONS):
        path.write_bytes(mutated(content, rng))
        try:
            found = load_links(path)
        except InputError as error:
            assert str(error).startswith(f"{path}: ") and "\n" not in str(error) and len(str(error)) < 600
            refused += 1
            continue
        if name.endswith("npy"):  # nothing but unitarity guards it: a number can change its sign, or its square by 2e-5
            assert np.abs(abs(found) ** 2 - abs(links) ** 2).max() < 4e-5
        elif "hirep" in name or "openqcd" in name:  # the plaquette misses only the last digits
            assert np.abs(found - links).max() < 3e-5
        else:
            assert np.array_equal(found, links)
        if name.endswith("hdf5"):
            header = inspect(World(), path)
            assert (header.beta, header.number, header.attributes["chain"]) == (2.3, 5, "abc")
    assert refused > MUTATIONS / 3
    assert peak_memory() < 20e6
