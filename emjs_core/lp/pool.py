"""The pool holds each job's current columns, and shifts weight between two of them."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.compiled.lanes import prefetch
from emjs_core.model.arrays import INSTANCE, Floats, Ints, Records, shared_slots
from emjs_core.model.load import add_to_slots, positive_sum

SHIFTS_PER_VISIT = 2
JOBS_AHEAD = 3


class Pool(NamedTuple):
    """A pool has columns and weights by job. Column 0 is empty: it stands for running locally."""

    columns: Records
    weights: Floats
    counts: Ints
    gains: Floats
    """This is scratch for the reduced gains, saving less price, of one job's columns."""


class Lagrangian(NamedTuple):
    """In the augmented Lagrangian, a unit's price is `max(0, shifted)`, by machine and slot.

    `shifted` is kept equal to `multipliers + penalty * (load - capacity)`.
    """

    shifted: Floats
    multipliers: Floats
    penalty: Floats
    """Each machine has its own penalty on overload."""


def local_pool(jobs: int, columns: int) -> Pool:
    """Return the pool in which every job runs locally, and has room for this many columns."""
    shape = (jobs, columns)
    weights = np.zeros(shape)
    weights[:, 0] = 1
    return Pool(np.zeros(shape, INSTANCE), weights, np.ones(jobs, np.int32), np.zeros(shape[1]))


@kernel
def support(pool: Pool) -> tuple[Records, Floats]:
    """Return the instances that have weight, and their weights."""
    instances, weights = np.empty(pool.counts.sum(), INSTANCE), np.empty(pool.counts.sum())
    found = 0
    for job in range(len(pool.counts)):
        for k in range(1, pool.counts[job]):
            if pool.weights[job, k] > 0:
                instances[found], weights[found] = pool.columns[job, k], pool.weights[job, k]
                found += 1
    return instances[:found], weights[:found]


@leaf_kernel
def renew_columns(pool: Pool, entering: Records) -> None:
    """Drop the columns that have no weight, and add each job's entering one if it is new."""
    for job in range(len(entering)):
        prefetch_columns(pool, job + JOBS_AHEAD)
        count = 1
        is_new = entering[job].saving_mj > 0
        for k in range(1, pool.counts[job]):
            if pool.weights[job, k] > 0:
                pool.columns[job, count] = pool.columns[job, k]
                pool.weights[job, count] = pool.weights[job, k]
                is_new &= not is_same(pool.columns[job, count], entering[job])
                count += 1
        if is_new and count < len(pool.gains):
            pool.columns[job, count], pool.weights[job, count] = entering[job], 0.0
            count += 1
        pool.counts[job] = count


@leaf_kernel
def rebalance(pool: Pool, lagrangian: Lagrangian) -> None:
    """Visit each job, and shift weight from its worst column in use to its best."""
    for job in range(len(pool.counts)):
        prefetch_columns(pool, job + JOBS_AHEAD)
        columns = pool.columns[job]
        weights = pool.weights[job]
        count = pool.counts[job]
        for k in range(count):
            pool.gains[k] = _reduced_gain(lagrangian, columns[k])
        for shift in range(SHIFTS_PER_VISIT):
            worst, best = _extremes(pool.gains, weights, count)
            if shift > 0 and worst != best:
                pool.gains[worst] = _reduced_gain(lagrangian, columns[worst])
                pool.gains[best] = _reduced_gain(lagrangian, columns[best])
            gain = pool.gains[best] - pool.gains[worst]
            if gain <= 0:
                break
            step = min(weights[worst], gain / _curvature(lagrangian, columns[worst], columns[best]))
            weights[worst] -= step
            weights[best] += step
            add_load(lagrangian, columns[worst], -step)
            add_load(lagrangian, columns[best], step)
            pool.gains[worst] = pool.gains[best] = pool.gains[best] - gain / 2


@inline_kernel
def prefetch_columns(pool: Pool, job: int) -> None:
    """Fetch a job's columns ahead of their use. The processor cannot foresee so short a run."""
    if job < len(pool.counts):
        for k in range(pool.counts[job]):
            prefetch(pool.columns, job, k)
            prefetch(pool.weights, job, k)


@inline_kernel
def is_same(a: Records, b: Records) -> bool:
    """Return whether two instances of one job are equal."""
    return (
        (a.process_start, a.server, a.units) == (b.process_start, b.server, b.units)
        and (a.upload_start, a.uplink, a.upload_ring) == (b.upload_start, b.uplink, b.upload_ring)
        and (a.download_start, a.downlink) == (b.download_start, b.downlink)
        and (a.download_ring, a.mode) == (b.download_ring, b.mode)
    )


@inline_kernel
def _extremes(gains: Floats, weights: Floats, count: int) -> tuple[int, int]:
    worst = best = 0
    least, most = np.inf, -np.inf
    for k in range(count):
        if gains[k] > most:
            best, most = k, gains[k]
        if weights[k] > 0 and gains[k] < least:
            worst, least = k, gains[k]
    return worst, best


@inline_kernel
def _reduced_gain(lagrangian: Lagrangian, column: Records) -> float:
    shifted = lagrangian.shifted
    upload = positive_sum(shifted, column.uplink, column.upload_start, column.upload_end)
    process = positive_sum(shifted, column.server, column.process_start, column.process_end)
    download = positive_sum(shifted, column.downlink, column.download_start, column.download_end)
    return column.saving_mj - upload - column.units * process - download


@inline_kernel
def add_load(lagrangian: Lagrangian, column: Records, weight: float) -> None:
    """Add `weight` of an instance to the load that the prices follow."""
    shifted = lagrangian.shifted
    penalty = lagrangian.penalty
    upload, download = weight * penalty[column.uplink], weight * penalty[column.downlink]
    process = weight * penalty[column.server] * column.units
    add_to_slots(shifted, column.uplink, column.upload_start, column.upload_end, upload)
    add_to_slots(shifted, column.server, column.process_start, column.process_end, process)
    add_to_slots(shifted, column.downlink, column.download_start, column.download_end, download)


@inline_kernel
def _curvature(lagrangian: Lagrangian, a: Records, b: Records) -> float:
    """Return how fast, at most, the gain shrinks as weight moves from `a` to `b`."""
    return max(
        _product(lagrangian, a, a) + _product(lagrangian, b, b) - 2 * _product(lagrangian, a, b),
        1e-300,
    )


@inline_kernel
def _product(lagrangian: Lagrangian, a: Records, b: Records) -> float:
    upload, process, download = shared_slots(a, b)
    radio = upload * lagrangian.penalty[a.uplink] + download * lagrangian.penalty[a.downlink]
    return radio + process * lagrangian.penalty[a.server] * a.units * b.units
