"""Time moves from one slot with something due to the next: ends and deadlines, and then starts."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.execution.service import SERVED, TOO_LATE
from emjs_core.execution.simulator.durations import forwarding, processing_end, transfer_end
from emjs_core.execution.simulator.event_queue import (
    alert,
    join_queue,
    leave_queue,
    next_due,
    set_due,
)
from emjs_core.execution.simulator.world import (
    BEGAN,
    ENDED,
    LOCAL,
    MISSED,
    ON_TIME,
    Progress,
    World,
)
from emjs_core.execution.vectorized.queues import describe
from emjs_core.model.arrays import DOWNLOAD, NEVER, PROCESSING, UPLOAD, operation, slots_for


@leaf_kernel
def advance(world: World, progress: Progress, decided: int, until: int, listening: bool) -> int:
    """Take in so many decisions, and go on to the slot `until`, before anything starts in it.

    For one who is `listening`, stop at the first slot with news. Return the number of events.
    """
    clock = progress.clock[0]
    told = clock.events
    for job in progress.decided[:decided]:
        # Only `early` waits for a job that is not released, so otherwise it is queued then.
        waits = not (world.gated or world.overtaking)
        if waits or world.planned.jobs[job].release <= clock.now:
            _queue(world, progress, job)
        else:
            set_due(progress, job, world.planned.jobs[job].release)
    while True:
        slot, index = next_due(progress)
        while slot <= clock.now:
            _look_at_queue(world, progress, index - len(progress.jobs))
            slot, index = next_due(progress)
        has_news = listening and clock.events > told
        clock.now = clock.now + 1 if has_news else min(slot, until)
        while slot == clock.now < NEVER and index < len(progress.jobs):
            _attend_to(world, progress, index)
            slot, index = next_due(progress)
        if clock.now >= until or (listening and clock.events > told):
            return clock.events


@leaf_kernel
def _queue(world: World, progress: Progress, index: int) -> None:
    """Queue the operations of a job that have not begun as the plan now has them, if at all."""
    job = progress.jobs[index]
    instance = progress.plan[index]
    _unqueue(progress, index)
    job.queued = instance.saving_mj > 0
    for kind in range(job.begun, 3 if job.queued else 0):
        queued = progress.operations[3 * index + kind]
        describe(world.planned, world.actual, instance, index, kind, not world.gated, queued)
        _, queued.planned_start, _, _ = operation(instance, kind)
        join_queue(progress, 3 * index + kind)
        alert(progress, queued.machine, progress.clock[0].now)
    if not job.running:
        set_due(progress, index, world.actual.jobs[index].deadline + 1 if job.queued else NEVER)


@leaf_kernel
def _unqueue(progress: Progress, index: int) -> None:
    job = progress.jobs[index]
    for place in range(3 * index + job.begun, 3 * index + 3 * job.queued):
        leave_queue(progress, place)
        alert(progress, progress.operations[place].machine, progress.clock[0].now)
    job.queued = False


@inline_kernel
def _attend_to(world: World, progress: Progress, index: int) -> None:
    """Handle a job's release, the end of its operation, or its deadline."""
    job = progress.jobs[index]
    now = progress.clock[0].now
    deadline = world.actual.jobs[index].deadline
    if not job.queued:
        _queue(world, progress, index)
        return
    if job.running:
        ended = progress.operations[3 * index + job.begun - 1]
        job.running = False
        progress.machines[ended.machine].in_use -= ended.units
        alert(progress, ended.machine, now)
        _tell(progress, ENDED, index, ended.kind, ended.machine)
        if job.fate != SERVED or ended.kind == DOWNLOAD:
            _finish(world, progress, index, job.fate)
            return
        job.ready = now + forwarding(world, progress, index, UPLOAD if job.begun == 1 else DOWNLOAD)
        alert(progress, progress.operations[3 * index + job.begun].machine, job.ready)
    if now > deadline:
        _finish(world, progress, index, TOO_LATE)
    else:
        set_due(progress, index, deadline + 1)


@inline_kernel
def _look_at_queue(world: World, progress: Progress, index: int) -> None:
    """Start what can start on one machine, and note when the next operation could."""
    machine = progress.machines[index]
    capacity = world.actual.mec.capacity[index]
    passes_over = world.overtaking and index < len(world.actual.mec.rate_mb_s)
    due = NEVER
    place = machine.first
    while place >= 0 and machine.in_use + progress.operations[place].units <= capacity:
        queued = progress.operations[place]
        job = progress.jobs[queued.job]
        is_next = job.begun == queued.kind and not job.running
        first_slot = max(job.ready, int(queued.gate)) if is_next else NEVER
        if first_slot <= progress.clock[0].now:
            _start(world, progress, place)
        else:
            due = min(due, first_slot)
            if not passes_over:
                break
        place = queued.behind
    set_due(progress, len(progress.jobs) + index, due)


@inline_kernel
def _start(world: World, progress: Progress, place: int) -> None:
    """Begin an operation, whose end and fate are then settled. One with no slot at all fails."""
    queued = progress.operations[place]
    job = progress.jobs[queued.job]
    now = progress.clock[0].now
    if queued.kind == PROCESSING:
        end, fate = processing_end(world, progress, queued)
    else:
        end, fate = transfer_end(world, progress, queued)
    if end == now:
        _finish(world, progress, queued.job, fate)
        return
    leave_queue(progress, place)
    progress.machines[queued.machine].in_use += queued.units
    queued.start = now
    queued.end = end
    job.begun += 1
    job.running = True
    job.fate = fate
    set_due(progress, queued.job, end)
    _tell(progress, BEGAN, queued.job, queued.kind, queued.machine)


@leaf_kernel
def _finish(world: World, progress: Progress, index: int, fate: int) -> None:
    """Give a job its outcome."""
    job = progress.jobs[index]
    timed = world.actual.jobs[index]
    _unqueue(progress, index)
    set_due(progress, index, NEVER)
    job.ready = progress.clock[0].now
    job.fate = fate
    job.finished = True
    in_time = job.ready + slots_for(timed.local_ms, world.actual.mec.slot_ms) <= timed.deadline + 1
    _tell(progress, ON_TIME if fate == SERVED else LOCAL if in_time else MISSED, index, -1, -1)


@inline_kernel
def _tell(progress: Progress, kind: int, job: int, operation_kind: int, machine: int) -> None:
    clock = progress.clock[0]
    event = progress.events[np.uint64(clock.events)]
    event.kind = kind
    event.slot = clock.now
    event.job = job
    event.operation = operation_kind
    event.machine = machine
    clock.events += 1
