"""These rules say which decisions an online algorithm may still make. None changes the past."""

from emjs_core.execution.events import Withdrawal
from emjs_core.model.arrays import PROCESSING, UPLOAD, slots_for
from emjs_core.model.jobset import Job
from emjs_core.model.schedule import Assignment


def last_local_start(job: Job, slot_ms: float) -> int:
    """Return the slot until which a job can wait, and still meet its deadline on its device.

    After that slot, a job without an assignment has begun to run locally and cannot be offloaded,
    and a job with an assignment can no longer be withdrawn.
    """
    return max(job.release, job.deadline + 1 - slots_for(job.local_ms, slot_ms))


def why_too_late(
    job: Job,
    old: Assignment | None,
    begun: int,
    new: Assignment | Withdrawal,
    now: int,
    slot_ms: float,
) -> str | None:
    """Return why the decision `new` comes too late, or `None` if it is allowed.

    `old` is the job's assignment so far, and `begun` is how many of its operations have begun.
    """
    too_late_for_device = now > job.release and now > last_local_start(job, slot_ms)
    if isinstance(new, Withdrawal):
        if begun:
            return "is withdrawn, but its upload has begun"
        if old and too_late_for_device:
            return "is withdrawn too late to meet its deadline locally"
        return None
    if too_late_for_device and not old:
        return "is offloaded, but its local run has had to begin"
    if not old and min(new.upload.start, new.process.start, new.download.start) >= now:
        return None  # This is the usual case, which is spared the loop.
    for kind, name in enumerate(("upload", "process", "download")):
        operation = getattr(new, name)
        if old and operation == getattr(old, name):
            continue
        if kind < begun:
            return f"changes its {name}, which has begun"
        if operation.start < now:
            return f"starts its {name} in the past, at {operation.start}"
    if old and begun and (new.mode or job.mode) != (old.mode or job.mode):
        return "changes its mode, but its upload has begun"
    # Forwarding follows an operation at once, so its destination is fixed with it.
    if old and begun > UPLOAD and new.process.server != old.process.server:
        return "changes its server, but its upload has begun"
    if old and begun > PROCESSING and new.download.ap != old.download.ap:
        return "changes its downlink, but its processing has begun"
    return None
