"""`adaptive` is `priced` in the closed loop. It learns from nothing but the public events."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from emjs_core.algorithms.online.admission import admit
from emjs_core.algorithms.online.forecast import Tuning
from emjs_core.algorithms.online.outlook import (
    CAME_BACK,
    FAILED,
    FAILED_TO_START,
    NEXT_STAGE,
    ON_TIME,
    WENT_DOWN,
    empty_outlook,
)
from emjs_core.algorithms.online.priced import Priced
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.compiled.jit import with_leading
from emjs_core.execution.events import Decision, Event
from emjs_core.execution.noise import Start
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.support.errors import require

FIRST_FLIGHTS = 256
STEERING = 0.005
"""A miss adds this over the root of `miss` in standard deviations of slack, and each outcome takes
the share `miss` of that away again (Robbins and Monro's stochastic approximation)."""
MOST_DEVIATIONS = 6.0


@dataclass
class Adaptive(Priced):
    """Like `priced`, but follows the real load, each server's pace and its outages.

    It steers its slack so that the share `miss` of its offloaded jobs miss their deadline.
    """

    start_rule: ClassVar[Start | None] = "ready"
    with_estimated: ClassVar[Tuning] = Tuning(ramp=0.5, floor=0.3, step=1.5)
    with_sustained: ClassVar[Tuning] = Tuning(
        ramp=0.5, floor=0.07, step=0.0, memory=2.0, scale=1.43, crowding=0.7
    )

    miss: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.miss < 1, "miss should be a share between 0 and 1.")

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run, knowing nothing of the servers."""
        super().start(network, seed, prices)
        self._outlook = empty_outlook(self.timetable.codec.mec, FIRST_FLIGHTS)
        self._flights: dict[str | None, int] = {}
        self._news = array("i")
        self._deviations = max(0.0, -0.9 * float(ndtri(self.miss)))  # Most jobs get more.
        self._step = STEERING / math.sqrt(self.miss)
        self._end = self._admitted = 0
        self._admit_with: Any = None

    def react(self, now: int, events: Sequence[Event]) -> Sequence[Decision]:
        """Keep the news for the next release, and steer the slack by each outcome."""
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
                news.extend(
                    (ON_TIME if kind == "on_time" else failure, self._flights.pop(job), slot)
                )
                deviations = self._deviations + self._step * ((kind == "missed") - self.miss)
                self._deviations = min(max(deviations, 0.0), MOST_DEVIATIONS)
        return ()

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Admit the jobs that are worth their price, the costliest to run locally first."""
        if not jobs:
            return []
        jobs = sorted(jobs, key=lambda job: -job.local_ms * job.local_w)
        self._end = max(self._end, *(job.deadline for job in jobs))
        self._make_room(len(jobs))
        codec = self.timetable.codec
        news = self._news.tobytes()
        del self._news[:]
        admitted = self._admit_with(codec.pack(jobs), news, now, self._end, self._deviations)
        assignments = codec.assignments(jobs, admitted)
        for assignment in assignments:
            self._flights[assignment.job] = self._admitted
            self._admitted += 1
        return assignments

    def _make_room(self, jobs: int) -> None:
        """Let the tables hold so many more jobs, and bind the kernel to them."""
        timetable = self.timetable
        timetable.extend_to(self._end)
        flights = self._outlook.flights
        if self._admitted + jobs > len(flights):
            more = np.zeros(2 * len(flights) + jobs, flights.dtype)
            more[: len(flights)] = flights
            self._outlook = self._outlook._replace(flights=more)
        elif self._admit_with and self._sums.shape == timetable.load.shape:
            return
        self._sums = np.zeros_like(timetable.load)
        tables = timetable.codec.mec, self._forecast, self._outlook, timetable.load, self._sums
        self._admit_with = with_leading(admit, tables, (b"", b"", 0, 0, 0.0))
