"""A forecast says what a slot is likely to be worth to jobs that are not released yet."""

import math
from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.prices.prices import Prices, checked_table
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Ints, Problem, Records, record_type
from emjs_core.model.load import machines_of

SEEN = record_type("jobs local_mj slots last_release rate_per_s", "")
"""This sums up the jobs seen so far.

jobs, local_mj, slots
    Their number, and the totals of their local energies and of their lifetimes.
last_release, rate_per_s
    The slot in which the last was released, and the recent rate of arrival.
"""


class Tuning(NamedTuple):
    """A tuning says how prices are used. Times are shares of the mean lifetime of the jobs seen."""

    ramp: float
    """Prices rise from nothing over this time from now: no later job can use the near slots."""
    floor: float
    """This price on everything rises with time, so that ties go to small and early placements."""
    step: float
    """This sets how fast an estimate follows the demand."""
    memory: float = 1.0
    """Over this time, an arrival's weight in the recent rate falls to 1/e."""
    scale: float = 1.0
    """Sustained prices are multiplied by this on a machine half booked over the next lifetime."""
    crowding: float = 0.0
    """That factor rises by this much from an empty machine to a full one."""
    everywhere: bool = False
    """Prices are wanted for all machines, and not only for those that the jobs can use."""


WITH_ESTIMATED = Tuning(ramp=0.07, floor=0.6, step=0.7)
"""The ramp must be short. An estimate rises until the demand fits, and a long ramp hides it from
short jobs. So it would go on rising for seconds, and turn long jobs away from idle servers."""
WITH_LEARNED = Tuning(ramp=0.1, floor=0.1, step=0.0)
WITH_SUSTAINED = Tuning(ramp=0.5, floor=0.2, step=0.0, memory=0.25, scale=1.25, crowding=1.2)


def tuning_for(
    prices: Prices | None,
    estimated: Tuning = WITH_ESTIMATED,
    learned: Tuning = WITH_LEARNED,
    sustained: Tuning = WITH_SUSTAINED,
) -> Tuning:
    """Return the one of three tunings that suits these prices. The defaults are `priced`'s."""
    if prices is None:
        return estimated
    return sustained if prices.sustained else learned


class Forecast(NamedTuple):
    """A forecast holds `Prices` as kernels read them, and adapts them to the jobs seen so far.

    Any online algorithm can keep one: `forecast_for` begins it, and `update_prices` advances it.
    """

    by_slot: Floats
    uses_slots: bool
    """If this is set, prices are read from `by_slot`, and else from `estimate`."""
    rates_per_s: Floats
    by_rate: Floats
    estimate: Floats
    """Each machine's price follows `by_rate` at the recent rate or, without that, the demand."""
    seen: Records
    """This is an array of one `SEEN`."""
    listed: np.ndarray
    """This is scratch, with a flag for each machine."""
    tuning: Tuning


def forecast_for(prices: Prices | None, machines: int, tuning: Tuning) -> Forecast:
    """Return the forecast before the first job. Without `prices`, it estimates them from 0."""
    uses_slots = prices is not None and not prices.sustained
    prices = prices or Prices.for_slots(np.zeros((machines, 0)))
    seen = np.zeros(1, SEEN)
    seen["rate_per_s"] = prices.usual_rate_per_s
    return Forecast(
        by_slot=checked_table(prices.by_slot, machines),
        uses_slots=uses_slots,
        rates_per_s=np.array(prices.rates_per_s, np.float64),
        by_rate=checked_table(prices.by_rate, machines),
        estimate=np.zeros(machines),
        seen=seen,
        listed=np.zeros(machines, bool),
        tuning=tuning,
    )


@kernel
def update_prices(
    problem: Problem,
    forecast: Forecast,
    first_new: int,
    now: int,
    end: int,
    sums: Floats,
    load: Floats,
) -> Ints:
    """Take note of the jobs from `first_new` on, and put the prices up to slot `end` in `sums`.

    Only the machines that the jobs can use are priced, and those are returned. The problem's
    transfers are also kept from starting before `now`.
    """
    for job in problem.jobs:
        for upload in problem.uploads[job.first_upload : job.end_upload]:
            upload.earliest = max(upload.earliest, now)
        for download in problem.downloads[job.first_download : job.end_download]:
            download.earliest = max(download.earliest, now)
    if forecast.tuning.everywhere:
        machines = np.arange(len(sums)).astype(np.int32)
    else:
        machines = machines_of(problem, forecast.listed)
    observe(problem, forecast, machines, first_new, now, sums)
    follow_load(problem, forecast, machines, now, load)
    price_sums(problem, forecast, machines, now, end, sums)
    return machines


@kernel
def price_sums(
    problem: Problem, forecast: Forecast, machines: Ints, now: int, end: int, sums: Floats
) -> None:
    """Accumulate in `sums` the prices of slots `now` to `end`."""
    seen = forecast.seen[0]
    tuning = forecast.tuning
    lifetime = seen.slots / seen.jobs
    density = seen.local_mj / seen.slots
    for machine in machines:
        floor = tuning.floor * density / problem.mec.capacity[machine]
        running = 0.0
        for slot in range(now, end + 2):
            sums[machine, slot] = running
            price = forecast.estimate[machine]
            ahead = (slot - now + 1) / lifetime
            if forecast.uses_slots:
                price = forecast.by_slot[machine, slot] if slot < forecast.by_slot.shape[1] else 0.0
            running += price * min(1.0, ahead / tuning.ramp) + floor * (1 + ahead)


@kernel
def observe(
    problem: Problem, forecast: Forecast, machines: Ints, first: int, now: int, sums: Floats
) -> None:
    """Take note of the jobs from `first` on. `sums` is scratch.

    Without learned prices, an estimate is dual descent: it rises with what jobs would take of an
    empty machine at the current prices, and falls with the time that passes.
    """
    seen = forecast.seen[0]
    estimate = forecast.estimate
    capacity = problem.mec.capacity
    elapsed = now - seen.last_release if seen.jobs else 0.0
    end = now
    seen.last_release = now
    for job in problem.jobs[first:]:
        seen.jobs += 1
        seen.local_mj += job.local_mj
        seen.slots += job.deadline - job.release + 1
        end = max(end, job.deadline)
    if forecast.uses_slots:
        return
    if len(forecast.rates_per_s):
        _follow_rate(forecast, machines, len(problem.jobs) - first, elapsed, problem.mec.slot_ms)
        return
    price_sums(problem, forecast, machines, now, end, sums)
    step = forecast.tuning.step * seen.local_mj * seen.jobs / seen.slots**2
    work = workspace_for(problem)
    found = np.zeros(1, INSTANCE)
    for machine in range(len(estimate)):
        estimate[machine] = max(0.0, estimate[machine] - step * elapsed / capacity[machine])
    for index in range(first, len(problem.jobs)):
        wanted = found[0]  # Taken in the loop, since a record does not keep its array alive.
        if best_instance(problem, index, sums, None, work, wanted) > 0:
            share = wanted.units / capacity[wanted.server] ** 2
            estimate[wanted.uplink] += step * (wanted.upload_end - wanted.upload_start)
            estimate[wanted.server] += step * (wanted.process_end - wanted.process_start) * share
            estimate[wanted.downlink] += step * (wanted.download_end - wanted.download_start)


@inline_kernel
def _follow_rate(
    forecast: Forecast, machines: Ints, arrivals: int, elapsed: float, slot_ms: float
) -> None:
    """Update the recent rate of arrival, and interpolate the sustained prices at it."""
    seen = forecast.seen[0]
    rates = forecast.rates_per_s
    prices = forecast.by_rate
    memory = forecast.tuning.memory * seen.slots / seen.jobs
    seen.rate_per_s *= math.exp(-elapsed / memory)
    seen.rate_per_s += arrivals * (1 - math.exp(-1 / memory)) * 1000 / slot_ms
    low = 0
    while low + 1 < len(rates) and rates[low + 1] <= seen.rate_per_s:
        low += 1
    high = min(low + 1, len(rates) - 1)
    part = 0.0
    if high > low:
        part = max(0.0, seen.rate_per_s - rates[low]) / (rates[high] - rates[low])
    for machine in machines:
        price = (1 - part) * prices[machine, low] + part * prices[machine, high]
        forecast.estimate[machine] = price


@kernel
def follow_load(
    problem: Problem, forecast: Forecast, machines: Ints, now: int, load: Floats
) -> None:
    """After `observe`, raise the sustained prices of busy machines and lower the others'."""
    if len(forecast.rates_per_s) == 0:  # The prices are not sustained ones.
        return
    seen = forecast.seen[0]
    tuning = forecast.tuning
    slots = math.ceil(seen.slots / seen.jobs)
    for machine in machines:
        booked = load[machine, now : now + slots].sum() / (slots * problem.mec.capacity[machine])
        forecast.estimate[machine] *= max(0.0, tuning.scale + tuning.crowding * (booked - 0.5))
