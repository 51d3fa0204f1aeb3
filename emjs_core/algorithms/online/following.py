"""A follower turns the public events into news for an outlook, and makes room in its tables."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from emjs_core.algorithms.online.outlook import (
    CAME_BACK,
    FAILED,
    FAILED_TO_START,
    NEXT_STAGE,
    ON_TIME,
    WENT_DOWN,
    empty_outlook,
)
from emjs_core.algorithms.timetable import Timetable
from emjs_core.execution.events import Event

FIRST_FLIGHTS = 256


class Follower:
    """It follows the jobs that are offloaded on a timetable's network.

    Attributes
    ----------
    end
        No job so far has a later deadline.
    """

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self.outlook = empty_outlook(timetable.codec.mec, FIRST_FLIGHTS)
        self.sums = np.zeros((0, 0))
        self.end = 0
        self._flights: dict[str | None, int] = {}
        self._count = 0
        self._news = array("i")

    def note(self, now: int, events: Iterable[Event]) -> None:
        """Keep what has happened for the next decision."""
        news = self._news
        for kind, slot, job, operation, machine in events:
            if operation:
                news.extend((NEXT_STAGE, self._flights[job], slot))
            elif machine:
                codec = self.timetable.codec
                server = len(codec.mec.rate_mb_s) + codec.server_index[machine]
                news.extend((WENT_DOWN if kind == "down" else CAME_BACK, server, slot))
            else:
                failure = FAILED if slot == now else FAILED_TO_START
                outcome = ON_TIME if kind == "on_time" else failure
                news.extend((outcome, self._flights.pop(job), slot))

    def news(self) -> bytes:
        """Return what was noted since the last call."""
        news = self._news.tobytes()
        del self._news[:]
        return news

    def enlist(self, job: str) -> None:
        """Give a job's id to the outlook's next flight."""
        self._flights[job] = self._count
        self._count += 1

    def grew(self, deadline: int, jobs: int) -> bool:
        """Make room for so many more jobs, and return whether `tables` has changed."""
        timetable = self.timetable
        self.end = max(self.end, deadline)
        timetable.extend_to(self.end)
        flights = self.outlook.flights
        if self._count + jobs > len(flights):
            more = np.zeros(2 * len(flights) + jobs, flights.dtype)
            more[: len(flights)] = flights
            self.outlook = self.outlook._replace(flights=more)
        elif self.sums.shape == timetable.load.shape:
            return False
        self.sums = np.zeros_like(timetable.load)
        return True

    @property
    def tables(self) -> tuple[Any, ...]:
        """Return the network, the outlook, the load, and scratch for prices."""
        return self.timetable.codec.mec, self.outlook, self.timetable.load, self.sums
