"""The main loop goes from slot to slot. In each, operations end first and start afterwards."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.execution.operations import OPERATIONS_PER_JOB, describe_operation
from emjs_core.execution.service import SERVED, TOO_LATE
from emjs_core.execution.simulator.durations import forwarding_slots, processing_end, transfer_end
from emjs_core.execution.simulator.event_queue import (
    next_due,
    set_job_due,
    set_machine_due,
    wake_machine_by,
)
from emjs_core.execution.simulator.machine_queues import join_queue, leave_queue
from emjs_core.execution.simulator.state import (
    BEGAN,
    EARLY,
    ENDED,
    LOCAL,
    MISSED,
    NONE,
    ON_TIME,
    PLANNED,
    READY,
    RunInputs,
    RunState,
    operation_index,
)
from emjs_core.model.arrays import DOWNLOAD, NEVER, PROCESSING, UPLOAD, operation, slots_for


@leaf_kernel
def advance(
    inputs: RunInputs, state: RunState, changed_count: int, until: int, stop_at_events: bool
) -> int:
    """Queue the jobs whose plan has changed, and simulate up to the slot `until`.

    Those jobs are the first `changed_count` entries of `state.changed_jobs`.

    With `stop_at_events`, stop sooner if there is an event to report. The clock always stops
    between a slot's ends and its starts, which is when algorithms decide. So an event among the
    starts is reported in the next slot. Return the number of events in the log.
    """
    clock = state.clock[0]
    queue = state.event_queue
    logged_before = clock.logged
    for job in state.changed_jobs[:changed_count]:
        # Only the start rule `early` lets a job hold up a queue before its release.
        release = inputs.planned.jobs[job].release
        if inputs.start_rule == EARLY or release <= clock.now:
            _queue_job(inputs, state, job)
        else:
            set_job_due(queue, job, release)

    while True:
        # Finish the current slot by starting operations. Its jobs were handled when the clock
        # reached it, so every owner that is still due is a machine.
        slot, owner = next_due(queue)
        while slot <= clock.now:
            _start_waiting_operations(inputs, state, owner - queue.job_count)
            slot, owner = next_due(queue)

        # Move the clock. If the starts logged an event, it is reported in the very next slot.
        if stop_at_events and clock.logged > logged_before:
            clock.now += 1
        else:
            clock.now = min(slot, until)

        # Begin the new slot with the jobs that are due: releases, ends and passed deadlines.
        while slot == clock.now and slot < NEVER and owner < queue.job_count:
            _handle_due_job(inputs, state, owner)
            slot, owner = next_due(queue)

        if clock.now >= until or (stop_at_events and clock.logged > logged_before):
            return clock.logged


@leaf_kernel
def _queue_job(inputs: RunInputs, state: RunState, job_index: int) -> None:
    """Queue a job's remaining operations as the plan now has them, in place of any earlier ones."""
    job = state.jobs[job_index]
    instance = state.plan[job_index]
    _unqueue_job(state, job_index)
    job.queued = instance.saving_mj > 0
    if job.queued:
        may_start_early = inputs.start_rule != PLANNED
        for kind in range(job.begun, OPERATIONS_PER_JOB):
            index = operation_index(job_index, kind)
            new = state.operations[index]
            describe_operation(
                inputs.planned, inputs.actual, instance, job_index, kind, may_start_early, new
            )
            _, new.planned_start, _, _ = operation(instance, kind)
            join_queue(state, index)
            wake_machine_by(state.event_queue, new.machine, state.clock[0].now)
    if not job.running:  # A running job stays due at the end of its operation.
        after_deadline = inputs.actual.jobs[job_index].deadline + 1
        set_job_due(state.event_queue, job_index, after_deadline if job.queued else NEVER)


@leaf_kernel
def _unqueue_job(state: RunState, job_index: int) -> None:
    """Take a job's remaining operations out of their queues, which may let others start."""
    job = state.jobs[job_index]
    if not job.queued:
        return
    for kind in range(job.begun, OPERATIONS_PER_JOB):
        index = operation_index(job_index, kind)
        leave_queue(state, index)
        wake_machine_by(state.event_queue, state.operations[index].machine, state.clock[0].now)
    job.queued = False


@inline_kernel
def _handle_due_job(inputs: RunInputs, state: RunState, job_index: int) -> None:
    """Handle a job's release, the end of its running operation, or the passing of its deadline."""
    job = state.jobs[job_index]
    now = state.clock[0].now
    if not job.queued:  # It was assigned in advance, and is released now.
        _queue_job(inputs, state, job_index)
        return

    if job.running:
        ended = state.operations[operation_index(job_index, job.begun - 1)]
        job.running = False
        state.machines[ended.machine].in_use -= ended.units
        wake_machine_by(state.event_queue, ended.machine, now)
        _log_event(state, ENDED, job_index, ended.kind, ended.machine)
        if job.fate != SERVED or ended.kind == DOWNLOAD:
            _finish_job(inputs, state, job_index, job.fate)
            return
        # The input now travels to the server, or the output to the downlink's access point.
        transfer_kind = UPLOAD if ended.kind == UPLOAD else DOWNLOAD
        job.ready = now + forwarding_slots(inputs, state, job_index, transfer_kind)
        next_operation = state.operations[operation_index(job_index, job.begun)]
        wake_machine_by(state.event_queue, next_operation.machine, job.ready)

    deadline = inputs.actual.jobs[job_index].deadline
    if now > deadline:
        _finish_job(inputs, state, job_index, TOO_LATE)
    else:
        set_job_due(state.event_queue, job_index, deadline + 1)


@inline_kernel
def _start_waiting_operations(inputs: RunInputs, state: RunState, machine_index: int) -> None:
    """Start what can start on one machine, and set when it should look at its queue again."""
    machine = state.machines[machine_index]
    capacity = inputs.actual.mec.capacity[machine_index]
    is_link = machine_index < len(inputs.actual.mec.rate_mb_s)
    may_overtake = is_link and inputs.start_rule == READY
    next_look_slot = NEVER  # An operation that ends wakes the machine in any case.
    index = machine.head
    while index != NONE and machine.in_use + state.operations[index].units <= capacity:
        waiting = state.operations[index]
        job = state.jobs[waiting.job]
        is_next_of_job = job.begun == waiting.kind and not job.running
        earliest = max(job.ready, int(waiting.not_before)) if is_next_of_job else NEVER
        if earliest <= state.clock[0].now:
            _start_operation(inputs, state, index)
        else:
            next_look_slot = min(next_look_slot, earliest)
            if not may_overtake:
                break
        index = waiting.behind
    set_machine_due(state.event_queue, machine_index, next_look_slot)


@inline_kernel
def _start_operation(inputs: RunInputs, state: RunState, index: int) -> None:
    """Begin an operation and settle its end. If it cannot run for even one slot, its job fails."""
    starting = state.operations[index]
    job = state.jobs[starting.job]
    now = state.clock[0].now
    if starting.kind == PROCESSING:
        end, fate = processing_end(inputs, state, starting)
    else:
        end, fate = transfer_end(inputs, state, starting)
    if end == now:
        _finish_job(inputs, state, starting.job, fate)
        return
    leave_queue(state, index)
    state.machines[starting.machine].in_use += starting.units
    starting.start = now
    starting.end = end
    job.begun += 1
    job.running = True
    job.fate = fate
    set_job_due(state.event_queue, starting.job, end)
    _log_event(state, BEGAN, starting.job, starting.kind, starting.machine)


@leaf_kernel
def _finish_job(inputs: RunInputs, state: RunState, job_index: int, fate: int) -> None:
    """Give a job its outcome. One that failed runs on its device from now, in time or not."""
    job = state.jobs[job_index]
    actual = inputs.actual.jobs[job_index]
    now = state.clock[0].now
    _unqueue_job(state, job_index)
    set_job_due(state.event_queue, job_index, NEVER)
    job.ready = now
    job.fate = fate
    job.finished = True
    if fate == SERVED:
        outcome = ON_TIME
    elif now + slots_for(actual.local_ms, inputs.actual.mec.slot_ms) <= actual.deadline + 1:
        outcome = LOCAL
    else:
        outcome = MISSED
    _log_event(state, outcome, job_index, NONE, NONE)


@inline_kernel
def _log_event(state: RunState, kind: int, job: int, operation_kind: int, machine: int) -> None:
    clock = state.clock[0]
    event = state.event_log[np.uint64(clock.logged)]  # An unsigned index needs no check of sign.
    event.kind = kind
    event.slot = clock.now
    event.job = job
    event.operation = operation_kind
    event.machine = machine
    clock.logged += 1
