"""What the user asked for, the same on every rank."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hpclat.lattice.world import World, connect
from hpclat.settings import Settings, load


class Request(NamedTuple):
    world: World
    settings: Settings
    grid: Sequence[int] | None
    quiet: bool


def read(
    run_file: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str],
    grid: Sequence[int] | None,
    quiet: bool,
) -> Request:
    world = connect()
    return Request(world, world.on_root(lambda: load(run_file, overrides)), grid, quiet or not world.is_root)
