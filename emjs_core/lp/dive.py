"""Diving: from the LP to a schedule, by fixing a column and solving the rest again.

Columns are fixed from one end of time to the other, so they leave few gaps between them.
"""

import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.lp.ascent import Ascent, PriceTables, primal_dual_steps
from emjs_core.lp.bounds import Bounds
from emjs_core.lp.pool import Lagrangian, Pool, add_load
from emjs_core.lp.pricing import accumulate, best_instance
from emjs_core.lp.workspace import Workspace
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, offloaded
from emjs_core.model.load import fits, occupy

STARTING_GAP = 5e-3
MOST_STARTING_ROUNDS = 30
JOBS_PER_FIXING = 200
"""With more jobs, several are fixed at once, so that the time stays linear."""
PRICINGS_PER_FIXING = 4
PASSES_PER_PRICING = 4
SMALLEST_WEIGHT = 1e-3
TIME_BIAS = 3.0
"""A column's score falls by `exp(TIME_BIAS)` for each lifetime between it and the end."""


class _Dive(NamedTuple):
    pool: Pool
    lagrangian: Lagrangian
    tables: PriceTables
    placed: Records
    """By job, with a saving of 0 until it is fixed."""
    load: Floats


def dives(problem: Problem, out_of_time: Callable[[], bool]) -> Iterator[Records]:
    """Yield the instances of a dive from the first slot, then of one from the last."""
    bounds, jobs = Bounds(problem), problem.jobs
    if bounds.upper_mj == 0:
        return
    ascent = Ascent(bounds)
    for _ in range(MOST_STARTING_ROUNDS):
        if not (bounds.within(STARTING_GAP) or out_of_time()):
            ascent.run_round()
    bias = TIME_BIAS / float(np.mean(jobs["deadline"] - jobs["release"] + 1))
    at_once = math.ceil(len(jobs) / JOBS_PER_FIXING)
    for bias_per_slot in (bias, -bias):
        state = copy.deepcopy((ascent.pool, ascent.lagrangian, ascent.tables))
        dive = _Dive(*state, np.zeros(len(jobs), INSTANCE), np.zeros_like(bounds.prices))
        while not out_of_time() and _fix_columns(problem, dive, at_once, bias_per_slot):
            _solve_the_rest(problem, dive, bounds.workspace)
        yield offloaded(dive.placed)


@leaf_kernel
def _fix_columns(problem: Problem, dive: _Dive, count: int, bias_per_slot: float) -> int:
    """Fix up to `count` columns, and return how many there were."""
    pool = dive.pool
    for fixed in range(count):
        job, k = _best_column(problem, pool, bias_per_slot)
        if job < 0:
            return fixed
        dive.placed[job] = pool.columns[job, k]
        occupy(dive.load, dive.placed[job], 1.0)
        add_load(dive.lagrangian, dive.placed[job], 1.0)
        for other in range(len(pool.counts)):
            for k in range(1, pool.counts[other]):
                if other == job or not fits(problem.mec, dive.load, pool.columns[other, k]):
                    add_load(dive.lagrangian, pool.columns[other, k], -pool.weights[other, k])
                    pool.weights[other, 0] += pool.weights[other, k]
                    pool.weights[other, k] = 0.0
    return count


@inline_kernel
def _best_column(problem: Problem, pool: Pool, bias_per_slot: float) -> tuple[int, int]:
    """Return the job and index of a column that is weighty, valuable, large and near the end."""
    best_job, best_k, highest = -1, -1, -np.inf
    for job in range(len(pool.counts)):
        for k in range(1, pool.counts[job]):
            it, weight = pool.columns[job, k], pool.weights[job, k]
            if weight > SMALLEST_WEIGHT:
                share = it.units / problem.mec.capacity[it.server]
                slot = it.process_start if bias_per_slot > 0 else it.process_end
                score = math.log(weight * it.saving_mj * math.sqrt(it.saving_mj * share))
                if score - bias_per_slot * slot > highest:
                    best_job, best_k, highest = job, k, score - bias_per_slot * slot
    return best_job, best_k


@leaf_kernel
def _solve_the_rest(problem: Problem, dive: _Dive, work: Workspace) -> None:
    """Go on with the ascent, for the jobs and in the capacity that are still free."""
    sums, entering = dive.tables.sums, dive.tables.entering
    for _ in range(PRICINGS_PER_FIXING):
        accumulate(dive.tables.prices, sums)
        for job in range(len(entering)):
            is_fixed = dive.placed[job].saving_mj > 0
            if is_fixed or best_instance(problem, job, sums, dive.load, work, entering[job]) == 0:
                entering[job].saving_mj = 0.0
        primal_dual_steps(dive.pool, dive.lagrangian, dive.tables, PASSES_PER_PRICING)
