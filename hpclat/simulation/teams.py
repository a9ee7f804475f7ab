"""Sharing out the configurations among groups of ranks, as `--groups` asks. Without it there is one team.

Team t of G takes every G-th configuration, and does not wait for the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from hpclat.errors import HpclatError
from hpclat.simulation.measurement import Rows
from hpclat.simulation.output import Output
from hpclat.simulation.relay import Leader, Root
from hpclat.simulation.request import Request


class Teams:
    def __init__(self, request: Request, output: Output) -> None:
        self.world, self.output, self.number = request.world, output, request.teams
        self.size = self.world.size // self.number
        self.index = self.world.rank // self.size
        self.mine = self.world.split(self.index)

    def __enter__(self) -> Teams:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, HpclatError):  # else the other ranks are elsewhere
            self.mine.close()

    @contextmanager
    def working(self) -> Iterator[Iterator[int]]:
        """The counts of this team's configurations. On leaving, the earliest failure of any team is raised on all."""
        self._next = self.output.completed + 1 + self.index
        self._relay: Root | Leader | None = None
        if self.world.is_root:
            self._relay = Root(self.world, range(self.size, self.world.size, self.size), self.output)
        elif self.mine.is_root:
            self._relay = Leader(self.world)
        failure = None
        try:
            yield self._counts()
        except HpclatError as error:
            failure = error
        try:
            with self.mine.together():
                if self._relay:
                    self._relay.close(self._next)
        except HpclatError as error:
            failure = failure or error
        self.output.completed = self.world.broadcast(self.output.completed)
        if failures := [each for each in self.world.gather(failure and (self._next, failure)) if each]:
            count, first = min(failures, key=lambda each: each[0])
            raise failure if failure and count == self._next else first

    def hand_in(self, count: int, rows: Rows) -> None:
        with self.mine.together():
            if self._relay:
                self._relay.hand_in(count, rows)
        self._next = count + self.number

    def _counts(self) -> Iterator[int]:
        while self.mine.broadcast(
            self._next <= self.output.plan.configurations and self._relay is not None and self._relay.wants(self._next)
        ):
            yield self._next
