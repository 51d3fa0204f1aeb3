"""A plan's operations are queued in order of planned start, with ties in the jobs' order.

An operation waits only for its job's previous one and for those ahead of it on its machine. All of
these come earlier in this order, so one pass plays the plan.
"""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import PROCESSING, UPLOAD, Ints, Records, operation, record_type


def operation_type(more: str) -> np.dtype:
    """Return a record type that `describe` can fill in. `amount` is megabytes or milliseconds."""
    floats = "gate amount forward_slots latency_slots watts"
    return record_type(floats, f"job kind machine units ap ring {more}")


QUEUED = operation_type("ahead")
"""`ahead` is the operation before it on its machine."""


class Queues(NamedTuple):
    """The queues have room for the operations of any plan of some jobs."""

    operations: Records
    last_on: Ints
    """While queueing, this holds the latest operation on each machine."""
    place_at: Ints
    """While queueing, this holds the next free place for each slot from the first release."""
    first_slot: int


def queues_for(timings: Timings) -> Queues:
    """Return empty queues."""
    jobs = timings.jobs
    machines = len(timings.mec.capacity)
    last = int(jobs["deadline"].max(initial=0))
    first = int(jobs["release"].min(initial=last))
    scratch = np.zeros(machines, np.int32), np.zeros(last - first + 2, np.int32)
    return Queues(np.zeros(3 * len(jobs), QUEUED), *scratch, first)


@leaf_kernel
def enqueue(planned: Timings, actual: Timings, plan: Records, early: bool, queues: Queues) -> int:
    """Queue a plan, which has an instance for each job, and return how many operations it has."""
    place_at = queues.place_at
    place_at.fill(0)
    for instance in plan:
        for kind in range(3 if instance.saving_mj > 0 else 0):
            _, start, _, _ = operation(instance, kind)
            place_at[start - queues.first_slot + 1] += 1
    for slot in range(1, len(place_at)):
        place_at[slot] += place_at[slot - 1]
    for job in range(len(plan)):
        for kind in range(3 if plan[job].saving_mj > 0 else 0):
            _, start, _, _ = operation(plan[job], kind)
            queued = queues.operations[place_at[start - queues.first_slot]]
            place_at[start - queues.first_slot] += 1
            describe(planned, actual, plan[job], job, kind, early, queued)
    queues.last_on.fill(-1)
    for place in range(place_at[-1]):
        queued = queues.operations[place]
        queued.ahead = queues.last_on[queued.machine]
        queues.last_on[queued.machine] = place
    return place_at[-1]


@inline_kernel
def describe(
    planned: Timings,
    actual: Timings,
    instance: Records,
    job: int,
    kind: int,
    early: bool,
    queued: Records,
) -> None:
    """Fill in what a queue needs to know of one of an instance's operations."""
    queued.machine, start, _, queued.units = operation(instance, kind)
    queued.job = job
    queued.kind = kind
    if kind == PROCESSING:
        _describe_processing(actual, queued)
        queued.gate = 0 if early else start
    else:
        _describe_transfer(actual, instance, queued)
        queued.gate = _window_start(planned, queued, start) if early else start


@inline_kernel
def _describe_processing(actual: Timings, queued: Records) -> None:
    job = actual.jobs[queued.job]
    for run in actual.runs[job.first_run : job.end_run]:
        if run.machine == queued.machine and run.units == queued.units:
            queued.amount = run.ms


@inline_kernel
def _describe_transfer(actual: Timings, instance: Records, queued: Records) -> None:
    job = actual.jobs[queued.job]
    mec = actual.mec
    access_points = len(actual.mec.ms_per_mb)
    if queued.kind == UPLOAD:
        queued.amount = job.input_mb
        queued.watts = job.upload_w
        queued.ap, queued.ring = queued.machine, instance.upload_ring
    else:
        queued.amount = job.output_mb
        queued.watts = job.download_w
        queued.ap, queued.ring = queued.machine - access_points, instance.download_ring
    server = instance.server - 2 * access_points
    queued.forward_slots = queued.amount * mec.ms_per_mb[queued.ap, server] / mec.slot_ms
    queued.latency_slots = mec.latency_ms[queued.ap, server] / mec.slot_ms


@inline_kernel
def _window_start(planned: Timings, queued: Records, slot: int) -> float:
    """Return the start of the planned window that holds `slot`; of several, the last to end."""
    job = planned.jobs[queued.job]
    start = float(slot)
    end = -np.inf
    for window in planned.windows[job.first_window : job.end_window]:
        mine = window.ap == queued.ap and window.ring == queued.ring
        if mine and window.start <= slot <= window.end and window.end > end:
            start, end = window.start, window.end
    return start
