"""`Adaptive` is the class that the simulator calls. It steers the slack, and retries jobs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from scipy.special import ndtri

from emjs_core.algorithms.online.adaptive.admission import admit
from emjs_core.algorithms.online.adaptive.tracker import JobTracker
from emjs_core.algorithms.online.forecast import Tuning
from emjs_core.algorithms.online.priced import Priced
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.compiled.jit import with_leading
from emjs_core.execution.events import OUTCOMES, Decision, Event
from emjs_core.execution.noise import Start
from emjs_core.execution.simulator.decision_rules import last_local_start
from emjs_core.model.job import Job, by_local_energy
from emjs_core.model.network import Network
from emjs_core.support.errors import require

FIRST_SLACK_SHARE = 0.9
"""The first slack is this share of the one that a normal delay would exceed with chance `miss`.
The share can be below 1, because most jobs are placed with more slack than they must have."""
SLACK_STEP = 0.005
"""A miss adds about `SLACK_STEP / sqrt(miss)` standard deviations to the slack."""
MOST_DEVIATIONS = 6.0
"""The slack never exceeds this many standard deviations."""
CAUTIOUS_LOAD = 1.2
"""Slack makes jobs take larger allocations, which fills the servers as more jobs would. So the
prices are those that were learned for this many times the actual rate of arrival."""
RETRIES_PER_LIFETIME = 20
"""A job that is turned away is tried again at most this often between release and deadline."""


class _Retry(NamedTuple):
    """A job that was turned away is tried again at the first release within these slots."""

    first_slot: int
    last_slot: int
    job: Job


@dataclass
class Adaptive(Priced):
    """It is like `priced`, but follows the real load and notices slow and failed servers.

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
        # Dividing the price table's rates makes each look-up find the prices of a higher rate.
        self._forecast.rates_per_s[:] /= CAUTIOUS_LOAD
        self._tracker = JobTracker(self.timetable)
        normal_deviations = -float(ndtri(self.miss))  # A normal exceeds this with chance `miss`.
        self._slack_deviations = max(0.0, FIRST_SLACK_SHARE * normal_deviations)
        self._slack_step = SLACK_STEP / math.sqrt(self.miss)
        self._retries: list[_Retry] = []

    def react(self, now: int, events: Sequence[Event]) -> Sequence[Decision]:
        """Keep the events for the next release, and steer the slack by each outcome."""
        self._tracker.collect(now, events)
        for event in events:
            if event.kind in OUTCOMES:
                self._steer_slack(missed=event.kind == "missed")
        return ()

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Admit the new jobs, and then those turned away before, if they are worth their price."""
        if not jobs:
            return []
        retried = self._take_due_retries(now)
        jobs = by_local_energy(retried) + by_local_energy(jobs)
        tracker = self._tracker
        codec = self.timetable.codec
        arrays_replaced = tracker.make_room(max(job.deadline for job in jobs), len(jobs))
        if arrays_replaced:  # Bind the kernel to the new arrays. The first release always does.
            arrays = codec.mec, tracker.prediction, tracker.price_sums, self._forecast
            self._admit_kernel = with_leading(admit, arrays, like=(b"", 0, b"", 0, 0, 0.0))
        admitted = self._admit_kernel(
            codec.pack(jobs),
            len(retried),
            tracker.take_events(),
            now,
            tracker.last_deadline,
            self._slack_deviations,
        )
        assignments = codec.assignments(jobs, admitted)
        for assignment in assignments:
            tracker.register(assignment.job)
        if len(assignments) < len(jobs):
            offloaded = {assignment.job for assignment in assignments}
            self._retry_later([job for job in jobs if job.id not in offloaded], now)
        return assignments

    def _steer_slack(self, missed: bool) -> None:
        """Raise the slack after a miss, and lower it a little after any other outcome.

        The two balance when the share `miss` of the jobs miss. This is Robbins and Monro's
        stochastic approximation, with a constant step.
        """
        error = 1 - self.miss if missed else -self.miss
        deviations = self._slack_deviations + self._slack_step * error
        self._slack_deviations = min(max(deviations, 0.0), MOST_DEVIATIONS)

    def _take_due_retries(self, now: int) -> list[Job]:
        """Return the jobs to try again now, and forget those that could wait no longer."""
        due = [job for first, last, job in self._retries if first <= now <= last]
        self._retries = [retry for retry in self._retries if retry.first_slot > now]
        return due

    def _retry_later(self, jobs: Sequence[Job], now: int) -> None:
        """Keep those of the jobs whose devices can wait until the next try."""
        for job in jobs:
            first_slot = now + 1 + (job.deadline - job.release) // RETRIES_PER_LIFETIME
            last_slot = last_local_start(job, self.network.slot_ms)
            if first_slot <= last_slot:
                self._retries.append(_Retry(first_slot, last_slot, job))
