"""Sharing out the configurations among groups of ranks, as `--groups` asks. Without it there is one group.

Group g of G takes every G-th configuration, and does not wait for the others. Its first rank, the leader, sends
(count, rows) to the root for each configuration, and the root stores them in order. At last a leader sends
(count, None) for the first configuration that it will not bring. Nothing past that one can be stored, so the root
passes the count on, in its one message to each leader.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

from hpclat.errors import HpclatError
from hpclat.lattice.world import World
from hpclat.simulation.measurement import Rows
from hpclat.simulation.output import Output
from hpclat.simulation.request import Request

ROWS, LIMIT = 101, 102  # tags
MOST_AHEAD = 8  # configurations that a leader may have under way, or the root's group ahead of the file
NAP = 0.002  # seconds

log = logging.getLogger("hpclat")


class RankGroups:
    def __init__(self, request: Request, output: Output) -> None:
        self.world, self.output, self.number = request.world, output, request.rank_groups
        self.size = self.world.size // self.number
        self.index = self.world.rank // self.size
        self.mine = self.world.split(self.index)

    def __enter__(self) -> RankGroups:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, HpclatError):  # else the other ranks are elsewhere
            self.mine.close()

    @contextmanager
    def working(self) -> Iterator[Iterator[int]]:
        """The counts of this group's configurations. On leaving, the earliest failure of any group is raised on all."""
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
            self._next <= self.output.total and self._relay is not None and self._relay.wants(self._next)
        ):
            yield self._next


class Leader:
    def __init__(self, world: World) -> None:
        self.comm: Any = world.comm
        self._sent: list[Any] = []
        self._limit: int | None = None
        self._warnings = BufferingHandler(capacity=1000)  # only the root speaks, so they go along
        log.addHandler(self._warnings)

    def wants(self, count: int) -> bool:
        if self._limit is None and self.comm.iprobe(0, LIMIT):
            self._limit = self.comm.recv(source=0, tag=LIMIT)
        return self._limit is None or count < self._limit

    def hand_in(self, count: int, rows: Rows | None) -> None:
        warnings = [record.getMessage() for record in self._warnings.buffer]
        self._warnings.flush()
        self._sent.append(self.comm.issend((count, rows, warnings), 0, ROWS))
        if len(self._sent) > MOST_AHEAD:
            self._sent.pop(0).wait()

    def close(self, count: int) -> None:
        log.removeHandler(self._warnings)
        self.hand_in(count, None)
        for request in self._sent:
            request.wait()
        if self._limit is None:
            self.comm.recv(source=0, tag=LIMIT)


class Root:
    def __init__(self, world: World, leaders: range, output: Output) -> None:
        self.comm: Any = world.comm
        self.leaders, self.output = leaders, output
        self._at_work = len(leaders)
        self._arriving: list[Any] = []
        self._waiting: dict[int, Rows] = {}
        self._limit: float = math.inf
        self._notices: list[Any] = []
        self._failure: OSError | HpclatError | None = None

    def wants(self, count: int) -> bool:
        return count < self._limit

    def hand_in(self, count: int, rows: Rows) -> None:
        self._waiting[count] = rows
        self._collect()
        while self.wants(count) and count - self.output.completed > MOST_AHEAD * (len(self.leaders) + 1):
            time.sleep(NAP)
            self._collect()
        if self._failure:
            raise self._failure

    def close(self, count: int) -> None:
        self._end_at(count)
        while self._at_work or self._arriving:
            time.sleep(NAP)
            self._collect()
        for notice in self._notices:
            notice.wait()
        if self._failure:
            raise self._failure

    def _collect(self) -> None:
        while self._at_work and (message := self.comm.improbe(tag=ROWS)):
            self._arriving.append(message.irecv())
        for request in list(self._arriving):
            arrived, parcel = request.test()
            if arrived:
                self._arriving.remove(request)
                self._accept(*parcel)
        try:
            while not self._failure and self.output.completed + 1 in self._waiting:
                self.output.append(self._waiting.pop(self.output.completed + 1))
        except (OSError, HpclatError) as error:  # the others must still be heard out
            self._failure = error
            self._end_at(0)

    def _accept(self, count: int, rows: Rows | None, warnings: list[str]) -> None:
        for warning in warnings:
            log.warning(warning)
        if rows is None:
            self._at_work -= 1
            self._end_at(count)
        else:
            self._waiting[count] = rows

    def _end_at(self, count: int) -> None:
        if self._limit == math.inf:
            self._notices = [self.comm.isend(count, leader, LIMIT) for leader in self.leaders]
        self._limit = min(self._limit, count)
