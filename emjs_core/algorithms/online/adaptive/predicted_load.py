"""The load is predicted by playing what is left of each active job, at the learned paces."""

from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.online.adaptive.active_jobs import (
    DOWNLOADING,
    EVENT_COLUMNS,
    NO_JOB,
    PROCESSING,
    TO_DOWNLOAD,
    TO_PROCESS,
    TO_UPLOAD,
    UPLOADING,
    ActiveJobs,
    apply_events,
)
from emjs_core.algorithms.online.adaptive.pace import LINKS, refresh_paces, rounded
from emjs_core.algorithms.online.forecast import Forecast
from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.model.arrays import NEVER, Floats, Mec, Records
from emjs_core.model.load import add_to_slots, earliest_fit

OVERDUE_DEVIATIONS = 1.5
"""A processing that has overrun by this many standard deviations shows its server to be slower."""
REMAINING_DEVIATIONS = 0.6
"""A running operation is expected to last at least this many standard deviations longer."""


class PredictedLoad(NamedTuple):
    """A prediction holds the expected load, and the jobs and paces from which it is worked out."""

    load: Floats
    """The units that are expected to be in use, by machine and slot."""
    active: ActiveJobs
    paces: Records
    """A `PACE` for each machine. All links share the one at `LINKS`."""


@kernel
def update_prediction(
    mec: Mec,
    prediction: PredictedLoad,
    forecast: Forecast,
    packed_events: bytes,
    now: int,
    last_deadline: int,
) -> None:
    """Learn from the events since the last call, and predict the load from `now` on afresh."""
    load, active, paces = prediction
    apply_events(active, paces, np.frombuffer(packed_events, np.int32).reshape(-1, EVENT_COLUMNS))

    seen = forecast.seen[0]
    # The time since the last release is counted in mean lifetimes, from release to deadline.
    elapsed_lifetimes = (now - seen.last_release) * seen.jobs / max(seen.slots, 1.0)
    first_server = len(mec.rate_mb_s)
    refresh_paces(paces[LINKS : LINKS + 1], elapsed_lifetimes)
    refresh_paces(paces[first_server:], elapsed_lifetimes)

    for machine in range(len(load)):
        load[machine, now : last_deadline + 1] = 0.0
    _book_active_jobs(mec, active, paces, now, load)


@leaf_kernel
def _book_active_jobs(mec: Mec, active: ActiveJobs, paces: Records, now: int, load: Floats) -> None:
    """Book in an empty `load` what the jobs will still take, under the start rule `ready`.

    Running operations come first. The waiting uploads, processings and downloads follow in that
    order, so that each knows when its job's previous operation ends.
    """
    jobs = active.jobs[active.span[0].first : active.span[0].end]
    links = paces[LINKS]
    for job in jobs:
        if job.stage == PROCESSING:
            _notice_overrun(job, paces[job.server], now)

    for job in jobs:
        job.expected_end = job.since
        if job.stage == UPLOADING:
            job.expected_end = _book_running(job, links, job.uplink, job.upload_slots, now, load)
        elif job.stage == PROCESSING:
            pace = paces[job.server]
            job.expected_end = _book_running(job, pace, job.server, job.process_slots, now, load)
        elif job.stage == DOWNLOADING:
            _book_running(job, links, job.downlink, job.download_slots, now, load)

    for job in jobs:
        if job.stage == TO_UPLOAD:
            first = max(now, job.upload_not_before)
            job.expected_end = _book_transfer(job, links, job.uplink, job.upload_slots, first, load)
    for server in range(len(mec.rate_mb_s), len(mec.capacity)):
        _book_server_queue(active, server, paces[server].current, mec.capacity[server], now, load)
    for job in jobs:
        if job.stage <= TO_DOWNLOAD:
            first = max(now, job.download_not_before, job.expected_end + job.forward_out)
            _book_transfer(job, links, job.downlink, job.download_slots, first, load)


@inline_kernel
def _notice_overrun(job: Records, pace: Records, now: int) -> None:
    """If a processing is long overdue, assume for now that its server is at least that slow."""
    pace_so_far = (now - job.since) / job.process_slots
    if pace_so_far > pace.current * (1 + OVERDUE_DEVIATIONS * pace.spread):
        pace.current = pace_so_far


@inline_kernel
def _book_running(
    job: Records, pace: Records, machine: int, predicted_slots: int, now: int, load: Floats
) -> int:
    """Book the rest of a running operation, and return its expected end."""
    expected_slots = predicted_slots * pace.current
    soonest_end = now + 1 + int(REMAINING_DEVIATIONS * pace.spread * expected_slots)
    end = max(job.since + rounded(expected_slots), soonest_end)
    units = job.units if job.stage == PROCESSING else 1
    add_to_slots(load, machine, now, min(end, job.deadline + 1), units)
    return end


@inline_kernel
def _book_transfer(
    job: Records, pace: Records, link: int, predicted_slots: int, first: int, load: Floats
) -> int:
    """Book a transfer in its link's first gap from slot `first`, and return its expected end.

    If it cannot end by the deadline, nothing is booked, and the end returned is beyond `NEVER`.
    """
    slots = max(1, rounded(predicted_slots * pace.current))
    start = earliest_fit(load, link, 0, first, job.deadline + 1 - slots, slots)
    if start < NEVER:
        add_to_slots(load, link, start, start + slots, 1)
    return start + slots


@inline_kernel
def _book_server_queue(
    active: ActiveJobs, server: int, pace: float, capacity: int, now: int, load: Floats
) -> None:
    """Book a server's waiting jobs in order, and unlink those that no longer wait."""
    index = active.queue_heads[server]
    active.queue_heads[server] = NO_JOB
    last_kept = NO_JOB
    start = now  # No job starts before the one ahead of it.
    while index != NO_JOB:
        job = active.jobs[index]
        if job.stage <= TO_PROCESS:
            if last_kept == NO_JOB:
                active.queue_heads[server] = index
            else:
                active.jobs[last_kept].next_in_queue = index
            last_kept = index

            first = max(start, job.expected_end + job.forward_in)
            first_with_room = earliest_fit(
                load, server, capacity - job.units, first, job.deadline, 1
            )
            start = max(start, min(first_with_room, job.deadline + 1))
            job.expected_start = start
            job.expected_end = start + max(1, rounded(job.process_slots * pace))
            add_to_slots(load, server, start, min(job.expected_end, job.deadline + 1), job.units)
        index = job.next_in_queue
    if last_kept != NO_JOB:
        active.jobs[last_kept].next_in_queue = NO_JOB
