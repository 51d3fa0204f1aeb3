"""SortSched (Algorithm 3) and SortAll order the instances, then round by FracLR (Algorithm 4)."""

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import (
    NEVER,
    Floats,
    Ints,
    Mec,
    Problem,
    Records,
    horizon_of,
    shared_slots,
)
from emjs_core.model.load import empty_table, fits, occupy
from emjs_core.model.subproblem import is_long

Indices = NDArray[np.int64]
BLOCK = 512
"""This many instances share one stored minimum, so that finding the lightest reads few."""


def round_by_local_ratio(
    problem: Problem, instances: Records, weights: Floats, share_servers: bool = True
) -> Records:
    """Return a feasible subset of a fractional solution's instances.

    Without `share_servers`, instances that overlap on a server count as if it could not hold both.
    """
    capacity = problem.mec.capacity if share_servers else np.zeros_like(problem.mec.capacity)
    if is_long(problem):
        by_time = np.argsort(problem.jobs["release"][instances["job"]], kind="stable")
        instances, weights = instances[by_time], weights[by_time]
    return frac_lr(problem, instances, elimination_order(instances, weights, capacity), capacity)


def frac_lr(problem: Problem, instances: Records, order: Indices, capacity: Ints) -> Records:
    """Run FracLR, with a stack in place of the recursion."""
    load = empty_table(problem.mec, horizon_of(problem))
    ordered = instances[order]
    chosen = _decompose(instances, order, capacity, *_reach(instances))
    return ordered[_unwind(problem.mec, ordered, chosen, load, len(problem.jobs))]


@inline_kernel
def conflict(chosen: Records, other: Records, capacity: Ints) -> float:
    """Return the part of a chosen instance's weight that an instance of another job loses.

    It loses all if the two cannot both run. If they overlap only on a server that can hold both,
    the part is its own share of that server. So between heavy instances it is 0 or 1, and it is 1
    for the paper's neighbours.
    """
    upload, process, download = shared_slots(chosen, other)
    if chosen.job == other.job or upload + process + download == 0:
        return 0.0
    if upload + download > 0 or chosen.units + other.units > capacity[other.server]:
        return 1.0
    return other.units / capacity[other.server]


def elimination_order(instances: Records, weights: Floats, capacity: Ints) -> Indices:
    """Remove the instance with the lightest neighbourhood, again and again (lines 2 to 5)."""
    return _eliminate(instances, weights, capacity, *_reach(instances))


def _reach(instances: Records) -> tuple[Indices, Indices]:
    """Return, for each instance, a range of indices that holds all that share its job or a slot.

    The ranges are short if the instances come in order of time.
    """
    jobs = instances["job"]
    size = int(instances["job"].max(initial=0)) + 1
    starts, ends = np.full(size, NEVER), np.zeros(size, int)
    np.minimum.at(starts, jobs, instances["upload_start"])
    np.maximum.at(ends, jobs, instances["download_end"])
    starts, ends = starts[jobs], ends[jobs]
    first = np.searchsorted(np.maximum.accumulate(ends), starts, "right")
    return first, np.searchsorted(np.minimum.accumulate(starts[::-1])[::-1], ends)


@kernel
def _eliminate(
    instances: Records, weights: Floats, capacity: Ints, first: Indices, end: Indices
) -> Indices:
    count = len(instances)
    crowding = weights.copy()
    for i in range(count):
        for other in range(first[i], end[i]):
            crowding[i] += weights[other] * conflict(instances[i], instances[other], capacity)
    order = np.empty(count, np.int64)
    least = np.empty(-(-count // BLOCK))
    _find_least(crowding, 0, count, least)
    for rank in range(count):
        block = BLOCK * least.argmin()
        order[rank] = lightest = block + crowding[block : block + BLOCK].argmin()
        crowding[lightest] = np.inf
        for other in range(first[lightest], end[lightest]):
            part = conflict(instances[other], instances[lightest], capacity)
            crowding[other] -= part * weights[lightest]
        _find_least(crowding, first[lightest], end[lightest], least)
    return order


@inline_kernel
def _find_least(values: Floats, first: int, end: int, least: Floats) -> None:
    for block in range(first // BLOCK, -(-end // BLOCK)):
        lowest = np.inf
        for value in values[BLOCK * block : BLOCK * (block + 1)]:
            lowest = min(lowest, value)
        least[block] = lowest


@kernel
def _decompose(
    instances: Records, order: Indices, capacity: Ints, first: Indices, end: Indices
) -> NDArray[np.bool_]:
    """Decompose the weights (lines 1 to 4). Return, in `order`, which had some at their turn."""
    remaining = np.empty(len(order))
    chosen = np.zeros(len(order), np.bool_)
    for i in range(len(order)):
        remaining[i] = instances[i].saving_mj
    for rank in range(len(order)):
        i = order[rank]
        it = instances[i]
        weight = remaining[i]
        # What rounding leaves of a weight that cancels is not weight.
        chosen[rank] = weight > 1e-12 * it.saving_mj
        for other in range(first[i], end[i] if chosen[rank] else 0):
            if instances[other].job == it.job:
                remaining[other] -= weight
            else:
                remaining[other] -= weight * conflict(it, instances[other], capacity)
    return chosen


@kernel
def _unwind(
    mec: Mec, ordered: Records, chosen: NDArray[np.bool_], load: Floats, jobs: int
) -> NDArray[np.bool_]:
    """Go back, and keep each chosen instance that leaves the schedule feasible (line 6)."""
    kept = np.zeros(len(ordered), np.bool_)
    scheduled = np.zeros(jobs, np.bool_)
    for i in range(len(ordered) - 1, -1, -1):
        if chosen[i] and not scheduled[ordered[i].job] and fits(mec, load, ordered[i]):
            occupy(load, ordered[i], 1.0)
            kept[i] = scheduled[ordered[i].job] = True
    return kept
