"""Carrying the teams' rows to the root, which stores them in order.

A team's leader sends (count, rows) for each configuration, and at last (count, None) for the first that it will not
bring. Nothing past that can be stored, so the root passes the count on, in its one message to each leader.
"""

import logging
import math
import time
from logging.handlers import BufferingHandler
from typing import Any

from hpclat.lattice.world import World
from hpclat.simulation.measurement import Rows
from hpclat.simulation.output import Output

ROWS, LIMIT = 101, 102  # tags
MOST_AHEAD = 8  # configurations that a leader may have under way, or the root's team ahead of the file
NAP = 0.002  # seconds

log = logging.getLogger("hpclat")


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
        self._failure: OSError | None = None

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
        except OSError as error:  # the others must still be heard out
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
