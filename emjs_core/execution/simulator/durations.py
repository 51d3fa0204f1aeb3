"""How long an operation that starts now really lasts, and what it does to its job."""

import math

import numpy as np

from emjs_core.compiled.jit import inline_kernel
from emjs_core.execution.service import LOST_LINK, SERVED, SERVER_DOWN, TOO_LATE
from emjs_core.execution.simulator.world import Progress, World
from emjs_core.model.arrays import NEVER, Records, slots_for


@inline_kernel
def processing_end(world: World, progress: Progress, queued: Records) -> tuple[int, int]:
    """Return the first slot after a processing, and its job's fate if that is the end of it."""
    now = progress.clock[0].now
    machine = progress.machines[queued.machine]
    ms = queued.amount * world.factors[queued.job, queued.kind]
    goes_down = NEVER
    for fault in world.faults[machine.first_fault : machine.end_fault]:
        if fault.slowdown < np.inf:
            ms *= fault.slowdown if fault.first <= now < fault.end else 1.0
        elif max(now, fault.first) < fault.end:
            goes_down = min(goes_down, max(now, fault.first))
    whole = now + slots_for(ms, world.actual.mec.slot_ms)
    end = min(whole, world.actual.jobs[queued.job].deadline + 1)
    if goes_down < end:
        return goes_down, SERVER_DOWN
    return end, SERVED if end == whole else TOO_LATE


@inline_kernel
def transfer_end(world: World, progress: Progress, queued: Records) -> tuple[int, int]:
    """Return the same for a transfer, charge its energy, and note the ring that it takes.

    Of the windows that hold the slot, it prefers the planned ring, then the lowest, then the last
    end.
    """
    now = progress.clock[0].now
    job = world.actual.jobs[queued.job]
    mec = world.actual.mec
    best = NEVER
    limit = now
    for window in world.actual.windows[job.first_window : job.end_window]:
        if window.ap == queued.ap and window.start <= now <= window.end:
            rank = 0 if window.ring == queued.ring else window.ring
            after = int(min(window.end, job.deadline)) + 1
            if rank < best or (rank == best and after > limit):
                best = rank
                limit = after
    if limit == now:
        return now, LOST_LINK
    queued.ring = best or queued.ring
    pace = 1000 / mec.rate_mb_s[queued.machine, queued.ring - 1]
    ms = queued.amount * world.factors[queued.job, queued.kind] * pace
    whole = now + slots_for(ms, mec.slot_ms)
    if whole <= limit:
        progress.jobs[queued.job].radio_mj += ms * queued.watts
        return whole, SERVED
    progress.jobs[queued.job].radio_mj += (limit - now) * mec.slot_ms * queued.watts
    return limit, LOST_LINK if limit <= job.deadline else TOO_LATE


@inline_kernel
def forwarding(world: World, progress: Progress, job: int, kind: int) -> int:
    """Return the slots in which a job's input or output crosses the backhaul."""
    transfer = progress.operations[3 * job + kind]
    slots = transfer.forward_slots * world.factors[job, kind] + transfer.latency_slots
    return math.ceil(slots - 1e-9) if slots < NEVER else NEVER
