"""What is done with each configuration: the stages that are due, and then the observables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Values
from hpclat.errors import ConvergenceError, InputError
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import plaquette
from hpclat.gauge.polyakov import polyakov_loop
from hpclat.gauge.randomness import Key
from hpclat.simulation.progress import Stopwatch
from hpclat.simulation.schedule import Schedule
from hpclat.stages.stage import Needs, Workspace
from hpclat.storage.results.layout import LEFT_OUT

Rows = dict[str, ArrayLike]  # by their paths in the results file


class Measurement:
    """Measures whatever `links` holds at the time, and leaves it as it is. Only its root gets all the rows."""

    def __init__(self, links: GroupField, schedule: Schedule, key: Key, timed: Stopwatch) -> None:
        self.links, self.schedule, self.timed, self.world = links, schedule, timed, links.layout.world
        self._workspaces = {
            which: Workspace(links, key, [stage for stage in schedule.stages if stage.works_on == which])
            for which in schedule.sets_of_links
        }
        self.workspace = self._workspaces[Needs().links]
        self._tasks = {
            name: self.world.scatter(
                np.array_split(each.tasks(schedule.theory.shape), self.world.size) if self.world.is_root else []
            )
            for name, each in schedule.observables.items()
        }

    def take(self, count: int, number: int) -> Rows:
        """The count-th configuration of the results, which goes by `number`.

        With `job.skip_bad`, a stage that does not converge is left out, with all that needs it.
        """
        with self.timed("correlators"):
            loop = polyakov_loop(self.links, self.links.slots - 1)
            rows: Rows = {"configuration": number, "plaquette": plaquette(self.links), "polyakov": loop}

        causes: list[str] = []
        for workspace in self._workspaces.values():
            rows |= self._work(workspace, count, number, causes)

        for name, each in self.schedule.due(count).items():
            workspace = self._workspaces[each.own_needs.links]
            if not workspace.failed & each.all_stages():
                with self.timed("correlators"):
                    mine = each.measure(Modes(self.schedule.theory, workspace), self._tasks[name])
                    rows |= within(name, self._joined(each, mine, number))
        return rows | ({LEFT_OUT: "; ".join(causes)} if causes else {})

    def _work(self, workspace: Workspace, count: int, number: int, causes: list[str]) -> Rows:
        """Take the stages that are due, and give what they store about themselves."""
        rows: Rows = {}
        workspace.failed.clear()
        for stage in workspace.stages:
            if not stage.is_due(count):
                rows |= within(stage.path, {column.name: 0 for column in stage.health})
            elif any(workspace.failed.intersection(stage.needs(each)) for each in stage.due(count)):
                workspace.failed.add(type(stage))
            else:
                try:
                    with self.timed(stage.title):
                        rows |= within(stage.path, stage.work(count, number))
                except ConvergenceError as error:
                    if not self.schedule.settings.job.skip_bad:
                        raise
                    workspace.failed.add(type(stage))
                    causes.append(str(error))
        return rows

    def _joined(self, observable: Observable, mine: Values, number: int) -> Values:
        """The ranks' parts, put together on the root."""
        expected = self.schedule.rows[observable.name]
        rows: Values = {name: np.zeros(*row) for name, row in expected.items() if self.world.is_root}
        first, faults = 0, []
        for count, part in self.world.funnel([(len(self._tasks[observable.name]), mine)]):
            for name, values in part.items():
                place = rows[name][slice(first, first + count) if observable.one_value_per_task else ...]
                if values.shape != place.shape or not np.can_cast(values.dtype, place.dtype, "same_kind"):
                    faults.append(f"{values.dtype} of the shape {values.shape}, and not {place.dtype} of {place.shape}")
                elif not np.isfinite(values.flat[0] if observable.ends_early else values).all():
                    faults.append("a number that is not finite")
                else:
                    place += values
            first += count
        if faults := self.world.broadcast(faults):
            raise InputError(f"on configuration {number}, {observable.name} gave {faults[0]}")
        return rows


def within(group: str, values: Mapping[str, Any]) -> Rows:
    return {f"{group}/{name}": value for name, value in values.items()}
