"""What a plan realizes over many draws is added up by draw and by job."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import WIDTH, if_less, read, repeat, write
from emjs_core.execution.timings import Timings
from emjs_core.execution.vectorized.playback import Playback, play
from emjs_core.model.arrays import DOWNLOAD, Floats, Records, slots_for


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
    blocks = -(-draws // WIDTH)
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
                saved_mj = (repeat(1.0) - stopped) * repeat(job.local_ms * job.local_w)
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
