"""The ascent is column generation with a first-order master: the augmented Lagrangian method.

Overload raises a slot's price at once, and the multipliers remember it. Jobs shift weight
towards their cheapest columns, and pricing adds new ones. Prices and weights converge
together, so this alone usually certifies the default gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.lp.bounds import Bounds
from emjs_core.lp.certificate import price_jobs
from emjs_core.lp.pool import (
    Lagrangian,
    Pool,
    local_pool,
    prefetch_columns,
    rebalance,
    renew_columns,
    support,
)
from emjs_core.lp.pricing import accumulate, best_instance
from emjs_core.lp.workspace import Workspace
from emjs_core.model.arrays import Floats, Problem, Records, total_mj
from emjs_core.model.subproblem import Timeline, is_long

MANY_JOBS = 200
"""More jobs than this are priced in turns."""
AVERAGING = 0.1
PENALTY_STEP = 1.3
PENALTY_RANGE = (0.0025, 250.0)
"""The penalty stays in this range, in units of the jobs' local energy per slot of lifetime."""


class AscentSettings(NamedTuple):
    """These settings say how much work a round of the ascent does, and how large its steps are."""

    pricings: int = 6
    """Every job is priced this many times in a round."""
    passes: int = 6
    """Weights and multipliers are updated this many times after each pricing."""
    step: float = 0.4
    """This is the multipliers' step size. More jobs need a smaller one, or overload oscillates."""
    first_penalty: float = 0.25
    link_penalty: float = 0.6
    """The penalty on an uplink or downlink is this multiple of that on a server."""
    columns: int = 64
    """A job has at most this many columns at once. They are most of a large LP's memory."""


USUAL_ASCENT = AscentSettings()
MANY_JOBS_ASCENT = AscentSettings(step=0.1)
WHOLE_SERVERS_ASCENT = AscentSettings(passes=9, step=0.15)
"""These are for the `heavy` LP, where prices are slower to settle than weights."""
LONG_ASCENT = AscentSettings(pricings=5, passes=12, step=0.17, first_penalty=0.6, link_penalty=0.2)


class PriceTables(NamedTuple):
    """The tables hold the prices as last read from the Lagrangian, and room for pricing."""

    prices: Floats
    average: Floats
    """This moving average of the prices proves a tighter bound than they do."""
    sums: Floats
    entering: Records


class Turns(NamedTuple):
    """Jobs are priced in this `order`, and price sums are kept fresh this many `slots` ahead."""

    order: np.ndarray
    slots: int
    block: int = 1
    """The order is that of release, except within blocks of this many slots."""


class Ascent:
    """The ascent tightens the bounds, a round at a time."""

    def __init__(
        self, bounds: Bounds, settings: AscentSettings = USUAL_ASCENT, turns: Turns | None = None
    ) -> None:
        """Without `turns`, the settings are those for few jobs, and larger problems get others."""
        self.bounds = bounds
        jobs = bounds.problem.jobs
        capacity = bounds.problem.mec.capacity
        zeros = np.zeros_like(bounds.prices)
        self.settings, self.turns = (
            (settings, turns) if turns else _settings_and_turns(bounds, settings)
        )
        self.penalty_scale = self.settings.first_penalty
        lifetimes = jobs["deadline"] - jobs["release"] + 1.0
        penalty = self.penalty_scale * bounds.upper_mj / max(lifetimes.sum(), 1) / capacity**2.0
        penalty[: len(bounds.problem.mec.rate_mb_s)] *= self.settings.link_penalty
        self.lagrangian = Lagrangian(zeros - (penalty * capacity)[:, None], zeros, penalty)
        self.pool = local_pool(len(jobs), self.settings.columns)
        self.tables = PriceTables(zeros.copy(), zeros.copy(), bounds.sums, bounds.entering.copy())

    def run_until(self, gap: float, rounds: int, out_of_time: Callable[[], bool]) -> None:
        """Run at most `rounds` rounds."""
        for _ in range(rounds):
            if self.bounds.within(gap) or out_of_time():
                return
            self.run_round()

    def run_round(self) -> None:
        """Advance, try the prices and weights as bounds, and tune the penalty."""
        bounds = self.bounds
        self.advance()
        bounds.try_prices(self.tables.average)
        if self.settings in (USUAL_ASCENT, MANY_JOBS_ASCENT):
            bounds.try_prices(self.tables.prices)
        instances, weights = support(self.pool)
        wanted_mj = total_mj(instances, weights)
        overload_mj = wanted_mj - bounds.try_weights(instances, weights)
        # A high penalty keeps the weights feasible; a low one lets the prices settle.
        shortfall_mj = bounds.upper_mj - wanted_mj
        if overload_mj > 2 * shortfall_mj:
            self._nudge_penalty(PENALTY_STEP)
        elif overload_mj < shortfall_mj / 2:
            self._nudge_penalty(1 / PENALTY_STEP)

    def advance(self) -> None:
        """Do a round's pricings and passes."""
        problem, work = self.bounds.problem, self.bounds.workspace
        state = self.pool, self.lagrangian, self.tables
        if len(problem.jobs) <= MANY_JOBS:
            _advance_few(problem, *state, self.settings, work)
            return
        for _ in range(self.settings.pricings):
            _price_in_turns(problem, *state, self.turns, work)
            primal_dual_steps(*state, self.settings)

    def scale_penalty(self, factor: float) -> None:
        """Multiply the penalty on overload, and keep the multipliers."""
        shifted, multipliers, penalty = self.lagrangian
        shifted -= multipliers
        shifted *= factor
        shifted += multipliers
        penalty *= factor
        self.penalty_scale *= factor

    def _nudge_penalty(self, factor: float) -> None:
        if PENALTY_RANGE[0] < self.penalty_scale * factor < PENALTY_RANGE[1]:
            self.scale_penalty(factor)


def _settings_and_turns(bounds: Bounds, usual: AscentSettings) -> tuple[AscentSettings, Turns]:
    jobs = len(bounds.problem.jobs)
    if is_long(bounds.problem):
        timeline = Timeline(bounds.problem)
        return LONG_ASCENT, Turns(timeline.order, 3 * timeline.lifetime // 2 + 2)
    turns = Turns(np.arange(jobs), bounds.prices.shape[1])
    return usual if jobs <= MANY_JOBS else MANY_JOBS_ASCENT, turns


@leaf_kernel
def _advance_few(
    problem: Problem,
    pool: Pool,
    lagrangian: Lagrangian,
    tables: PriceTables,
    settings: AscentSettings,
    work: Workspace,
) -> None:
    """Price all jobs at the same prices. With so few, a call from Python would cost much."""
    for _ in range(settings.pricings):
        price_jobs(problem, tables.prices, tables.sums, work, tables.entering)
        primal_dual_steps(pool, lagrangian, tables, settings)


@leaf_kernel
def _price_in_turns(
    problem: Problem,
    pool: Pool,
    lagrangian: Lagrangian,
    tables: PriceTables,
    turns: Turns,
    work: Workspace,
) -> None:
    """Price the jobs one by one. Priced at once, they would all choose the same server."""
    sums = tables.sums
    entering = tables.entering
    first = 0
    end = turns.slots
    accumulate(tables.prices, sums)
    for job in turns.order:
        if problem.jobs[job].deadline + 2 > end:
            first = problem.jobs[job].release // turns.block * turns.block
            end = min(first + turns.slots, sums.shape[1])
            for machine in range(len(sums)):
                _sum_prices(lagrangian, machine, first, end, sums)
        prefetch_columns(pool, job + 1)
        column = entering[job]
        own = slice(job, job + 1)
        if best_instance(problem, job, sums, None, work, column) == 0:
            column.saving_mj = 0.0
            continue
        alone = Pool(pool.columns[own], pool.weights[own], pool.counts[own], pool.gains)
        renew_columns(alone, entering[own])
        rebalance(alone, lagrangian)
        for machine in (column.uplink, column.server, column.downlink):
            _sum_prices(lagrangian, machine, first, end, sums)


@inline_kernel
def _sum_prices(lagrangian: Lagrangian, machine: int, first: int, end: int, sums: Floats) -> None:
    running = 0.0
    prices = lagrangian.shifted[machine, first:end]
    own = sums[machine, first:end]
    for slot in range(len(own)):
        own[slot] = running
        running += max(prices[slot], 0.0)


@leaf_kernel
def primal_dual_steps(
    pool: Pool, lagrangian: Lagrangian, tables: PriceTables, settings: AscentSettings
) -> None:
    """Add the entering columns, update weights and multipliers in turn, and read the prices."""
    renew_columns(pool, tables.entering)
    for _ in range(settings.passes):
        rebalance(pool, lagrangian)
        _update_multipliers(lagrangian, settings.step)
    _read_prices(lagrangian, tables)


@inline_kernel
def _update_multipliers(lagrangian: Lagrangian, step: float) -> None:
    for machine in range(len(lagrangian.shifted)):
        shifted, multipliers = lagrangian.shifted[machine], lagrangian.multipliers[machine]
        for slot in range(len(shifted)):
            change = step * (max(shifted[slot], 0.0) - multipliers[slot])
            multipliers[slot] += change
            shifted[slot] += change
            # Left to decay, an idle slot's multiplier would become subnormal, and slow.
            multipliers[slot] = multipliers[slot] if multipliers[slot] > 1e-100 else 0.0


@inline_kernel
def _read_prices(lagrangian: Lagrangian, tables: PriceTables) -> None:
    for machine in range(len(lagrangian.shifted)):
        prices = tables.prices[machine]
        average = tables.average[machine]
        for slot in range(len(prices)):
            prices[slot] = max(lagrangian.shifted[machine, slot], 0.0)
            average[slot] += AVERAGING * (prices[slot] - average[slot])
