"""Column generation with a first-order master: the augmented Lagrangian method.

Overload raises a slot's price at once, and the multipliers remember it. Jobs shift weight
towards their cheapest columns, and pricing supplies new ones. Prices and weights converge
together, so this alone usually certifies the default gap.
"""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.lp.bounds import Interval
from emjs_core.lp.certificate import price_jobs
from emjs_core.lp.pool import Market, Pool, local_pool, rebalance, renew_columns, support
from emjs_core.lp.pricing import accumulate, best_instance
from emjs_core.lp.workspace import Workspace
from emjs_core.model.arrays import Floats, Problem, Records, total_mj

CROWD = 200
"""More jobs than this are priced in turns."""
PRICINGS_PER_ROUND = 6
PASSES_PER_PRICING = 6
MULTIPLIER_STEP = 0.4
CROWDS_MULTIPLIER_STEP = 0.1
"""Smaller, or overload keeps swinging somewhere along a long horizon."""
AVERAGING = 0.1
FIRST_STIFFNESS = 0.25
"""In units of the jobs' local energy per slot of lifetime."""
LINK_STIFFNESS = 0.6
"""Relative to a server's."""
STIFFNESS_STEP = 1.3
STIFFNESS_RANGE = (0.01, 1000.0)


class Tables(NamedTuple):
    """The prices as last read from the market, and room for pricing by them."""

    prices: Floats
    average: Floats
    """A moving average of the prices, which proves a tighter bound than they do."""
    sums: Floats
    offers: Records


class Ascent:
    """Narrows an interval, a round at a time."""

    def __init__(self, interval: Interval) -> None:
        self.interval = interval
        jobs, capacity = interval.problem.jobs, interval.problem.mec.capacity
        lifetimes = jobs["deadline"] - jobs["release"] + 1.0
        stiffness = FIRST_STIFFNESS * interval.upper_mj / lifetimes.sum() / capacity**2.0
        stiffness[: len(interval.problem.mec.rate_mb_s)] *= LINK_STIFFNESS
        zeros = np.zeros_like(interval.prices)
        self.market = Market(zeros - (stiffness * capacity)[:, None], zeros, stiffness)
        self.pool = local_pool(len(jobs))
        self.tables = Tables(zeros.copy(), zeros.copy(), interval.sums, interval.offers.copy())
        self.stiffened = 1.0

    def run_round(self) -> None:
        """Advance, offer the prices and weights to the interval, and tune the stiffness."""
        interval = self.interval
        _advance(interval.problem, self.pool, self.market, self.tables, interval.workspace)
        interval.offer_prices(self.tables.average)
        interval.offer_prices(self.tables.prices)
        instances, weights = support(self.pool)
        wanted_mj = total_mj(instances, weights)
        overload_mj = wanted_mj - interval.offer_weights(instances, weights)
        # A stiff market keeps the weights feasible; a soft one lets the prices settle.
        shortfall_mj = interval.upper_mj - wanted_mj
        if overload_mj > 2 * shortfall_mj:
            self._stiffen(STIFFNESS_STEP)
        elif overload_mj < shortfall_mj / 2:
            self._stiffen(1 / STIFFNESS_STEP)

    def _stiffen(self, factor: float) -> None:
        if STIFFNESS_RANGE[0] < self.stiffened * factor < STIFFNESS_RANGE[1]:
            pressure, multipliers, stiffness = self.market
            pressure[:] = multipliers + factor * (pressure - multipliers)
            stiffness *= factor
            self.stiffened *= factor


@leaf_kernel
def _advance(problem: Problem, pool: Pool, market: Market, tables: Tables, work: Workspace) -> None:
    for _ in range(PRICINGS_PER_ROUND):
        if len(problem.jobs) <= CROWD:
            price_jobs(problem, tables.prices, tables.sums, work, tables.offers)
        else:
            _price_in_turns(problem, pool, market, tables, work)
        trade(pool, market, tables, PASSES_PER_PRICING)


@leaf_kernel
def _price_in_turns(
    problem: Problem, pool: Pool, market: Market, tables: Tables, work: Workspace
) -> None:
    """Let each job take up its offer before the next is priced, or all rush to one server."""
    sums, offers = tables.sums, tables.offers
    accumulate(tables.prices, sums)
    for job in range(len(offers)):
        offer, own = offers[job], slice(job, job + 1)
        if best_instance(problem, job, sums, None, work, offer) == 0:
            offer.saving_mj = 0.0
            continue
        alone = Pool(pool.columns[own], pool.weights[own], pool.counts[own], pool.worth)
        renew_columns(alone, offers[own])
        rebalance(alone, market)
        for machine in (offer.uplink, offer.server, offer.downlink):
            running = 0.0
            for slot in range(sums.shape[1]):
                sums[machine, slot] = running
                running += max(market.pressure[machine, slot], 0.0)


@leaf_kernel
def trade(pool: Pool, market: Market, tables: Tables, passes: int) -> None:
    """Add the offers to the pool, let weights and prices answer each other, and read the prices."""
    step = MULTIPLIER_STEP if len(pool.counts) <= CROWD else CROWDS_MULTIPLIER_STEP
    renew_columns(pool, tables.offers)
    for _ in range(passes):
        rebalance(pool, market)
        _update_multipliers(market, step)
    _read_prices(market, tables)


@inline_kernel
def _update_multipliers(market: Market, step: float) -> None:
    for machine in range(len(market.pressure)):
        pressure, multipliers = market.pressure[machine], market.multipliers[machine]
        for slot in range(len(pressure)):
            change = step * (max(pressure[slot], 0.0) - multipliers[slot])
            multipliers[slot] += change
            pressure[slot] += change
            # Left to decay, an idle slot's multiplier would become subnormal, and slow.
            multipliers[slot] = multipliers[slot] if multipliers[slot] > 1e-100 else 0.0


@inline_kernel
def _read_prices(market: Market, tables: Tables) -> None:
    for machine in range(len(market.pressure)):
        prices, average = tables.prices[machine], tables.average[machine]
        for slot in range(len(prices)):
            prices[slot] = max(market.pressure[machine, slot], 0.0)
            average[slot] += AVERAGING * (prices[slot] - average[slot])
