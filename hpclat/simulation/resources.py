"""Whether a job fits in memory and on the disk, estimated before anything large is made."""

import math
import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
from tqdm import tqdm

from hpclat.errors import InputError
from hpclat.lattice.layout import padded_volume
from hpclat.lattice.world import World
from hpclat.settings import Settings

INTERPRETER = 200 * 10**6  # bytes, with the kernels loaded
CGROUPS = Path("/sys/fs/cgroup")


def memory_per_rank(settings: Settings, shape: tuple[int, ...], grid: tuple[int, ...]) -> int:
    """The peak in bytes, on the rank with the largest block."""
    block = tuple(-(-extent // parts) for extent, parts in zip(shape, grid, strict=True))
    links = 4 * len(shape)
    # Doubles at each site, in fields and in plain arrays.
    padded, plain = links, links + 6
    if settings.gauge_fixing:
        padded, plain = padded + links + 21, plain + 6 * len(shape) + 8
    if settings.ghost or settings.vertex:
        padded, plain = padded + 90, plain + 24
    return INTERPRETER + 8 * (padded * padded_volume(block, grid) + plain * math.prod(block))


def require_memory(world: World, shape: tuple[int, ...], per_rank: int) -> None:
    nodes = world.gather(socket.gethostname())
    ranks, available = nodes.count(nodes[world.rank]), available_memory()
    with world.together():
        if ranks * per_rank > available:
            raise InputError(
                f"lattice.shape = {list(shape)} needs about {size(ranks * per_rank)} of memory on this machine "
                f"({ranks} × {size(per_rank)}), but {size(available)} is available: use more nodes or a smaller lattice"
            )


def available_memory() -> int:
    """On this machine, and within the limits of the control groups that containers and SLURM set."""
    limits = [psutil.virtual_memory().available]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in group, *group.parents:
                for limit in CGROUPS / folder / "memory.max", CGROUPS / "memory" / folder / "memory.limit_in_bytes":
                    with suppress(OSError, ValueError):  # no such controller, or "max"
                        limits.append(int(limit.read_text()))
    return min(limits)


def require_disk(output: Path, needed: int) -> None:
    free = shutil.disk_usage(nearest_existing(output.parent)).free
    if needed > free:
        raise InputError(f"output = {output} needs about {size(needed)} of disk space, but {size(free)} is free")


def require_writable(key: str, value: Path, folder: Path) -> None:
    """See that files can be made in a folder, or else that the folder can be made."""
    try:
        tempfile.TemporaryFile(dir=nearest_existing(folder)).close()
    except OSError as error:
        raise InputError(f"{key} = {value}: cannot write in the folder {folder}: {error.strerror}") from None


def nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))


def size(bytes_: int) -> str:
    return tqdm.format_sizeof(bytes_, "B")
