import tempfile
import tracemalloc
from pathlib import Path

from hpclat.errors import InputError
from hpclat.gauge.links import GroupField, hot
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.simulation.files import load_links, save_links
from hpclat.storage.configurations import FORMATS, inspect
from tools.benchmarks.common import KEY, Shape, name, once


def run(group: Group, shape: Shape, formats: list[str]) -> None:
    """Read and verify a file of each format on one rank, from the page cache."""
    links = hot(Layout(Decomposition(World(), shape)), group, KEY)
    size = 8 * group.components * len(shape) * links.layout.decomposition.volume
    print(f"{name(shape):<14}{'file MB':>9}{'seconds':>9}  peak memory beyond the field / links ({size / 1e6:.0f} MB)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "configuration")
        for format in formats or FORMATS:
            try:
                save_links(path, links, format=format)
            except InputError:  # it does not hold this group or this dimension
                continue
            seconds, memory = once(lambda: read(path)), peak_memory(path)
            print(f"{format:<14}{path.stat().st_size / 1e6:9.0f}{seconds:9.2f}{memory / size:8.2f}")


def read(path: Path) -> GroupField:
    header = inspect(World(), path)
    return load_links(header, Decomposition(World(), header.shape), beta=0.0)  # the links are random


def peak_memory(path: Path) -> int:
    """In a read of its own, since tracing slows it."""
    tracemalloc.start()
    field = read(path).data.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak - field
