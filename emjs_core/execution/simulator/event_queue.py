"""The simulator's bookkeeping: what is due next, and each machine's queue.

An entry of the agenda is a slot and then an index, so within a slot jobs come before machines.
"""

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.execution.simulator.world import NOTHING_DUE, Progress
from emjs_core.model.arrays import NEVER


@inline_kernel
def next_due(progress: Progress) -> tuple[int, int]:
    """Return the slot and the index of what is due first. With nothing, the slot is `NEVER`."""
    entry = progress.agenda[1]
    return min(entry >> 32, NEVER), entry & 0xFFFFFFFF


@leaf_kernel
def set_due(progress: Progress, index: int, slot: int) -> None:
    """Say when a job, or a machine after all jobs, next needs attention."""
    agenda = progress.agenda
    at = len(agenda) // 2 + index
    entry = (slot << 32) + index if slot < NEVER else NOTHING_DUE
    while at and agenda[at] != entry:
        agenda[at] = entry
        entry = min(entry, agenda[at ^ 1])
        at >>= 1


@inline_kernel
def alert(progress: Progress, machine: int, slot: int) -> None:
    """Have a machine look at its queue in `slot` at the latest."""
    index = len(progress.jobs) + machine
    if slot < progress.agenda[len(progress.agenda) // 2 + index] >> 32:
        set_due(progress, index, slot)


@inline_kernel
def join_queue(progress: Progress, place: int) -> None:
    """Queue an operation by its planned start, with ties in the jobs' order."""
    operations = progress.operations
    new = operations[place]
    machine = progress.machines[new.machine]
    ahead = machine.last
    behind = -1
    while ahead >= 0 and (operations[ahead].planned_start, ahead) > (new.planned_start, place):
        behind = ahead
        ahead = operations[ahead].ahead
    _link(progress, new.machine, ahead, place)
    _link(progress, new.machine, place, behind)


@inline_kernel
def leave_queue(progress: Progress, place: int) -> None:
    """Take an operation out of its queue."""
    old = progress.operations[place]
    _link(progress, old.machine, old.ahead, old.behind)


@inline_kernel
def _link(progress: Progress, machine: int, ahead: int, behind: int) -> None:
    if ahead >= 0:
        progress.operations[ahead].behind = behind
    else:
        progress.machines[machine].first = behind
    if behind >= 0:
        progress.operations[behind].ahead = ahead
    else:
        progress.machines[machine].last = ahead
