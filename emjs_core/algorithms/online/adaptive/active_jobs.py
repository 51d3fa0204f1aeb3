"""An active job is offloaded and has no outcome yet. Events move it from stage to stage."""

from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.online.adaptive.pace import LINKS, observe_duration
from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.model.arrays import Ints, Problem, Records, forward_slots, record_type

TO_UPLOAD, UPLOADING, TO_PROCESS, PROCESSING, TO_DOWNLOAD, DOWNLOADING, OVER = range(7)
"""A job waits for each operation (`TO_...`) and then runs it. The stages are in order, so each
start or end of an operation adds 1 to the stage."""
NO_JOB = -1

ACTIVE_JOB = record_type(
    "",
    "stage since deadline uplink server units downlink upload_slots process_slots download_slots "
    "forward_in forward_out upload_not_before download_not_before "
    "planned_start expected_start expected_end next_in_queue",
)
"""What is known and expected of one active job. All times are in slots.

stage, since
    Its stage, and the slot in which it got there.
uplink, server, units, downlink
    The machines that it is assigned to, and its allocation on the server.
upload_slots, process_slots, download_slots
    The durations that the jobset predicts, before any pace is applied.
forward_in, forward_out
    How long its input and its output take to cross the backhaul.
upload_not_before, download_not_before
    The first slot in which each transfer may start.
planned_start
    The start of processing that its assignment names. The simulator orders the queue by this.
expected_start
    When its processing is now expected to start.
expected_end
    While the load is predicted, the end of the last of its operations that has been booked.
next_in_queue
    The index of the job behind it in its server's queue, or `NO_JOB`.
"""

SPAN = record_type("", "first end")

EVENT_COLUMNS = 3
"""Kernels read an event as a row of its kind, its subject and its slot."""
NEXT_STAGE, ON_TIME, FAILED, FAILED_TO_START, WENT_DOWN, CAME_BACK = range(6)
"""An event has one of these kinds. Its subject is a server for `WENT_DOWN` and `CAME_BACK`, and
otherwise the index of an active job.

A job has `FAILED` if an operation was cut short, or its deadline passed while it waited. It has
`FAILED_TO_START` if an operation could not run at all, because its link or its server was gone.
"""


class ActiveJobs(NamedTuple):
    """These are the jobs offloaded so far, and the order in which they wait at each server."""

    jobs: Records
    """An `ACTIVE_JOB` for each job in order of admission, and then spare room."""
    span: Records
    """One `SPAN`. The jobs before its `first` are all over, and `end` is the next free index."""
    queue_heads: Ints
    """By machine, the index of the first job that waits for that server, or `NO_JOB`."""


def no_active_jobs(machines: int, room: int) -> ActiveJobs:
    """Return an empty table with room for this many jobs."""
    queue_heads = np.full(machines, NO_JOB, np.int32)
    return ActiveJobs(np.zeros(room, ACTIVE_JOB), np.zeros(1, SPAN), queue_heads)


@leaf_kernel
def apply_events(active: ActiveJobs, paces: Records, events: Ints) -> None:
    """Move the jobs through their stages, and learn paces and outages on the way."""
    for row in range(len(events)):
        kind, subject, slot = events[row]
        if kind == WENT_DOWN:
            paces[subject].down = True
        elif kind == CAME_BACK:
            paces[subject].down = False
        elif kind == NEXT_STAGE:
            _next_stage(active.jobs[subject], paces, slot, _is_cut_short(events, row))
        else:
            _finish(active.jobs[subject], paces, kind, slot)
    span = active.span[0]
    while span.first < span.end and active.jobs[span.first].stage == OVER:
        span.first += 1


@inline_kernel
def _is_cut_short(events: Ints, row: int) -> bool:
    """Return whether an operation's end is followed at once by its job's failure."""
    if row + 1 == len(events):
        return False
    _, job, _ = events[row]
    next_kind, next_subject, _ = events[row + 1]
    return next_kind == FAILED and next_subject == job


@inline_kernel
def _next_stage(job: Records, paces: Records, slot: int, is_cut_short: bool) -> None:
    """Move a job on. If that ends its upload or its processing, learn from the duration."""
    duration = slot - job.since
    if job.stage == PROCESSING:
        cut_by_outage = is_cut_short and slot <= job.deadline  # That says nothing of the pace.
        if not cut_by_outage:
            observe_duration(paces[job.server], duration, job.process_slots, is_cut_short)
    elif job.stage == UPLOADING and not is_cut_short:
        observe_duration(paces[LINKS], duration, job.upload_slots, False)
    job.stage += 1
    job.since = slot


@inline_kernel
def _finish(job: Records, paces: Records, outcome: int, slot: int) -> None:
    """Mark a job as over, and mark its server as down if the job's failure shows that it is.

    Before the deadline, nothing but an outage can make a processing fail.
    """
    could_not_start = outcome == FAILED_TO_START and job.stage == TO_PROCESS
    was_cut_short = outcome == FAILED and job.stage == TO_DOWNLOAD  # Its processing just ended.
    if (could_not_start or was_cut_short) and slot <= job.deadline:
        paces[job.server].down = True
    job.stage = OVER


@inline_kernel
def add_active_job(
    active: ActiveJobs, problem: Problem, unscaled_options: Records, instance: Records, now: int
) -> None:
    """Add the job of an admitted instance, and set the instance's start to its `planned_start`.

    `unscaled_options` are the problem's options, with the durations that the jobset predicts.
    """
    admitted = problem.jobs[instance.job]
    index = active.span[0].end
    active.span[0].end += 1
    job = active.jobs[index]
    job.deadline = admitted.deadline
    job.uplink = instance.uplink
    job.downlink = instance.downlink
    job.server = instance.server
    job.units = instance.units
    job.expected_start = instance.process_start
    job.upload_slots = instance.upload_end - instance.upload_start
    job.download_slots = instance.download_end - instance.download_start

    uploads = problem.uploads[admitted.first_upload :]
    downloads = problem.downloads[admitted.first_download :]
    upload = _channel_of(uploads, job.uplink, instance.mode, instance.upload_start)
    download = _channel_of(downloads, job.downlink, instance.mode, instance.download_start)
    job.upload_not_before = upload.earliest
    job.download_not_before = download.earliest
    for host in problem.hosts[admitted.first_host : admitted.end_host]:
        for option in unscaled_options[host.first_option : host.end_option]:
            if (host.machine, host.mode, option.units) == (job.server, instance.mode, job.units):
                job.process_slots = option.slots
                job.forward_in = forward_slots(problem.mec, upload, host)
                job.forward_out = forward_slots(problem.mec, download, host)

    _join_server_queue(active, index, now)
    instance.process_start = job.planned_start


@inline_kernel
def _channel_of(channels: Records, link: int, mode: int, start: int) -> Records:
    """Return the first channel in which a transfer on `link` can start then. One must exist."""
    at = 0
    while not (
        channels[at].machine == link
        and channels[at].mode == mode
        and channels[at].earliest <= start <= channels[at].latest
    ):
        at += 1
    return channels[at]


@inline_kernel
def _join_server_queue(active: ActiveJobs, index: int, now: int) -> None:
    """Queue a new job by its expected start, and choose a planned start that puts it there.

    The simulator orders a queue by planned starts, but the waiting jobs are no longer expected to
    start when they were planned to. To take the right place, the new job needs a planned start
    that lies between those of its two neighbours and is not in the past. It goes before the first
    job that is expected to start after it and whose planned start is late enough to allow that.
    """
    new = active.jobs[index]
    new.planned_start = new.expected_start
    ahead = NO_JOB
    behind = active.queue_heads[new.server]
    least_start = now
    while behind != NO_JOB:
        other = active.jobs[behind]
        if other.expected_start > new.expected_start and other.planned_start > least_start:
            new.planned_start = min(new.planned_start, other.planned_start - 1)
            break
        least_start = max(least_start, other.planned_start)
        ahead = behind
        behind = other.next_in_queue
    new.planned_start = max(new.planned_start, least_start)
    new.next_in_queue = behind
    if ahead == NO_JOB:
        active.queue_heads[new.server] = index
    else:
        active.jobs[ahead].next_in_queue = index
