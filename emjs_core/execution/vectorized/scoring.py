"""A plan is played on many draws, and the results are read off.

`score` only adds up energy and misses, for a search. `record` keeps what became of every job.
"""

import math
from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import WIDTH, if_less, read, repeat, write
from emjs_core.execution.service import LOST_LINK, SERVED, TOO_LATE, Service
from emjs_core.execution.timings import Timings
from emjs_core.execution.vectorized.playback import Playback, play
from emjs_core.model.arrays import DOWNLOAD, PROCESSING, Floats, Records, slots_for


class Tally(NamedTuple):
    """A tally holds sums, one in each lane. Rows are either blocks of eight draws, or jobs."""

    energy_mj: Floats
    missed: Floats


def empty_tally(rows: int) -> Tally:
    """Return a tally of zeros."""
    return Tally(np.zeros((rows, WIDTH)), np.zeros((rows, WIDTH)))


def in_blocks(factors: Floats) -> Floats:
    """Return factors by draw, job and kind as `score` reads them. The last block is filled up."""
    draws, jobs, _ = factors.shape
    blocks = math.ceil(draws / WIDTH)
    padded = np.pad(factors, ((0, blocks * WIDTH - draws), (0, 0), (0, 0)), "edge")
    return np.ascontiguousarray(padded.reshape(blocks, WIDTH, 3 * jobs).transpose(0, 2, 1))


@leaf_kernel
def score(
    actual: Timings,
    operations: Records,
    factors: Floats,
    state: Playback,
    draws: Tally,
    jobs: Tally,
) -> None:
    """Play each block of `factors`, and fill in both tallies.

    `state` is left with the first block.
    """
    _clear(draws)
    _clear(jobs)
    for block in range(len(factors) - 1, -1, -1):
        play(actual, operations, factors[block], state)
        for queued in operations:
            if queued.kind == DOWNLOAD:
                job = actual.jobs[queued.job]
                stopped = read(state.stopped, queued.job, 0)
                saved_mj = (repeat(1.0) - stopped) * repeat(queued.local_mj)
                energy_mj = saved_mj - read(state.radio_mj, queued.job, 0)
                last_start = job.deadline + 1 - slots_for(job.local_ms, actual.mec.slot_ms)
                stopped_at = read(state.ready, queued.job, 0)
                missed = if_less(repeat(last_start), stopped_at, stopped, repeat(0.0))
                _add(draws, block, energy_mj, missed)
                _add(jobs, queued.job, energy_mj, missed)


@inline_kernel
def _clear(tally: Tally) -> None:
    tally.energy_mj.fill(0.0)
    tally.missed.fill(0.0)


@inline_kernel
def _add(tally: Tally, row: int, energy_mj: Floats, missed: Floats) -> None:
    write(tally.energy_mj, row, 0, read(tally.energy_mj, row, 0) + energy_mj)
    write(tally.missed, row, 0, read(tally.missed, row, 0) + missed)


@leaf_kernel
def record(
    actual: Timings,
    operations: Records,
    factors: Floats,
    state: Playback,
    after_traffic: float,
    service: Service,
    energy_mj: Floats,
) -> None:
    """Play each block of `factors`, and enter the offloaded jobs in a service from `all_local`.

    Servers' use counts until the slot `after_traffic`. `state` is left with the first block.
    """
    first_server = len(actual.mec.rate_mb_s)
    detailed = service.server.shape[1] > 0
    for block in range(len(factors) - 1, -1, -1):
        play(actual, operations, factors[block], state)
        for lane in range(min(WIDTH, len(energy_mj) - WIDTH * block)):
            draw = WIDTH * block + lane
            for place in range(len(operations)):
                queued = operations[place]
                if queued.kind == PROCESSING:
                    slots = min(state.ends[place, lane], after_traffic) - state.starts[place, lane]
                    used = queued.units * max(0.0, slots)
                    service.unit_slots[draw, queued.machine - first_server] += used
                    if detailed:
                        service.server[draw, queued.job] = queued.machine - first_server
                elif queued.kind == DOWNLOAD:
                    saving_mj = _record_job(actual, queued.job, state, lane, service, draw)
                    energy_mj[draw] += saving_mj
                    if detailed:
                        service.saving_mj[draw, queued.job] = saving_mj


@inline_kernel
def _record_job(
    actual: Timings, index: int, state: Playback, lane: int, service: Service, draw: int
) -> float:
    """Enter one job's fate and latency, and return what it saves."""
    job = actual.jobs[index]
    end = int(state.ready[index, lane])
    if state.stopped[index, lane]:
        service.fates[draw, index] = LOST_LINK if end <= job.deadline else TOO_LATE
        service.latency[draw, index] += end - job.release
        return -state.radio_mj[index, lane]
    service.fates[draw, index] = SERVED
    service.latency[draw, index] = end - job.release
    return job.local_ms * job.local_w - state.radio_mj[index, lane]
