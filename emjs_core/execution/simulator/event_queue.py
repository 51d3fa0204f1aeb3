"""The event queue says which job or machine needs attention next, and in which slot.

A job is due at its release, at the end of its running operation, or after its deadline. A machine
is due when something in its queue may be able to start. Each has at most one entry, which a new one
replaces, so the queue is a tournament tree of fixed size and not a heap.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.model.arrays import NEVER

OWNER_BITS = 32
"""An entry is one integer, with its slot in the high bits and its owner in this many low bits."""
OWNER_MASK = (1 << OWNER_BITS) - 1
NOTHING_DUE = 2**62
"""An owner with nothing due has this entry, which sorts after all others."""
ROOT = 1


class EventQueue(NamedTuple):
    """The queue holds one entry for each *owner*, which is a job or a machine.

    Jobs have the lower numbers, so within a slot they come before machines.
    """

    tree: NDArray[np.int64]
    """The second half has each owner's entry. Before that, node `n` is the lesser of the nodes
    `2 * n` and `2 * n + 1`, so the `ROOT` is the least of all."""
    job_count: int
    """Machine `m` is the owner `job_count + m`."""


def empty_event_queue(job_count: int, machine_count: int) -> EventQueue:
    """Return a queue in which nothing is due."""
    leaves = job_count + machine_count + 1  # The spare one gives even an empty network a root.
    return EventQueue(np.full(2 * leaves, NOTHING_DUE), job_count)


@inline_kernel
def next_due(queue: EventQueue) -> tuple[int, int]:
    """Return the slot and the owner of the first entry. If nothing is due, the slot is `NEVER`."""
    entry = queue.tree[ROOT]
    return min(entry >> OWNER_BITS, NEVER), entry & OWNER_MASK


@inline_kernel
def set_job_due(queue: EventQueue, job: int, slot: int) -> None:
    """Set the slot in which a job next needs attention. `NEVER` removes its entry."""
    _set_due(queue, job, slot)


@inline_kernel
def set_machine_due(queue: EventQueue, machine: int, slot: int) -> None:
    """Set the slot in which a machine next looks at its queue. `NEVER` removes its entry."""
    _set_due(queue, queue.job_count + machine, slot)


@inline_kernel
def wake_machine_by(queue: EventQueue, machine: int, slot: int) -> None:
    """Have a machine look at its queue in `slot`, unless it is due sooner already."""
    owner = queue.job_count + machine
    due = queue.tree[len(queue.tree) // 2 + owner] >> OWNER_BITS
    if slot < due:
        _set_due(queue, owner, slot)


@leaf_kernel
def _set_due(queue: EventQueue, owner: int, slot: int) -> None:
    """Replace an owner's entry, and update the nodes above it for as long as they change."""
    tree = queue.tree
    node = len(tree) // 2 + owner
    entry = (slot << OWNER_BITS) + owner if slot < NEVER else NOTHING_DUE
    while node >= ROOT and tree[node] != entry:
        tree[node] = entry
        sibling = node ^ 1
        entry = min(entry, tree[sibling])
        node >>= 1
