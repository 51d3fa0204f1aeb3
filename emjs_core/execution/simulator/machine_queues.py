"""Each machine's waiting operations form a doubly linked list, in order of planned start."""

from emjs_core.compiled.jit import inline_kernel
from emjs_core.execution.simulator.state import NONE, RunState


@inline_kernel
def join_queue(state: RunState, index: int) -> None:
    """Insert an operation by its planned start, with ties in the jobs' order.

    The search begins at the tail, since a new operation usually belongs near there.
    """
    operations = state.operations
    new = operations[index]
    ahead = state.machines[new.machine].tail
    behind = NONE
    while ahead != NONE and (operations[ahead].planned_start, ahead) > (new.planned_start, index):
        behind = ahead
        ahead = operations[ahead].ahead
    _make_neighbours(state, new.machine, ahead, index)
    _make_neighbours(state, new.machine, index, behind)


@inline_kernel
def leave_queue(state: RunState, index: int) -> None:
    """Take an operation out of its queue. It keeps its own links, so a walk can go on from it."""
    old = state.operations[index]
    _make_neighbours(state, old.machine, old.ahead, old.behind)


@inline_kernel
def _make_neighbours(state: RunState, machine: int, ahead: int, behind: int) -> None:
    """Link two operations. If one is `NONE`, the other becomes the queue's head or tail."""
    if ahead == NONE:
        state.machines[machine].head = behind
    else:
        state.operations[ahead].behind = behind
    if behind == NONE:
        state.machines[machine].tail = ahead
    else:
        state.operations[behind].ahead = ahead
