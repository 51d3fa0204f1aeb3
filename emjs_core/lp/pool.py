"""Each job's current columns, and the step that shifts weight between two of them."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.model.arrays import INSTANCE, Floats, Ints, Records, shared_slots
from emjs_core.model.load import add_to_slots, positive_sum

COLUMNS_PER_JOB = 64
SHIFTS_PER_VISIT = 2


class Pool(NamedTuple):
    """Columns and weights by job. Column 0 is empty: it stands for running locally."""

    columns: Records
    weights: Floats
    counts: Ints
    worth: Floats
    """Scratch: one job's columns' savings less their prices."""


class Market(NamedTuple):
    """Prices that follow the load: `max(0, pressure)` per unit, by machine and slot.

    `pressure` is kept equal to `multipliers + stiffness * (load - capacity)`.
    """

    pressure: Floats
    multipliers: Floats
    stiffness: Floats
    """By machine."""


def local_pool(jobs: int) -> Pool:
    """Return the pool in which every job runs locally."""
    shape = (jobs, COLUMNS_PER_JOB)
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
def renew_columns(pool: Pool, offers: Records) -> None:
    """Drop the columns that have no weight, and add each job's offer if it is new."""
    for job in range(len(offers)):
        count, is_new = 1, offers[job].saving_mj > 0
        for k in range(1, pool.counts[job]):
            if pool.weights[job, k] > 0:
                pool.columns[job, count] = pool.columns[job, k]
                pool.weights[job, count] = pool.weights[job, k]
                is_new &= not _is_same(pool.columns[job, count], offers[job])
                count += 1
        if is_new and count < COLUMNS_PER_JOB:
            pool.columns[job, count], pool.weights[job, count] = offers[job], 0.0
            count += 1
        pool.counts[job] = count


@leaf_kernel
def rebalance(pool: Pool, market: Market) -> None:
    """Visit each job, and shift weight from its worst column in use to its best."""
    for job in range(len(pool.counts)):
        columns, weights, count = pool.columns[job], pool.weights[job], pool.counts[job]
        for k in range(count):
            pool.worth[k] = _worth(market, columns[k])
        for shift in range(SHIFTS_PER_VISIT):
            worst, best = _extremes(pool.worth, weights, count)
            if shift > 0 and worst != best:
                pool.worth[worst] = _worth(market, columns[worst])
                pool.worth[best] = _worth(market, columns[best])
            gain = pool.worth[best] - pool.worth[worst]
            if gain <= 0:
                break
            step = min(weights[worst], gain / _curvature(market, columns[worst], columns[best]))
            weights[worst] -= step
            weights[best] += step
            press(market, columns[worst], -step)
            press(market, columns[best], step)
            pool.worth[worst] = pool.worth[best] = pool.worth[best] - gain / 2


@inline_kernel
def _is_same(a: Records, b: Records) -> bool:
    return (
        (a.process_start, a.server, a.units) == (b.process_start, b.server, b.units)
        and (a.upload_start, a.uplink, a.upload_ring) == (b.upload_start, b.uplink, b.upload_ring)
        and (a.download_start, a.downlink) == (b.download_start, b.downlink)
        and a.download_ring == b.download_ring
    )


@inline_kernel
def _extremes(worth: Floats, weights: Floats, count: int) -> tuple[int, int]:
    worst = best = 0
    least, most = np.inf, -np.inf
    for k in range(count):
        if worth[k] > most:
            best, most = k, worth[k]
        if weights[k] > 0 and worth[k] < least:
            worst, least = k, worth[k]
    return worst, best


@inline_kernel
def _worth(market: Market, it: Records) -> float:
    upload = positive_sum(market.pressure, it.uplink, it.upload_start, it.upload_end)
    process = positive_sum(market.pressure, it.server, it.process_start, it.process_end)
    download = positive_sum(market.pressure, it.downlink, it.download_start, it.download_end)
    return it.saving_mj - upload - it.units * process - download


@inline_kernel
def press(market: Market, it: Records, weight: float) -> None:
    """Add `weight` of an instance to the load that the prices follow."""
    pressure, stiffness = market.pressure, market.stiffness
    upload, download = weight * stiffness[it.uplink], weight * stiffness[it.downlink]
    process = weight * stiffness[it.server] * it.units
    add_to_slots(pressure, it.uplink, it.upload_start, it.upload_end, upload)
    add_to_slots(pressure, it.server, it.process_start, it.process_end, process)
    add_to_slots(pressure, it.downlink, it.download_start, it.download_end, download)


@inline_kernel
def _curvature(market: Market, a: Records, b: Records) -> float:
    """Return how fast, at most, the gain shrinks as weight moves from `a` to `b`."""
    return max(_product(market, a, a) + _product(market, b, b) - 2 * _product(market, a, b), 1e-300)


@inline_kernel
def _product(market: Market, a: Records, b: Records) -> float:
    upload, process, download = shared_slots(a, b)
    radio = upload * market.stiffness[a.uplink] + download * market.stiffness[a.downlink]
    return radio + process * market.stiffness[a.server] * a.units * b.units
