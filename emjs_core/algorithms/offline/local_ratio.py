"""The rounding behind SortSched (Algorithm 3) and SortAll: an order, then FracLR (Algorithm 4)."""

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats, Mec, Problem, Records, horizon_of, shared_slots
from emjs_core.model.load import empty_table, fits, occupy

Indices = NDArray[np.int64]


def round_by_local_ratio(problem: Problem, instances: Records, weights: Floats) -> Records:
    """Return a feasible subset of a fractional solution's instances."""
    return frac_lr(problem, instances[elimination_order(instances, weights)])


def frac_lr(problem: Problem, ordered: Records) -> Records:
    """FracLR, with a stack in place of the recursion."""
    load = empty_table(problem.mec, horizon_of(problem))
    return ordered[_unwind(problem.mec, ordered, _decompose(ordered), load, len(problem.jobs))]


@inline_kernel
def are_neighbours(a: Records, b: Records) -> bool:
    """Return whether instances of two different jobs overlap on some machine."""
    upload, process, download = shared_slots(a, b)
    return a.job != b.job and upload + process + download > 0


@kernel
def elimination_order(instances: Records, weights: Floats) -> Indices:
    """Lines 2 to 5: again and again, remove the instance with the lightest neighbourhood."""
    count = len(instances)
    crowding = weights.copy()
    for i in range(count):
        for other in range(count):
            crowding[i] += weights[other] * are_neighbours(instances[i], instances[other])
    order = np.empty(count, np.int64)
    for rank in range(count):
        order[rank] = lightest = crowding.argmin()
        crowding[lightest] = np.inf
        for other in range(count):
            if are_neighbours(instances[lightest], instances[other]):
                crowding[other] -= weights[lightest]
    return order


@kernel
def _decompose(ordered: Records) -> NDArray[np.bool_]:
    """Lines 1 to 4, the way down. Return which instances still had weight at their turn."""
    remaining = np.empty(len(ordered))
    for i in range(len(ordered)):
        remaining[i] = ordered[i].saving_mj
    chosen = np.zeros(len(ordered), np.bool_)
    for i in range(len(ordered)):
        # What rounding leaves of a weight that cancels is not weight.
        chosen[i] = remaining[i] > 1e-12 * ordered[i].saving_mj
        for later in range(i + 1, len(ordered) if chosen[i] else 0):
            if ordered[later].job == ordered[i].job or are_neighbours(ordered[i], ordered[later]):
                remaining[later] -= remaining[i]
    return chosen


@kernel
def _unwind(
    mec: Mec, ordered: Records, chosen: NDArray[np.bool_], load: Floats, jobs: int
) -> NDArray[np.bool_]:
    """Line 6, the way back: keep each chosen instance that leaves the schedule feasible."""
    kept, scheduled = np.zeros(len(ordered), np.bool_), np.zeros(jobs, np.bool_)
    for i in range(len(ordered) - 1, -1, -1):
        if chosen[i] and not scheduled[ordered[i].job] and fits(mec, load, ordered[i]):
            occupy(load, ordered[i], 1.0)
            kept[i] = scheduled[ordered[i].job] = True
    return kept
