"""These kernels work out when an operation that starts now really ends, and its job's fate.

An *end* is the first slot after the operation. The fate is `SERVED` if the operation runs in full,
and otherwise says what cuts it short. One that cannot run at all ends now.
"""

import math

import numpy as np

from emjs_core.compiled.jit import inline_kernel
from emjs_core.execution.service import LOST_LINK, SERVED, SERVER_DOWN, TOO_LATE
from emjs_core.execution.simulator.state import RunInputs, RunState, operation_index
from emjs_core.model.arrays import NEVER, ROUNDING_ERROR, Records, slots_for

MS_PER_S = 1000
PLANNED_RING = 0
"""A transfer takes the open window of the lowest rank. A window in its planned ring has this rank,
and any other window's rank is the number of its ring, counted from 1."""


@inline_kernel
def processing_end(inputs: RunInputs, state: RunState, processing: Records) -> tuple[int, int]:
    """Return the end of a processing and its job's fate, given the server's faults.

    A slowdown counts only if it is in force at the start, and then holds for the whole processing.
    An outage cuts the processing short whenever it begins.
    """
    now = state.clock[0].now
    server = state.machines[processing.machine]
    ms = processing.amount * inputs.factors[processing.job, processing.kind]
    goes_down = NEVER
    for fault in inputs.faults[server.first_fault : server.end_fault]:
        if fault.slowdown == np.inf:
            down_from = max(now, fault.first)
            if down_from < fault.end:
                goes_down = min(goes_down, down_from)
        elif fault.first <= now < fault.end:
            ms *= fault.slowdown
    full_end = now + slots_for(ms, inputs.actual.mec.slot_ms)
    end = min(full_end, inputs.actual.jobs[processing.job].deadline + 1)
    if goes_down < end:
        return goes_down, SERVER_DOWN
    return end, SERVED if end == full_end else TOO_LATE


@inline_kernel
def transfer_end(inputs: RunInputs, state: RunState, transfer: Records) -> tuple[int, int]:
    """Return the end of a transfer and its job's fate. Also charge its energy, and set its ring."""
    now = state.clock[0].now
    job = inputs.actual.jobs[transfer.job]
    mec = inputs.actual.mec
    rank, limit = _best_window(inputs, transfer, now)
    if limit == now:
        return now, LOST_LINK
    if rank != PLANNED_RING:
        transfer.ring = rank
    ms_per_mb = MS_PER_S / mec.rate_mb_s[transfer.machine, transfer.ring - 1]
    ms = transfer.amount * inputs.factors[transfer.job, transfer.kind] * ms_per_mb
    full_end = now + slots_for(ms, mec.slot_ms)
    if full_end <= limit:
        state.jobs[transfer.job].radio_mj += ms * transfer.watts
        return full_end, SERVED
    state.jobs[transfer.job].radio_mj += (limit - now) * mec.slot_ms * transfer.watts
    return limit, LOST_LINK if limit <= job.deadline else TOO_LATE


@inline_kernel
def _best_window(inputs: RunInputs, transfer: Records, now: int) -> tuple[int, int]:
    """Return the rank of the window that a transfer takes, and the first slot that it cannot use.

    Of its access point's windows that are open now, it prefers the planned ring, then the lowest
    ring, and then the latest end. If none is open, the slot returned is `now`.
    """
    job = inputs.actual.jobs[transfer.job]
    best_rank = NEVER
    best_limit = now
    for window in inputs.actual.windows[job.first_window : job.end_window]:
        if window.ap == transfer.ap and window.start <= now <= window.end:
            rank = PLANNED_RING if window.ring == transfer.ring else window.ring
            limit = int(min(window.end, job.deadline)) + 1
            if rank < best_rank or (rank == best_rank and limit > best_limit):
                best_rank = rank
                best_limit = limit
    return best_rank, best_limit


@inline_kernel
def forwarding_slots(inputs: RunInputs, state: RunState, job: int, kind: int) -> int:
    """Return the slots that the data of a job's upload or download takes to cross the backhaul."""
    transfer = state.operations[operation_index(job, kind)]
    slots = transfer.forward_slots * inputs.factors[job, kind] + transfer.latency_slots
    return math.ceil(slots - ROUNDING_ERROR) if slots < NEVER else NEVER
