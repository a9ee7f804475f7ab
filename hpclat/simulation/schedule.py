"""What is measured on which configuration, and the stages that this needs. It holds no fields."""

from functools import cached_property

from hpclat.correlators.observable import Observable, Row
from hpclat.lattice.apart import failing_together
from hpclat.lattice.world import World
from hpclat.settings import Settings
from hpclat.stages import STAGES
from hpclat.stages.stage import Stage
from hpclat.theory import Theory


class Schedule:
    def __init__(self, world: World, settings: Settings, theory: Theory) -> None:
        self.world, self.settings, self.theory = world, settings, theory
        self.observables = {name: section for name, section in settings if isinstance(section, Observable)}

    @cached_property
    def stages(self) -> list[Stage]:
        """In the order of work."""
        askers = {kind: [each for each in self.observables.values() if kind in each.all_stages()] for kind in STAGES}
        wanted = (kind for kind in STAGES if askers[kind] or kind.unasked(self.settings))
        return [kind(self.theory, self.settings, askers[kind]) for kind in wanted]

    @cached_property
    def rows(self) -> dict[str, dict[str, Row]]:
        """Of each observable's datasets. The first use is collective, since only the root may run a user's function."""
        rows = {}
        with failing_together(self.world):
            if self.world.is_root:
                rows = {name: each.rows(self.theory, self.settings) for name, each in self.observables.items()}
        return self.world.broadcast(rows)

    def due(self, count: int) -> dict[str, Observable]:
        """On the count-th configuration."""
        return {name: each for name, each in self.observables.items() if count % each.every == 0}

    def is_due(self, stage: Stage, count: int) -> bool:
        return stage.unasked(self.settings) or bool(stage.due(count))
