"""What is measured on which configuration, and the solves that it needs. It holds no fields."""

from functools import cached_property

import numpy as np

from hpclat.correlators.observable import Observable, Row
from hpclat.groups import group_named
from hpclat.lattice.apart import failing_together
from hpclat.lattice.world import World
from hpclat.modes.ghost_matrix import GhostMatrix
from hpclat.settings import Settings


class Schedule:
    def __init__(self, world: World, settings: Settings) -> None:
        assert settings.lattice.shape is not None
        self.world, self.settings = world, settings
        self.shape, self.group = tuple(settings.lattice.shape), group_named(settings.lattice.group)
        self.observables = {name: section for name, section in settings if isinstance(section, Observable)}
        self._matrices: dict[tuple[str, ...], GhostMatrix] = {}

    @cached_property
    def rows(self) -> dict[str, dict[str, Row]]:
        """Of each observable's datasets. The first use is collective, since only the root may run a user's function."""
        rows = {}
        with failing_together(self.world):
            if self.world.is_root:
                rows = {name: each.rows(self.group, self.shape) for name, each in self.observables.items()}
        return self.world.broadcast(rows)

    def due(self, count: int) -> dict[str, Observable]:
        """On the count-th configuration. For 0, all of them."""
        return {name: each for name, each in self.observables.items() if count % each.every == 0}

    def ghost_matrix(self, count: int) -> GhostMatrix:
        due = tuple(name for name in self.due(count) if len(self.pairs[name]))
        if due not in self._matrices:
            pairs = np.concatenate([np.zeros((0, 2), np.intp), *(self.pairs[name] for name in due)])
            self._matrices[due] = GhostMatrix(pairs, self.shape)
        return self._matrices[due]

    def point_sources(self, count: int) -> list[tuple[int, ...] | None]:
        return [position for each in self.due(count).values() for position in each.point_sources()]

    @cached_property
    def solving(self) -> list[int]:
        """The strides of the observables that need solves."""
        needy = (each for name, each in self.observables.items() if len(self.pairs[name]) or each.point_sources())
        return sorted({each.every for each in needy})

    @cached_property
    def pairs(self) -> dict[str, np.ndarray]:
        return {name: each.ghost_pairs(self.shape) for name, each in self.observables.items()}
