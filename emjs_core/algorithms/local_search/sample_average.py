"""Sample-average approximation judges a plan by the mean of what it realizes on fixed draws."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import WIDTH, read, total
from emjs_core.execution.noise import Noise
from emjs_core.execution.timings import Timings
from emjs_core.execution.vectorized.playback import Playback, playback_for
from emjs_core.execution.vectorized.queues import Queues, enqueue, queues_for
from emjs_core.execution.vectorized.scoring import Tally, empty_tally, in_blocks, score
from emjs_core.model.arrays import Floats, Records, record_type

OBJECTIVE = record_type("miss miss_mj energy_mj missed offloaded value_mj", "early")
"""`miss` is the share of misses allowed, and `miss_mj` the price of each beyond it. The means are
of the plan that was evaluated last."""


class SampleAverage(NamedTuple):
    """A sample average is taken over these draws for some jobs. It has room to play a plan."""

    timings: Timings
    factors: Floats
    queues: Queues
    playback: Playback
    by_draw: Tally
    by_job: Tally
    objective: Records
    """This is an array of one `OBJECTIVE`. Its `value_mj` is that of the adopted plan."""
    at_risk_mj: Floats
    """In the adopted plan, each job is worth this much less than its planned saving."""


def latin_hypercube(noise: Noise, draws: int, jobs: int, rng: np.random.Generator) -> Floats:
    """Return a Latin hypercube sample of the factors, which steadies the count of rare misses."""
    ranks = rng.permuted(np.tile(np.arange(draws), (jobs, 3, 1)), axis=2).transpose(2, 0, 1)
    quantiles = (ranks + rng.uniform(1e-9, 1 - 1e-9, ranks.shape)) / draws
    return in_blocks(noise.factors_at(ndtri(quantiles)))


def sample_average_for(
    timings: Timings, factors: Floats, early: bool, miss: float
) -> SampleAverage:
    """Return a sample average in which a miss costs nothing yet."""
    jobs = len(timings.jobs)
    objective = np.zeros(1, OBJECTIVE)
    objective["early"], objective["miss"] = early, miss
    room = queues_for(timings), playback_for(timings), empty_tally(len(factors)), empty_tally(jobs)
    return SampleAverage(timings, factors, *room, objective, np.zeros(jobs))


def miss_share(sample_average: SampleAverage) -> float:
    """Return the miss share of the plan that was evaluated last."""
    [objective] = sample_average.objective
    return float(objective["missed"] / max(objective["offloaded"], 1))


@leaf_kernel
def evaluate(sample_average: SampleAverage, plan: Records) -> float:
    """Return a plan's mean realized saving, less the price of its misses."""
    timings = sample_average.timings
    factors = sample_average.factors
    queues = sample_average.queues
    by_draw = sample_average.by_draw
    objective = sample_average.objective[0]
    count = enqueue(timings, timings, plan, objective.early != 0, queues)
    score(
        timings,
        queues.operations[:count],
        factors,
        sample_average.playback,
        by_draw,
        sample_average.by_job,
    )
    objective.energy_mj = 0.0
    objective.missed = 0.0
    objective.offloaded = count // 3
    for block in range(len(factors)):
        objective.energy_mj += _mean(by_draw.energy_mj, block, factors)
        objective.missed += _mean(by_draw.missed, block, factors)
    excess_misses = objective.missed - objective.miss * objective.offloaded
    return objective.energy_mj - objective.miss_mj * excess_misses


@leaf_kernel
def adopt(sample_average: SampleAverage, plan: Records, value_mj: float) -> None:
    """Make the plan that was evaluated last the one to beat."""
    objective = sample_average.objective[0]
    by_job = sample_average.by_job
    factors = sample_average.factors
    objective.value_mj = value_mj
    for job in range(len(plan)):
        lost_mj = plan[job].saving_mj - _mean(by_job.energy_mj, job, factors)
        misses = _mean(by_job.missed, job, factors)
        sample_average.at_risk_mj[job] = lost_mj + objective.miss_mj * misses


@inline_kernel
def _mean(sums: Floats, row: int, factors: Floats) -> float:
    return total(read(sums, row, 0)) / (WIDTH * len(factors))
