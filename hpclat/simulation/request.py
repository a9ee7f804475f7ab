"""What the user asked for, the same on every rank."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from hpclat import printing
from hpclat.correlators.scripts import Own
from hpclat.correlators.sections import run_file_with
from hpclat.errors import InputError
from hpclat.lattice.world import World
from hpclat.settings import Settings, load
from hpclat.settings.run_file import validated


class Request(NamedTuple):
    world: World
    settings: Settings
    grid: Sequence[int] | None
    quiet: bool
    rank_groups: int  # that share out the configurations

    def say(self, text: str) -> None:
        if not self.quiet:
            printing.say(text)


def read(
    world: World,
    run_file: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str] = (),
    grid: Sequence[int] | None = None,
    quiet: bool = False,
    correlators: Iterable[Own] = (),
    groups: int = 1,
) -> Request:
    if not isinstance(groups, Integral) or groups < 1 or world.size % groups:
        raise InputError(f"--groups {groups}: must be 1 or more, and divide the number of ranks, which is {world.size}")
    model = run_file_with(correlators)
    table = world.on_root(lambda: load(run_file, overrides, model).model_dump(exclude_unset=True))
    return Request(world, validated(table, model), grid, quiet or not world.is_root, int(groups))
