"""A dive goes from the LP to a schedule, by fixing a column and solving the rest again.

Columns are fixed from one end of time to the other, so they leave few gaps between them.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.lp.ascent import (
    MANY_JOBS,
    MANY_JOBS_ASCENT,
    USUAL_ASCENT,
    Ascent,
    AscentSettings,
    PriceTables,
    primal_dual_steps,
)
from emjs_core.lp.bounds import Bounds
from emjs_core.lp.pool import Lagrangian, Pool, add_load
from emjs_core.lp.pricing import accumulate, best_instance
from emjs_core.lp.workspace import Workspace, workspace_for
from emjs_core.model.arrays import INSTANCE, NEVER, Floats, Problem, Records, horizon_of, offloaded
from emjs_core.model.load import fits, occupy
from emjs_core.model.subproblem import Subproblem, Timeline, is_long
from emjs_core.support.clock import Allowance

STARTING_GAP = 5e-3
MOST_STARTING_ROUNDS = 30
JOBS_PER_FIXING = 200
"""With more jobs, several are fixed at once, so that the time stays linear."""
PRICINGS_PER_FIXING = 4
PASSES_PER_PRICING = 4
FEWEST_PRICINGS = 2
FALLING_COST = 0.5
"""A pricing to come costs on average this share of the last one, since fewer jobs remain."""
SMALLEST_WEIGHT = 1e-3
ROLLING_STEP, LOOKAHEAD = 0.25, 0.6
"""A rolling dive advances and looks ahead by these shares of the longest lifetime."""
TIME_BIAS = 3.0
"""A column's score falls by `exp(TIME_BIAS)` for each lifetime between it and the end."""


class _Dive(NamedTuple):
    pool: Pool
    lagrangian: Lagrangian
    tables: PriceTables
    placed: Records
    """Each job has an instance here, whose saving is 0 until it is fixed."""
    load: Floats


def started_ascent(problem: Problem, time: Allowance) -> Ascent:
    """Return an ascent that is near enough to the optimum for a dive to begin."""
    ascent = Ascent(Bounds(problem))
    ascent.run_until(STARTING_GAP, MOST_STARTING_ROUNDS, time.is_over)
    return ascent


def dives(ascent: Ascent, time: Allowance) -> Iterator[Records]:
    """Yield the instances of a dive from the first slot, then of one from the last.

    The first hurries as much as `time` demands. The second is left out if it would have to. A long
    jobset has only the first, which uses the ascent up.
    """
    problem = ascent.bounds.problem
    jobs = ascent.bounds.problem.jobs
    if ascent.bounds.upper_mj == 0:
        return
    bias = TIME_BIAS / float(np.mean(jobs["deadline"] - jobs["release"] + 1))
    if is_long(problem):
        yield _rolling_dive(problem, ascent, bias, time)
        return
    began = time.now()
    for bias_per_slot in (bias, -bias):
        if time.now() - began > time.left_s():
            return
        state = copy.deepcopy((ascent.pool, ascent.lagrangian, ascent.tables))
        dive = _Dive(*state, np.zeros(len(jobs), INSTANCE), np.zeros_like(ascent.tables.prices))
        _descend(problem, dive, bias_per_slot, NEVER, time)
        yield offloaded(dive.placed)


def _descend(
    problem: Problem, dive: _Dive, bias_per_slot: float, until: int, time: Allowance
) -> None:
    """Fix columns until none is left, or the best starts processing at `until` or later."""
    jobs = len(problem.jobs)
    work = workspace_for(problem)
    settings = USUAL_ASCENT if jobs <= MANY_JOBS or until < NEVER else MANY_JOBS_ASCENT
    settings = settings._replace(pricings=PRICINGS_PER_FIXING, passes=PASSES_PER_PRICING)
    at_once = fewest = math.ceil(jobs / JOBS_PER_FIXING)
    while _fix_columns(problem, dive, at_once, bias_per_slot, until):
        left_s = time.left_s()
        if left_s <= 0:
            at_once = jobs
            continue
        _solve_the_rest(problem, dive, settings, work)
        if math.isfinite(left_s):
            pricing_s = max(left_s - time.left_s(), 1e-9) / settings.pricings
            to_fix = FALLING_COST * dive.pool.weights[:, 1:].sum() + 1
            per_column = left_s / pricing_s / to_fix
            settings = settings._replace(
                pricings=min(max(int(per_column), FEWEST_PRICINGS), PRICINGS_PER_FIXING)
            )
            at_once = max(fewest, round(settings.pricings / per_column))


def _rolling_dive(
    problem: Problem, ascent: Ascent, bias_per_slot: float, time: Allowance
) -> Records:
    """Dive from the first slot, solving again only for the jobs that a fixed column can meet."""
    timeline = Timeline(problem)
    pool = ascent.pool
    lagrangian = ascent.lagrangian
    placed = np.zeros(len(problem.jobs), INSTANCE)
    load = np.zeros_like(ascent.tables.prices)
    step = math.ceil(timeline.lifetime * ROLLING_STEP)
    horizon = horizon_of(problem)
    wholes = (lagrangian.shifted, lagrangian.multipliers, load)
    for until in range(1 + step, horizon + 2 * step, step):
        members = timeline.alive(until - step, until + int(LOOKAHEAD * timeline.lifetime))
        members = members[placed["saving_mj"][members] == 0]
        if time.is_over() or not len(members):
            continue
        subproblem = Subproblem(problem, members)
        own = Pool(
            subproblem.inward(pool.columns), pool.weights[members], pool.counts[members], pool.gains
        )
        shifted, multipliers, used = map(subproblem.table, wholes)
        prices = np.maximum(shifted, 0)
        entering = np.zeros(len(members), INSTANCE)
        tables = PriceTables(prices, prices.copy(), prices.copy(), entering)
        dive = _Dive(
            own, Lagrangian(shifted, multipliers, lagrangian.penalty), tables, entering.copy(), used
        )
        _drop_unfitting(subproblem.problem, dive, -1)
        share = time.part(step / max(horizon - until + 2 * step, step))
        _descend(subproblem.problem, dive, bias_per_slot, until - subproblem.offset, share)
        pool.columns[members], placed[members] = map(subproblem.outward, (own.columns, dive.placed))
        pool.weights[members], pool.counts[members] = own.weights, own.counts
        for whole, part in zip(wholes, (shifted, multipliers, used), strict=True):
            whole[:, subproblem.slots] = part
    return offloaded(placed)


@leaf_kernel
def _fix_columns(
    problem: Problem, dive: _Dive, count: int, bias_per_slot: float, until: int
) -> int:
    """Fix up to `count` columns, and return how many there were."""
    pool = dive.pool
    for fixed in range(count):
        job, k = _best_column(problem, pool, bias_per_slot)
        if job < 0 or pool.columns[job, k].process_start >= until:
            return fixed
        dive.placed[job] = pool.columns[job, k]
        occupy(dive.load, dive.placed[job], 1.0)
        add_load(dive.lagrangian, dive.placed[job], 1.0)
        _drop_unfitting(problem, dive, job)
    return count


@leaf_kernel
def _drop_unfitting(problem: Problem, dive: _Dive, fixed_job: int) -> None:
    """Take the weight off the columns that have no room, and off all those of `fixed_job`."""
    pool = dive.pool
    for job in range(len(pool.counts)):
        for k in range(1, pool.counts[job]):
            if job == fixed_job or not fits(problem.mec, dive.load, pool.columns[job, k]):
                add_load(dive.lagrangian, pool.columns[job, k], -pool.weights[job, k])
                pool.weights[job, 0] += pool.weights[job, k]
                pool.weights[job, k] = 0.0


@inline_kernel
def _best_column(problem: Problem, pool: Pool, bias_per_slot: float) -> tuple[int, int]:
    """Return the job and index of a column that is weighty, valuable, large and near the end."""
    best_job, best_k, highest = -1, -1, -np.inf
    for job in range(len(pool.counts)):
        for k in range(1, pool.counts[job]):
            column = pool.columns[job, k]
            weight = pool.weights[job, k]
            if weight > SMALLEST_WEIGHT:
                share = column.units / problem.mec.capacity[column.server]
                slot = column.process_start if bias_per_slot > 0 else column.process_end
                score = math.log(weight * column.saving_mj * math.sqrt(column.saving_mj * share))
                if score - bias_per_slot * slot > highest:
                    best_job, best_k, highest = job, k, score - bias_per_slot * slot
    return best_job, best_k


@leaf_kernel
def _solve_the_rest(
    problem: Problem, dive: _Dive, settings: AscentSettings, work: Workspace
) -> None:
    """Go on with the ascent, for the jobs and in the capacity that are still free."""
    sums = dive.tables.sums
    entering = dive.tables.entering
    for _ in range(settings.pricings):
        accumulate(dive.tables.prices, sums)
        for job in range(len(entering)):
            is_fixed = dive.placed[job].saving_mj > 0
            if is_fixed or best_instance(problem, job, sums, dive.load, work, entering[job]) == 0:
                entering[job].saving_mj = 0.0
        primal_dual_steps(dive.pool, dive.lagrangian, dive.tables, settings)
