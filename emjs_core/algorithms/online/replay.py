"""A jobset is played to an online algorithm, which is held to the rules of time."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from emjs_core.algorithms.online.interface import (
    Decision,
    OnlineAlgorithm,
    Withdrawal,
    last_local_start,
)
from emjs_core.algorithms.result import InfeasibleError
from emjs_core.model.jobset import Job, Jobset
from emjs_core.model.schedule import Assignment, Schedule
from emjs_core.support import clock


class OnlineRun(NamedTuple):
    """An online run gives the final schedule, and the time taken at each release."""

    schedule: Schedule
    decision_s: tuple[float, ...]


def releases(jobset: Jobset) -> Iterator[tuple[int, tuple[Job, ...]]]:
    """Yield each slot in which jobs are released, with those jobs in file order."""
    by_release = attrgetter("release")
    for now, jobs in groupby(sorted(jobset.jobs, key=by_release), by_release):
        yield now, tuple(jobs)


def replay(jobset: Jobset, algorithm: OnlineAlgorithm) -> OnlineRun:
    """Hand every job to an algorithm that has been started."""
    plan: dict[str, Assignment] = {}
    decidable: dict[str, Job] = {}
    decision_s = []
    for now, jobs in releases(jobset):
        asked = clock.now()
        decisions = list(algorithm.release(now, jobs) or ())
        decision_s.append(clock.now() - asked)
        if not algorithm.replans:
            decidable.clear()
        decidable.update({job.id: job for job in jobs})
        for decision in decisions:
            if not isinstance(decision, Decision):
                raise TypeError(f"release() should return assignments, not {decision!r:.80}.")
            job = decidable.get(decision.job)
            old = plan.get(decision.job)
            if reason := _objection(job, old, decision, now, jobset.slot_ms):
                raise InfeasibleError(f"online: at slot {now}, job {decision.job!r} {reason}")
            if not algorithm.replans:
                del decidable[decision.job]
            if isinstance(decision, Withdrawal):
                plan.pop(decision.job, None)
            else:
                plan[decision.job] = decision
    return OnlineRun(tuple(plan.values()), tuple(decision_s))


def _objection(
    job: Job | None, old: Assignment | None, new: Decision, now: int, slot_ms: float
) -> str | None:
    if job is None:
        return "is not open to a decision: it is unreleased, or its decision is final"
    settled = now > job.release and now > last_local_start(job, slot_ms)
    if isinstance(new, Withdrawal):
        if old and old.upload.start < now:
            return "is withdrawn, but its upload has begun"
        return "is withdrawn too late to meet its deadline locally" if old and settled else None
    if settled and not old:
        return "is offloaded, but its local run has had to begin"
    for name in ("upload", "process", "download"):
        before, after = old and getattr(old, name), getattr(new, name)
        if before and before.start < now and after != before:
            return f"changes its {name}, which has begun"
        if after.start < now and after != before:
            return f"starts its {name} in the past, at {after.start}"
    # Forwarding follows an operation at once, so its destination is fixed with it.
    if old and old.upload.start < now and new.process.server != old.process.server:
        return "changes its server, but its upload has begun"
    if old and old.process.start < now and new.download.ap != old.download.ap:
        return "changes its downlink, but its processing has begun"
    return None
