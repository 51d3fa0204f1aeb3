"""Queued operations are played under eight draws at a time, one in each lane.

A job that has an outcome is *stopped*. Its remaining operations hold their queues until the slot
in which it stopped, and are then passed over.
"""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import (
    WIDTH,
    ceiling,
    highest,
    if_less,
    lowest,
    maximum,
    minimum,
    read,
    repeat,
    write,
)
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import DOWNLOAD, PROCESSING, ROUNDING_ERROR, UPLOAD, Floats, Records


class Playback(NamedTuple):
    """A playback is the state of eight draws. Every table has one column for each draw."""

    ready: Floats
    """Each job's next operation can start from this slot, or the job stopped in it."""
    stopped: Floats
    """This is 1 for each job that has stopped, and else 0."""
    radio_mj: Floats
    free: Floats
    """The next operation in each machine's queue can start from this slot."""
    starts: Floats
    ends: Floats
    """This is the first slot after each operation. One that never ran ends where it starts."""
    busy_until: Floats
    """In all draws, each processing and those ahead of it have ended by this slot."""


def playback_for(timings: Timings) -> Playback:
    """Return room for any plan of these jobs."""
    jobs = len(timings.jobs)
    machines = len(timings.mec.capacity)
    sizes = (jobs, jobs, jobs, machines, 3 * jobs, 3 * jobs)
    ready, stopped, radio_mj, free, starts, ends = (np.zeros((size, WIDTH)) for size in sizes)
    return Playback(ready, stopped, radio_mj, free, starts, ends, np.zeros(3 * jobs))


@leaf_kernel
def play(actual: Timings, operations: Records, factors: Floats, state: Playback) -> None:
    """Play all operations. Row `3 * job + kind` of `factors` has an operation's factors."""
    state.free.fill(0.0)
    for place in range(len(operations)):
        queued = operations[place]
        job = actual.jobs[queued.job]
        factor = read(factors, 3 * queued.job + queued.kind, 0)
        if queued.kind == UPLOAD:
            write(state.ready, queued.job, 0, repeat(job.release))
            write(state.stopped, queued.job, 0, repeat(0.0))
            write(state.radio_mj, queued.job, 0, repeat(0.0))
        if queued.kind == PROCESSING:
            _process(actual, operations, place, factor, state)
        else:
            _transfer(actual, queued, place, factor, state)


@inline_kernel
def _process(
    actual: Timings, operations: Records, place: int, factor: Floats, state: Playback
) -> None:
    queued = operations[place]
    limit = repeat(actual.jobs[queued.job].deadline + 1)
    free, ready = read(state.free, queued.machine, 0), read(state.ready, queued.job, 0)
    room = actual.mec.capacity[queued.machine] - queued.units
    start = maximum(maximum(free, ready), repeat(queued.not_before))
    start = minimum(_units_free(operations, queued.ahead, room, start, state), limit)
    start = _unless_stopped(state, queued, start, ready)
    whole = start + _slots(actual, repeat(queued.amount) * factor)
    end = _unless_stopped(state, queued, minimum(whole, limit), start)
    write(state.free, queued.machine, 0, maximum(free, start))
    _finish(state, queued, place, start, end, whole)
    before = state.busy_until[queued.ahead] if queued.ahead >= 0 else 0.0
    state.busy_until[place] = max(before, highest(end))


@inline_kernel
def _units_free(
    operations: Records, ahead: int, room: int, start: Floats, state: Playback
) -> Floats:
    """Return the first slot from `start` in which those ahead use at most `room` units."""
    soonest = lowest(start)
    one = ahead
    while one >= 0 and state.busy_until[one] > soonest:
        end = read(state.ends, one, 0)
        load = repeat(0.0)
        other = ahead
        while other >= 0 and state.busy_until[other] > soonest:
            units = repeat(operations[other].units)
            load = if_less(read(state.ends, other, 0), end, load, load + units)
            other = operations[other].ahead
        start = if_less(repeat(room), load, maximum(start, end), start)
        one = operations[one].ahead
    return start


@inline_kernel
def _transfer(
    actual: Timings, queued: Records, place: int, factor: Floats, state: Playback
) -> None:
    job = actual.jobs[queued.job]
    free, ready = read(state.free, queued.machine, 0), read(state.ready, queued.job, 0)
    latency = repeat(queued.latency_slots - ROUNDING_ERROR)
    forward = ceiling(repeat(queued.forward_slots) * factor + latency)
    start = maximum(free, ready + forward if queued.kind == DOWNLOAD else ready)
    start = minimum(maximum(start, repeat(queued.not_before)), repeat(job.deadline + 1))
    start = _unless_stopped(state, queued, start, ready)
    ms_per_mb, limit = _window_at(actual, queued, start)
    ms = repeat(queued.amount) * factor * ms_per_mb
    whole = start + _slots(actual, ms)
    end = _unless_stopped(state, queued, minimum(whole, limit), start)
    ms = if_less(end, whole, (end - start) * repeat(actual.mec.slot_ms), ms)
    radio_mj = read(state.radio_mj, queued.job, 0) + ms * repeat(queued.watts)
    write(state.radio_mj, queued.job, 0, radio_mj)
    write(state.free, queued.machine, 0, maximum(free, end))
    _finish(state, queued, place, start, end, whole)
    if queued.kind == UPLOAD:
        write(state.ready, queued.job, 0, _unless_stopped(state, queued, end + forward, end))


@inline_kernel
def _window_at(actual: Timings, queued: Records, start: Floats) -> tuple[Floats, Floats]:
    """Return the ms per MB in the window that a transfer takes, and the first slot past that.

    It prefers the planned ring, then the lowest, then the last end. With none, the slot is `start`.
    """
    job = actual.jobs[queued.job]
    none = repeat(-np.inf)
    best = none
    ms_per_mb = repeat(0.0)
    limit = start
    for window in actual.windows[job.first_window : job.end_window]:
        if window.ap == queued.ap:
            after = min(window.end, job.deadline) + 1
            ring_rank = 0 if window.ring == queued.ring else window.ring
            rank = after - ring_rank * (job.deadline + 1.0)  # The ring outweighs any end.
            ranks = if_less(start, repeat(after), repeat(rank), none)
            ranks = if_less(start, repeat(window.start), none, ranks)
            window_ms_per_mb = 1000 / actual.mec.rate_mb_s[queued.machine, window.ring - 1]
            ms_per_mb = if_less(best, ranks, repeat(window_ms_per_mb), ms_per_mb)
            limit = if_less(best, ranks, repeat(after), limit)
            best = maximum(best, ranks)
    return ms_per_mb, limit


@inline_kernel
def _finish(
    state: Playback, queued: Records, place: int, start: Floats, end: Floats, whole: Floats
) -> None:
    """Record an operation. One that ends before it is `whole` stops its job."""
    write(state.starts, place, 0, start)
    write(state.ends, place, 0, end)
    write(state.ready, queued.job, 0, end)
    write(state.stopped, queued.job, 0, if_less(end, whole, repeat(1.0), repeat(0.0)))


@inline_kernel
def _unless_stopped(state: Playback, queued: Records, values: Floats, others: Floats) -> Floats:
    return if_less(read(state.stopped, queued.job, 0), repeat(1.0), values, others)


@inline_kernel
def _slots(actual: Timings, ms: Floats) -> Floats:
    slots = ms * repeat(1 / actual.mec.slot_ms)
    return maximum(repeat(1.0), ceiling(slots - repeat(ROUNDING_ERROR)))
