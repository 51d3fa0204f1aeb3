"""`adaptive` is `priced` in the closed loop. It learns from nothing but the public events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from scipy.special import ndtri

from emjs_core.algorithms.online.admission import admit
from emjs_core.algorithms.online.following import Follower
from emjs_core.algorithms.online.forecast import Tuning
from emjs_core.algorithms.online.priced import Priced
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.compiled.jit import with_leading
from emjs_core.execution.events import Decision, Event
from emjs_core.execution.noise import Start
from emjs_core.execution.simulator.rules import last_local_start
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.support.errors import require

STEERING = 0.005
"""A miss adds this over the root of `miss` in standard deviations of slack, and each outcome takes
the share `miss` of that away again (Robbins and Monro's stochastic approximation)."""
MOST_DEVIATIONS = 6.0
CAUTIOUS_LOAD = 1.2
"""Slack calls for larger allocations, so prices are those learned at this many times the rate."""
RETRIES = 20
"""A job that is turned away is tried again after its lifetime over this, while it can wait."""


@dataclass
class Adaptive(Priced):
    """Like `priced`, but follows the real load, each server's pace and its outages.

    It steers its slack so that the share `miss` of its offloaded jobs miss their deadline.
    """

    version: ClassVar[int] = 2
    start_rule: ClassVar[Start | None] = "ready"
    with_sustained: ClassVar[Tuning] = Tuning(
        ramp=0.5, floor=0.07, step=0.0, memory=2.0, scale=1.23, crowding=0.6
    )

    miss: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.miss < 1, "miss should be a share between 0 and 1.")

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run, knowing nothing of the servers."""
        super().start(network, seed, prices)
        self._forecast.rates_per_s[:] /= CAUTIOUS_LOAD
        self._follower = Follower(self.timetable)
        self._deviations = max(0.0, -0.9 * float(ndtri(self.miss)))  # Most jobs get more.
        self._step = STEERING / math.sqrt(self.miss)
        self._held: list[tuple[int, int, Job]] = []

    def react(self, now: int, events: Sequence[Event]) -> Sequence[Decision]:
        """Keep the news for the next release, and steer the slack by each outcome."""
        self._follower.note(now, events)
        for event in events:
            if not event.machine:
                deviations = self._deviations + self._step * ((event.kind == "missed") - self.miss)
                self._deviations = min(max(deviations, 0.0), MOST_DEVIATIONS)
        return ()

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Admit the new jobs, and then those turned away before, if they are worth their price."""
        if not jobs:
            return []
        again = _costliest_first([job for due, last, job in self._held if due <= now <= last])
        self._held = [entry for entry in self._held if entry[0] > now]
        jobs = again + _costliest_first(jobs)
        follower = self._follower
        if follower.grew(max(job.deadline for job in jobs), len(jobs)):
            tables = *follower.tables, self._forecast
            self._admit_all = with_leading(admit, tables, (b"", 0, b"", 0, 0, 0.0))
        codec = self.timetable.codec
        admitted = self._admit_all(
            codec.pack(jobs), len(again), follower.news(), now, follower.end, self._deviations
        )
        assignments = codec.assignments(jobs, admitted)
        for assignment in assignments:
            follower.enlist(assignment.job)
        if len(assignments) < len(jobs):
            taken = {assignment.job for assignment in assignments}
            self._hold([job for job in jobs if job.id not in taken], now)
        return assignments

    def _hold(self, jobs: Sequence[Job], now: int) -> None:
        for job in jobs:
            due = now + 1 + (job.deadline - job.release) // RETRIES
            if due <= (last := last_local_start(job, self.network.slot_ms)):
                self._held.append((due, last, job))


def _costliest_first(jobs: Sequence[Job]) -> list[Job]:
    return sorted(jobs, key=lambda job: -job.local_ms * job.local_w)
