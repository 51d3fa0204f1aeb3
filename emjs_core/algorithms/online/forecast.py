"""What a slot is likely to be worth to jobs that have not been released yet."""

import math
from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, record_type

SEEN = record_type("jobs local_mj slots last_release rate_per_s", "")
"""Totals over the jobs seen: their number, local energy and lifetimes; and their recent rate."""


class Tuning(NamedTuple):
    """How prices are put to use. Times are shares of the mean lifetime of the jobs seen."""

    ramp: float
    """Prices rise from nothing over this time from now: no later job can use the near slots."""
    floor: float
    """A price on everything, rising with time, so that ties go to small and early placements."""
    step: float
    """How fast an estimate follows the demand."""
    memory: float = 1.0
    """Over this time, an arrival's weight in the recent rate falls to 1/e."""
    scale: float = 1.0
    """A factor on lasting prices, for a machine that is half booked over the next lifetime."""
    crowding: float = 0.0
    """By how much that factor rises from an empty machine to a full one."""


class Forecast(NamedTuple):
    """Learned prices by machine and slot; or, if there are none, an estimate by machine.

    With lasting prices, the estimate is those at the recent rate of arrival.
    """

    learned: Floats
    is_learned: bool
    rates_per_s: Floats
    """Those of the lasting prices; empty if there are none."""
    by_rate: Floats
    """The lasting prices, by machine and rate."""
    estimate: Floats
    seen: Records
    """An array of one `SEEN`."""
    tuning: Tuning


@kernel
def price_sums(problem: Problem, forecast: Forecast, now: int, end: int, sums: Floats) -> None:
    """Accumulate in `sums` the prices of slots `now` to `end`."""
    seen, tuning = forecast.seen[0], forecast.tuning
    lifetime, density = seen.slots / seen.jobs, seen.local_mj / seen.slots
    for machine in range(len(sums)):
        floor, running = tuning.floor * density / problem.mec.capacity[machine], 0.0
        for slot in range(now, end + 2):
            sums[machine, slot] = running
            price, ahead = forecast.estimate[machine], (slot - now + 1) / lifetime
            if forecast.is_learned:
                price = forecast.learned[machine, slot] if slot < forecast.learned.shape[1] else 0.0
            running += price * min(1.0, ahead / tuning.ramp) + floor * (1 + ahead)


@kernel
def observe(problem: Problem, forecast: Forecast, first: int, now: int, sums: Floats) -> None:
    """Take note of the jobs from `first` on. `sums` is scratch.

    Without learned prices, an estimate is dual descent: it rises with what jobs would take of an
    empty machine at the current prices, and falls with the time that passes.
    """
    seen, estimate, capacity = forecast.seen[0], forecast.estimate, problem.mec.capacity
    elapsed, end = now - seen.last_release if seen.jobs else 0.0, now
    seen.last_release = now
    for job in problem.jobs[first:]:
        seen.jobs += 1
        seen.local_mj += job.local_mj
        seen.slots += job.deadline - job.release + 1
        end = max(end, job.deadline)
    if forecast.is_learned:
        return
    if len(forecast.rates_per_s):
        _follow_rate(forecast, len(problem.jobs) - first, elapsed, problem.mec.slot_ms)
        return
    price_sums(problem, forecast, now, end, sums)
    step = forecast.tuning.step * seen.local_mj * seen.jobs / seen.slots**2
    work, wanted = workspace_for(problem), np.zeros(1, INSTANCE)[0]
    for machine in range(len(estimate)):
        estimate[machine] = max(0.0, estimate[machine] - step * elapsed / capacity[machine])
    for index in range(first, len(problem.jobs)):
        if best_instance(problem, index, sums, None, work, wanted) > 0:
            share = wanted.units / capacity[wanted.server] ** 2
            estimate[wanted.uplink] += step * (wanted.upload_end - wanted.upload_start)
            estimate[wanted.server] += step * (wanted.process_end - wanted.process_start) * share
            estimate[wanted.downlink] += step * (wanted.download_end - wanted.download_start)


@inline_kernel
def _follow_rate(forecast: Forecast, arrivals: int, elapsed: float, slot_ms: float) -> None:
    """Update the recent rate of arrival, and interpolate the lasting prices at it."""
    seen, rates, prices = forecast.seen[0], forecast.rates_per_s, forecast.by_rate
    memory = forecast.tuning.memory * seen.slots / seen.jobs
    seen.rate_per_s *= math.exp(-elapsed / memory)
    seen.rate_per_s += arrivals * (1 - math.exp(-1 / memory)) * 1000 / slot_ms
    low = 0
    while low + 1 < len(rates) and rates[low + 1] <= seen.rate_per_s:
        low += 1
    high, part = min(low + 1, len(rates) - 1), 0.0
    if high > low:
        part = max(0.0, seen.rate_per_s - rates[low]) / (rates[high] - rates[low])
    for machine in range(len(prices)):
        price = (1 - part) * prices[machine, low] + part * prices[machine, high]
        forecast.estimate[machine] = price


@kernel
def follow_load(problem: Problem, forecast: Forecast, now: int, load: Floats) -> None:
    """After `observe`, raise the lasting prices of busy machines, and lower those of idle ones."""
    seen, tuning = forecast.seen[0], forecast.tuning
    slots = math.ceil(seen.slots / seen.jobs)
    for machine in range(len(load) if len(forecast.rates_per_s) else 0):
        booked = load[machine, now : now + slots].sum() / (slots * problem.mec.capacity[machine])
        forecast.estimate[machine] *= max(0.0, tuning.scale + tuning.crowding * (booked - 0.5))
