"""A plan's operations are queued in order of planned start, with ties in the jobs' order.

An operation waits only for its job's previous one and for those ahead of it on its machine. All of
these come earlier in this order, so one pass plays the plan.
"""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import leaf_kernel
from emjs_core.execution.operations import OPERATIONS_PER_JOB, describe_operation, operation_type
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import Ints, Records, operation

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
    return Queues(np.zeros(OPERATIONS_PER_JOB * len(jobs), QUEUED), *scratch, first)


@leaf_kernel
def enqueue(planned: Timings, actual: Timings, plan: Records, early: bool, queues: Queues) -> int:
    """Queue a plan, which has an instance for each job, and return how many operations it has.

    This is a counting sort by planned start.
    """
    place_at = queues.place_at
    place_at.fill(0)
    for instance in plan:
        for kind in range(OPERATIONS_PER_JOB if instance.saving_mj > 0 else 0):
            _, start, _, _ = operation(instance, kind)
            place_at[start - queues.first_slot + 1] += 1
    for slot in range(1, len(place_at)):
        place_at[slot] += place_at[slot - 1]
    for job in range(len(plan)):
        for kind in range(OPERATIONS_PER_JOB if plan[job].saving_mj > 0 else 0):
            _, start, _, _ = operation(plan[job], kind)
            queued = queues.operations[place_at[start - queues.first_slot]]
            place_at[start - queues.first_slot] += 1
            describe_operation(planned, actual, plan[job], job, kind, early, queued)
    queues.last_on.fill(-1)
    for place in range(place_at[-1]):
        queued = queues.operations[place]
        queued.ahead = queues.last_on[queued.machine]
        queues.last_on[queued.machine] = place
    return place_at[-1]
