"""What is measured on which configuration, and the stages that this needs. It holds no fields."""

from functools import cached_property

from hpclat.correlators.observable import Observable, Row
from hpclat.lattice.lookups import failing_together
from hpclat.lattice.world import World
from hpclat.settings import Settings
from hpclat.stages import STAGES
from hpclat.stages.stage import Needs, Stage
from hpclat.theory import Theory


class Schedule:
    def __init__(self, world: World, settings: Settings, theory: Theory) -> None:
        self.world, self.settings, self.theory = world, settings, theory
        self.observables = {name: section for name, section in settings if isinstance(section, Observable)}
        # There is one, unless a script asks for flowed links or for no gauge fixing.
        self.sets_of_links = dict.fromkeys(
            each.links for each in [Needs(), *(own.own_needs for own in self.observables.values())]
        )

    @cached_property
    def stages(self) -> list[Stage]:
        """In the order of work, for each set of links in turn."""
        stages = []
        for links in self.sets_of_links:
            sharing = [each for each in self.observables.values() if each.own_needs.links == links]
            for kind in STAGES:
                askers = [each for each in sharing if kind in each.all_stages()]
                if askers or (links == Needs().links and kind.unasked(self.settings)):
                    stages.append(kind(self.theory, self.settings, askers))
        return stages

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
