"""Judges a plan under search by what it realizes on the search's own draws."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import WIDTH, read, total
from emjs_core.execution.noise import Noise
from emjs_core.execution.playback import Playback, playback_for
from emjs_core.execution.queues import Queues, enqueue, queues_for
from emjs_core.execution.scoring import Tally, empty_tally, in_blocks, score
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import Floats, Records, record_type

STANDING = record_type("miss miss_mj energy_mj missed offloaded value_mj", "early")
"""The terms: the share `miss` that is allowed, and the price of each miss beyond it. And the means
of the plan that was rehearsed last."""


class Rehearsal(NamedTuple):
    """Draws for some jobs, with room to play them."""

    timings: Timings
    luck: Floats
    queues: Queues
    playback: Playback
    by_draw: Tally
    by_job: Tally
    standing: Records
    """An array of one `STANDING`. Its `value_mj` is that of the adopted plan."""
    at_risk_mj: Floats
    """By job: how much less than its planned saving it is worth in the adopted plan."""


def drawn_luck(noise: Noise, draws: int, jobs: int, rng: np.random.Generator) -> Floats:
    """Return draws in which each factor takes every quantile once, which steadies rare misses."""
    ranks = rng.permuted(np.tile(np.arange(draws), (jobs, 3, 1)), axis=2).transpose(2, 0, 1)
    quantiles = (ranks + rng.uniform(1e-9, 1 - 1e-9, ranks.shape)) / draws
    return in_blocks(noise.factors_at(ndtri(quantiles)))


def rehearsal_for(timings: Timings, luck: Floats, early: bool, miss: float) -> Rehearsal:
    """Return a rehearsal in which a miss costs nothing yet."""
    jobs, standing = len(timings.jobs), np.zeros(1, STANDING)
    standing["early"], standing["miss"] = early, miss
    room = queues_for(timings), playback_for(timings), empty_tally(len(luck)), empty_tally(jobs)
    return Rehearsal(timings, luck, *room, standing, np.zeros(jobs))


def miss_share(rehearsal: Rehearsal) -> float:
    """Return that of the plan that was rehearsed last."""
    [standing] = rehearsal.standing
    return float(standing["missed"] / max(standing["offloaded"], 1))


@leaf_kernel
def rehearse(rehearsal: Rehearsal, plan: Records) -> float:
    """Return a plan's mean realized saving, less the price of its misses."""
    timings, luck, queues, playback, by_draw, by_job = rehearsal[:6]
    it = rehearsal.standing[0]
    count = enqueue(timings, timings, plan, it.early != 0, queues)
    score(timings, queues.operations[:count], luck, playback, by_draw, by_job)
    it.energy_mj, it.missed, it.offloaded = 0.0, 0.0, count // 3
    for block in range(len(luck)):
        it.energy_mj += _mean(by_draw.energy_mj, block, luck)
        it.missed += _mean(by_draw.missed, block, luck)
    return it.energy_mj - it.miss_mj * (it.missed - it.miss * it.offloaded)


@leaf_kernel
def adopt(rehearsal: Rehearsal, plan: Records, value_mj: float) -> None:
    """Make the plan that was rehearsed last the one to beat."""
    it, by_job, luck = rehearsal.standing[0], rehearsal.by_job, rehearsal.luck
    it.value_mj = value_mj
    for job in range(len(plan)):
        lost_mj = plan[job].saving_mj - _mean(by_job.energy_mj, job, luck)
        rehearsal.at_risk_mj[job] = lost_mj + it.miss_mj * _mean(by_job.missed, job, luck)


@inline_kernel
def _mean(sums: Floats, row: int, luck: Floats) -> float:
    return total(read(sums, row, 0)) / (WIDTH * len(luck))
