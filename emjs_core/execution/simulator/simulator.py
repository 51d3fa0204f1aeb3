"""The simulator moves time through `reset` and `step`: decisions go in, and events come out."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter, index

from emjs_core.execution.events import Decision, Event, Moment, Wake, Withdrawal
from emjs_core.execution.faults import outages
from emjs_core.execution.simulator.rules import objection
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.model.arrays import NEVER
from emjs_core.model.fault import Fault
from emjs_core.model.job_table import rows_of
from emjs_core.model.jobset import Job, Jobset
from emjs_core.model.schedule import Assignment, Schedule
from emjs_core.support.errors import InfeasibleError

_NO_RELEASE: tuple[int, tuple[Job, ...]] = (NEVER, ())


def releases(jobset: Jobset) -> Iterator[tuple[int, tuple[Job, ...]]]:
    """Yield each slot in which jobs are released, with those jobs in file order."""
    by_release = attrgetter("release")
    for now, jobs in groupby(sorted(rows_of(jobset.jobs), key=by_release), by_release):
        yield now, tuple(jobs)


class Simulator:
    """The simulator hands out the jobs of `seen`, and holds decisions to the rules of time.

    If they are `final`, each job is decided on once, at its release.
    """

    def __init__(self, seen: Jobset, final: bool = False) -> None:
        self.seen = seen
        self.final = final
        self._releases = list(releases(seen))
        self.horizon = seen.horizon

    def reset(self, course: SimulationRun | None = None, detect_ms: float = 0.0) -> Moment | None:
        """Begin a run, and return its first moment, if it has any.

        The decisions take their `course` in a draw. With none, there is no noise and nobody waits
        for events: each operation then begins as planned, and nothing needs computing.
        """
        self.course = course
        self.now = 0
        self._plan: dict[str, Assignment] = {}
        self._open: dict[str, Job] = {}
        self._coming = [_NO_RELEASE, *reversed(self._releases)]
        self._wakes = [NEVER]
        self._notices = _notices(course.faults if course else (), self.seen.slot_ms, detect_ms)
        return self.step(())

    def step(self, decisions: Iterable[Decision]) -> Moment | None:
        """Take this moment's decisions, and return the next moment, or `None` after the last."""
        for decision in decisions:
            self._take(decision)
        coming = self._coming
        wakes = self._wakes
        notices = self._notices
        now = min(coming[-1][0], wakes[0])
        events: list[Event] = []
        if course := self.course:
            notice = notices[-1].slot
            now, events = course.advance(min(now, notice if notice <= self.horizon else NEVER))
        if now >= NEVER:
            return None
        self.now = now
        while notices[-1].slot <= now:
            events.append(notices.pop())
        woken = wakes[0] == now
        while wakes[0] == now:
            heapq.heappop(wakes)
        jobs = coming.pop()[1] if coming[-1][0] == now else ()
        if self.final:
            self._open.clear()
        for job in jobs:
            self._open[job.id] = job
        return tuple.__new__(Moment, (now, jobs, events, woken))  # It skips a slow constructor.

    @property
    def schedule(self) -> Schedule:
        """Return each job's latest assignment."""
        return tuple(self._plan.values())

    def _take(self, decision: Decision) -> None:
        if isinstance(decision, (Assignment, Withdrawal)):
            name = decision.job
            job = self._open.pop(name, None) if self.final else self._open.get(name)
            reason = self._objection(job, decision) or (
                self.course and self.course.decide(decision)
            )
            if reason:
                raise self._refusal(f"job {name!r} {reason}")
            if isinstance(decision, Withdrawal):
                self._plan.pop(name, None)
            else:
                self._plan[name] = decision
        elif not (isinstance(decision, Wake) and self.course):
            hint = " Only an algorithm with react() can be woken." * isinstance(decision, Wake)
            raise TypeError(f"release() should return assignments, not {decision!r:.80}.{hint}")
        elif (slot := index(decision.slot)) <= self.now:
            raise self._refusal(f"it asks to be woken in slot {slot}, which is not later")
        elif slot <= self.horizon:
            heapq.heappush(self._wakes, slot)

    def _objection(self, job: Job | None, new: Assignment | Withdrawal) -> str | None:
        if job is None:
            return "is not open to a decision: it is unreleased, or its decision is final"
        begun = 0
        if (old := self._plan.get(job.id)) and self.course:
            if self.course.is_finished(job.id):
                return "is not open to a decision: it has its outcome"
            begun = self.course.begun(job.id)
        elif old:
            begun = sum(each.start < self.now for each in (old.upload, old.process, old.download))
        return objection(job, old, begun, new, self.now, self.seen.slot_ms)

    def _refusal(self, reason: str) -> InfeasibleError:
        return InfeasibleError(f"online: at slot {self.now}, {reason}")


def _notices(faults: Sequence[Fault], slot_ms: float, detect_ms: float) -> list[Event]:
    """Return the news of servers going down and up, the last first, after one that never comes."""
    delay = math.ceil(min(detect_ms / slot_ms - 1e-9, NEVER))
    notices = [Event("up", 4 * NEVER)]
    for server, first, end in outages(faults, slot_ms):
        notices.append(Event("down", first + delay, machine=server))
        notices.append(Event("up", end + delay, machine=server))
    return sorted(notices, key=lambda event: (event.slot, event.machine or ""), reverse=True)
