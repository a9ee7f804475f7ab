"""Whether a job fits in memory and on the disk."""

import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
from tqdm import tqdm

from hpclat.errors import InputError
from hpclat.lattice.world import World

UNITS = {"year": 365 * 86400, "day": 86400, "hour": 3600, "minute": 60, "second": 1}
CGROUPS = Path("/sys/fs/cgroup")


def require_memory(world: World, shape: tuple[int, ...], per_rank: int, first_rank_more: int) -> None:
    nodes = world.gather(socket.gethostname())
    ranks, available = nodes.count(nodes[world.rank]), available_memory()
    needed = ranks * per_rank + first_rank_more * world.is_root
    with world.together():
        if needed > available:
            raise InputError(
                f"lattice.shape = {list(shape)} needs about {size(needed)} of memory on this machine "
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


def duration(seconds: float) -> str:
    """To the one or two digits that an estimate deserves."""
    unit = next((name for name, length in UNITS.items() if seconds >= 2 * length), "second")
    count = max(round(float(f"{seconds / UNITS[unit]:.2g}")), 1)
    return f"{count} {unit}{'s' * (count > 1)}"
