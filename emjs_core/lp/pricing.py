"""Pricing finds a job's best instance under given prices, in time linear in its lifetime.

Column generation prices with no `load`. Given one, the same program finds the cheapest
placement in the capacity that is still free.
"""

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import WIDTH, keep, lowest, minimum, read, repeat
from emjs_core.lp.transfers import (
    expect_forwarding,
    span_at,
    tabulate_at,
    tabulate_downloads,
    tabulate_uploads,
    trace_download,
    trace_upload,
)
from emjs_core.lp.workspace import ARRIVAL, DEPARTURE, Workspace
from emjs_core.model.arrays import Floats, Problem, Records, saving_mj, set_processing
from emjs_core.model.load import cell, earliest_fit


@leaf_kernel
def accumulate(prices: Floats, sums: Floats) -> None:
    """Set `sums[machine, slot]` to the total price of the machine's earlier slots."""
    for machine in range(prices.shape[0]):
        running = 0.0
        for slot in range(prices.shape[1]):
            sums[machine, slot] = running
            running += prices[machine, slot]


def accumulated(prices: Floats) -> Floats:
    """Return a new table of what `accumulate` computes."""
    sums = np.empty_like(prices)
    accumulate(prices, sums)
    return sums


@leaf_kernel
def best_instance(
    problem: Problem,
    index: int,
    sums: Floats,
    load: Floats | None,
    work: Workspace,
    instance: Records,
) -> float:
    """Fill in the instance of job `index` with the largest saving less price, and return that.

    `sums` accumulates prices per unit and slot. With no instance that is worth more than its
    price, return 0 and leave `instance` alone.
    """
    job = problem.jobs[index]
    if load is None:
        expect_forwarding(problem, job)
    if not (
        tabulate_uploads(problem, job, sums, load, work)
        and tabulate_downloads(problem, job, sums, load, work)
    ):
        return 0.0
    best_cost, best_host, best_option, best_first = job.local_mj, -1, -1, -1
    for host_index in range(job.first_host, job.end_host):
        host = problem.hosts[host_index]
        arrival, departure = span_at(problem, job, host, work)
        tabulated = False
        for option_index in range(host.first_option, host.end_option):
            option = problem.options[option_index]
            latest = departure - option.slots - option.wait
            first, last = _open_starts(problem, host, option, load, arrival, latest)
            while first <= last:
                if not tabulated:
                    tabulate_at(problem, job, host, work, arrival, departure)
                    tabulated = True
                cost = _lowest_cost(job, host, option, sums, work, first, last)
                if cost < best_cost:
                    best_cost, best_first = cost, first
                    best_host, best_option = host_index, option_index
                first, last = _open_starts(problem, host, option, load, last + 1, latest)
    if best_host < 0:
        return 0.0
    host = problem.hosts[best_host]
    option = problem.options[best_option]
    start = _start_that_costs(problem, job, host, option, sums, work, best_first, best_cost)
    instance.job = index
    set_processing(instance, host, option, start)
    upload = trace_upload(problem, job, host, work, instance)
    download = trace_download(
        problem, job, host, work, instance, instance.process_end + option.wait
    )
    instance.saving_mj = saving_mj(job, upload, download)
    return job.local_mj - best_cost if instance.saving_mj > 0 else 0.0


@inline_kernel
def _open_starts(
    problem: Problem, host: Records, option: Records, load: Floats | None, first: int, last: int
) -> tuple[int, int]:
    """Return the first unbroken range of starts in `first..last` at which an option has room."""
    if load is None:
        return first, last
    limit = problem.mec.capacity[host.machine] - option.units
    first = end = earliest_fit(load, host.machine, limit, first, last, option.slots)
    while end < last and cell(load, host.machine, end + option.slots) <= limit:
        end += 1
    return first, min(end, last)


@inline_kernel
def _costs_from(
    job: Records, host: Records, option: Records, sums: Floats, work: Workspace, start: int
) -> Floats:
    """Return, in lanes, the whole cost of processing from `start` and the following slots."""
    end = start + option.slots
    price = read(sums, host.machine, end) - read(sums, host.machine, start)
    arrival = read(work.at_server, ARRIVAL, start - job.release)
    departure = read(work.at_server, DEPARTURE, end + option.wait - job.release)
    return arrival + departure + repeat(option.units) * price


@inline_kernel
def _lowest_cost(
    job: Records,
    host: Records,
    option: Records,
    sums: Floats,
    work: Workspace,
    first: int,
    last: int,
) -> float:
    best = repeat(np.inf)
    for start in range(first, last + 1, WIDTH):
        costs = _costs_from(job, host, option, sums, work, start)
        best = keep(minimum(best, costs), last + 1 - start, best)
    return lowest(best)


@inline_kernel
def _start_that_costs(
    problem: Problem,
    job: Records,
    host: Records,
    option: Records,
    sums: Floats,
    work: Workspace,
    start: int,
    cost: float,
) -> int:
    """Find again where the scan from `start` met `cost`: scans keep no position, for speed."""
    arrival, departure = span_at(problem, job, host, work)
    tabulate_at(problem, job, host, work, arrival, departure)
    while _lowest_cost(job, host, option, sums, work, start, start) != cost:
        start += 1
    return start
