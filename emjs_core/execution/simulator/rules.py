"""The rules of time say which decisions an online algorithm may still make."""

from emjs_core.execution.events import Withdrawal
from emjs_core.model.arrays import slots_for
from emjs_core.model.jobset import Job
from emjs_core.model.schedule import Assignment


def last_local_start(job: Job, slot_ms: float) -> int:
    """Return the slot until which a job can wait, and still meet its deadline on its device.

    After it, a job without an assignment is running locally, and one with an assignment needs it.
    """
    return max(job.release, job.deadline + 1 - slots_for(job.local_ms, slot_ms))


def objection(
    job: Job,
    old: Assignment | None,
    begun: int,
    new: Assignment | Withdrawal,
    now: int,
    slot_ms: float,
) -> str | None:
    """Return why a decision comes too late, if it does. Of `old`, `begun` operations have begun."""
    settled = now > job.release and now > last_local_start(job, slot_ms)
    if isinstance(new, Withdrawal):
        if begun:
            return "is withdrawn, but its upload has begun"
        return "is withdrawn too late to meet its deadline locally" if old and settled else None
    if settled and not old:
        return "is offloaded, but its local run has had to begin"
    if not old and min(new.upload.start, new.process.start, new.download.start) >= now:
        return None
    for place, name in enumerate(("upload", "process", "download")):
        after = getattr(new, name)
        if old and after == getattr(old, name):
            continue
        if place < begun:
            return f"changes its {name}, which has begun"
        if after.start < now:
            return f"starts its {name} in the past, at {after.start}"
    # Forwarding follows an operation at once, so its destination is fixed with it.
    if old and begun and new.process.server != old.process.server:
        return "changes its server, but its upload has begun"
    if old and begun > 1 and new.download.ap != old.download.ap:
        return "changes its downlink, but its processing has begun"
    return None
