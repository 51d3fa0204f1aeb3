"""Simulated annealing makes moves, and decides which of them are kept.

A move takes out a few jobs that are close in machine and time. It then puts them back, with some
local jobs that could use the gap, each at its cheapest feasible placement under a price table.
The temperature falls geometrically, in stages.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.local_search.neighbourhood import (
    Move,
    choose_anchor,
    invite,
    random_below,
    ruin,
)
from emjs_core.algorithms.local_search.sample_average import SampleAverage, adopt, evaluate
from emjs_core.algorithms.local_search.state import Guide, State, insert, keep_as_best, restore
from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.lp.pool import is_same
from emjs_core.lp.workspace import Workspace, workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records

MOVES_PER_STAGE = 500
FEWEST_MOVES = 20_000


class CoolingStage(NamedTuple):
    """A stage is some moves at one temperature. `progress` runs from 0 to 1."""

    moves: int
    temperature: float
    progress: float


def move_budget(iterations: int | None, time_limit: float | None, usual: int) -> float:
    """Return the moves that a search may make: as asked, any number in a time limit, or `usual`."""
    if iterations is not None:
        return iterations
    return math.inf if time_limit else max(FEWEST_MOVES, usual)


def cooling(
    first: float, last: float, moves: float, now: Callable[[], float], deadline: float
) -> Iterator[CoolingStage]:
    """Yield stages that cool from `first` to `last`, until the moves or the time are used up."""
    made = 0
    started = now()
    while made < moves and now() < deadline:
        progress = max(made / moves, (now() - started) / (deadline - started))
        stage = int(min(MOVES_PER_STAGE, moves - made))
        yield CoolingStage(stage, first ** (1 - progress) * last**progress, progress)
        made += stage


@kernel
def improve(
    problem: Problem,
    state: State,
    guide: Guide,
    moves: int,
    temperature_mj: float,
    rng: np.random.Generator,
    sample_average: SampleAverage | None,
) -> None:
    """Try `moves` moves. One that loses `x` mJ is kept with chance `exp(-x / temperature_mj)`.

    With a `sample_average`, losses are in realized saving, and else in planned.
    """
    jobs = len(problem.jobs)
    work = workspace_for(problem)
    anchors = np.zeros(1, INSTANCE)
    move = Move(
        np.zeros(jobs, np.int32),
        np.zeros(jobs, INSTANCE),
        np.zeros(1, np.int32),
        np.zeros(jobs, np.bool_),
        np.zeros(jobs),
    )
    for _ in range(moves if jobs else 0):
        sums = guide.placing[random_below(rng, len(guide.placing))]
        if choose_anchor(problem, state, guide, sums, work, anchors, rng):
            first_free = ruin(problem, state, move, anchors, rng)
            invite(problem, state, guide, move, anchors[0], rng)
            _recreate(problem, state, move, first_free, sums, work, rng)
            _accept_or_undo(
                state, guide, move, temperature_mj * math.log(1.0 - rng.random()), sample_average
            )


@leaf_kernel
def _recreate(
    problem: Problem,
    state: State,
    move: Move,
    first: int,
    sums: Floats,
    work: Workspace,
    rng: np.random.Generator,
) -> None:
    """Insert the move's jobs from `first` on, in a random order that may favour costly ones."""
    jobs = move.jobs
    keys = move.order_keys
    by_energy = rng.random() < 0.5
    for at in range(first, move.size[0]):
        job = jobs[at]
        key = (0.7 + 0.3 * rng.random()) * problem.jobs[job].local_mj if by_energy else rng.random()
        while at > first and keys[at - 1] < key:
            jobs[at], keys[at] = jobs[at - 1], keys[at - 1]
            at -= 1
        jobs[at], keys[at] = job, key
    for at in range(first, move.size[0]):
        insert(problem, state, sums, work, jobs[at])


@inline_kernel
def _price_of(sums: Floats, instance: Records) -> float:
    """Return what an instance's operations cost under accumulated prices; 0 for a local job."""
    if instance.saving_mj == 0:
        return 0.0
    uplink = sums[instance.uplink]
    server = sums[instance.server]
    downlink = sums[instance.downlink]
    upload = uplink[instance.upload_end] - uplink[instance.upload_start]
    process = server[instance.process_end] - server[instance.process_start]
    download = downlink[instance.download_end] - downlink[instance.download_start]
    return upload + instance.units * process + download


@leaf_kernel
def _accept_or_undo(
    state: State,
    guide: Guide,
    move: Move,
    threshold_mj: float,
    sample_average: SampleAverage | None,
) -> None:
    """Keep the move if it gains at least `threshold_mj` and drops no required job, else undo it."""
    jobs = move.jobs[: move.size[0]]
    saving = 0.0
    price = 0.0
    for job in jobs:
        new, old = state.current[job], move.before[job]
        saving += new.saving_mj - old.saving_mj
        price += _price_of(guide.judging, new) - _price_of(guide.judging, old)
        move.touched[job] = False
        if guide.required[job] and new.saving_mj == 0:
            threshold_mj = np.inf
    if sample_average is not None:
        saving = _realized_gain(sample_average, state, move, saving, price, threshold_mj)
    move.size[0] = 0
    if saving - price >= threshold_mj:
        state.lead_mj[0] += saving - guide.keep_weight * price
        if state.lead_mj[0] > 1e-9:
            keep_as_best(state)
        return
    for job in jobs:
        restore(state, move.before, job)


@inline_kernel
def _realized_gain(
    sample_average: SampleAverage,
    state: State,
    move: Move,
    planned_mj: float,
    price: float,
    threshold_mj: float,
) -> float:
    """Evaluate a move, unless it would fail even if its jobs were rid of all their risk."""
    hoped_mj = planned_mj
    changed = False
    for job in move.jobs[: move.size[0]]:
        new, old = state.current[job], move.before[job]
        if new.saving_mj != old.saving_mj or (new.saving_mj > 0 and not is_same(new, old)):
            hoped_mj = hoped_mj + sample_average.at_risk_mj[job]
            changed = True
    if not changed or hoped_mj - price < threshold_mj:
        return -np.inf
    value_mj = evaluate(sample_average, state.current)
    gain_mj = value_mj - sample_average.objective[0].value_mj
    if gain_mj - price >= threshold_mj:
        adopt(sample_average, state.current, value_mj)
    return gain_mj
