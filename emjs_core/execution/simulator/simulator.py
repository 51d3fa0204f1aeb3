"""The simulator moves time through `reset` and `step`: decisions go in, and events come out."""

import heapq
import operator
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from emjs_core.execution.events import Decision, Event, Moment, Wake, Withdrawal
from emjs_core.execution.faults import outages
from emjs_core.execution.simulator.decision_rules import why_too_late
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.model.arrays import NEVER, slots_spanned
from emjs_core.model.fault import Fault
from emjs_core.model.job_table import rows_of
from emjs_core.model.jobset import Job, Jobset
from emjs_core.model.schedule import Assignment, Schedule
from emjs_core.support.errors import InfeasibleError

# These sentinels lie at the bottom of two stacks. They are never due, so neither stack runs empty.
_NO_RELEASE: tuple[int, tuple[Job, ...]] = (NEVER, ())
_NO_NOTICE = Event("up", 4 * NEVER)  # It is later than any outage's end plus any delay.


def releases(jobset: Jobset) -> Iterator[tuple[int, tuple[Job, ...]]]:
    """Yield each slot in which jobs are released, with those jobs in file order."""
    by_release = operator.attrgetter("release")
    for now, jobs in groupby(sorted(rows_of(jobset.jobs), key=by_release), by_release):
        yield now, tuple(jobs)


class Simulator:
    """The simulator hands out jobs at their release, and refuses decisions that come too late.

    Parameters
    ----------
    seen
        The jobs as the algorithm sees them: as predicted, and with any margin.
    final
        Whether each job is decided on only once, at its release.
    """

    def __init__(self, seen: Jobset, final: bool = False) -> None:
        self.seen = seen
        self.final = final
        self._releases = list(releases(seen))
        self.horizon = seen.horizon
        self._open_jobs: dict[str, Job] = {}  # These may be decided on.
        self._future_releases = [_NO_RELEASE]

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the jobs' rows, which point into the arrays of `seen`."""
        return vars(self) | {
            "_releases": None,
            "_open_jobs": list(self._open_jobs),
            "_future_releases": len(self._future_releases),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._releases = list(releases(self.seen))
        jobs = {job.id: job for job in rows_of(self.seen.jobs)}
        self._open_jobs = {job_id: jobs[job_id] for job_id in state["_open_jobs"]}
        every_release = [_NO_RELEASE, *reversed(self._releases)]
        self._future_releases = every_release[: state["_future_releases"]]

    def reset(
        self, simulation: SimulationRun | None = None, detect_ms: float = 0.0
    ) -> Moment | None:
        """Begin a run, and return its first moment, if it has any.

        Parameters
        ----------
        simulation
            The draw on which decisions are played. An algorithm that does not react needs none:
            each operation is then taken to begin as planned, and there are no events.
        detect_ms
            How much later the algorithm hears that a server went down or came back.
        """
        self.simulation = simulation
        self.now = 0
        self._assignments: dict[str, Assignment] = {}
        self._open_jobs = {}
        self._wake_slots = [NEVER]  # This is a heap.
        # These two are stacks, with the next to come at the end.
        self._future_releases = [_NO_RELEASE, *reversed(self._releases)]
        faults = simulation.faults if simulation else ()
        self._outage_notices = _outage_notices(faults, self.seen.slot_ms, detect_ms)
        return self.step(())

    def step(self, decisions: Iterable[Decision]) -> Moment | None:
        """Take this moment's decisions, and return the next moment, or `None` after the last.

        The next moment is the first slot with a release, an event or a `Wake`.
        """
        for decision in decisions:
            if isinstance(decision, (Assignment, Withdrawal)):
                self._apply(decision)
            else:
                self._set_wake(decision)

        future_releases = self._future_releases
        wake_slots = self._wake_slots
        notices = self._outage_notices
        next_release = future_releases[-1][0]
        now = min(next_release, wake_slots[0])
        events: list[Event] = []
        if self.simulation:
            next_notice = notices[-1].slot
            # A notice after the horizon is no reason to stop. An event may stop the run sooner.
            until = min(now, next_notice) if next_notice <= self.horizon else now
            now, events = self.simulation.advance(until)
        if now >= NEVER:
            return None

        self.now = now
        while notices[-1].slot <= now:
            events.append(notices.pop())
        woken = wake_slots[0] == now
        while wake_slots[0] == now:
            heapq.heappop(wake_slots)
        jobs = future_releases.pop()[1] if next_release == now else ()
        if self.final:
            self._open_jobs.clear()
        for job in jobs:
            self._open_jobs[job.id] = job
        return tuple.__new__(Moment, (now, jobs, events, woken))  # It skips a slow constructor.

    @property
    def schedule(self) -> Schedule:
        """Return each job's latest assignment."""
        return tuple(self._assignments.values())

    def open_job(self, job_id: str) -> Job:
        """Return a job that may be decided on."""
        return self._open_jobs[job_id]

    def _apply(self, decision: Assignment | Withdrawal) -> None:
        """Record a decision and pass it to the simulation, or raise `InfeasibleError`."""
        job_id = decision.job
        job = self._open_jobs.pop(job_id, None) if self.final else self._open_jobs.get(job_id)
        reason = self._why_refused(job, decision)
        if reason is None and self.simulation:
            reason = self.simulation.decide(decision)
        if reason is not None:
            raise self._refusal(f"job {job_id!r} {reason}")
        if isinstance(decision, Withdrawal):
            self._assignments.pop(job_id, None)
        else:
            self._assignments[job_id] = decision

    def _set_wake(self, decision: object) -> None:
        """Take a `Wake`, and refuse anything else that a user's algorithm may have returned."""
        if not (isinstance(decision, Wake) and self.simulation):
            message = f"release() should return assignments, not {decision!r:.80}."
            if isinstance(decision, Wake):
                message += " Only an algorithm with react() can be woken."
            elif hasattr(decision, "assignment"):
                message += " For a placement, yield self.timetable.book(placement)."
            raise TypeError(message)
        slot = operator.index(decision.slot)
        if slot <= self.now:
            raise self._refusal(f"it asks to be woken in slot {slot}, which is not later")
        if slot <= self.horizon:
            heapq.heappush(self._wake_slots, slot)

    def _why_refused(self, job: Job | None, new: Assignment | Withdrawal) -> str | None:
        """Return why a decision is not allowed now, or `None` if it is."""
        if job is None:
            return "is not open to a decision: it is unreleased, or its decision is final"
        old = self._assignments.get(job.id)
        if old is None:
            begun = 0
        elif self.simulation is None:
            begun = sum(each.start < self.now for each in (old.upload, old.process, old.download))
        elif self.simulation.is_finished(job.id):
            return "is not open to a decision: it has its outcome"
        else:
            begun = self.simulation.operations_begun(job.id)
        return why_too_late(job, old, begun, new, self.now, self.seen.slot_ms)

    def _refusal(self, reason: str) -> InfeasibleError:
        return InfeasibleError(f"online: at slot {self.now}, {reason}")


def _outage_notices(faults: Sequence[Fault], slot_ms: float, detect_ms: float) -> list[Event]:
    """Return the events of servers going down and up, `detect_ms` late, with the latest first."""
    delay = slots_spanned(detect_ms, slot_ms)
    notices = [_NO_NOTICE]
    for server, first, end in outages(faults, slot_ms):
        notices.append(Event("down", first + delay, machine=server))
        notices.append(Event("up", end + delay, machine=server))
    return sorted(notices, key=lambda event: (event.slot, event.machine or ""), reverse=True)
