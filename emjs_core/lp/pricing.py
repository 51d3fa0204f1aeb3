"""A job's best instance under a price per machine and slot, in time linear in its lifetime.

Column generation prices with no `load`. Given one, the same program finds the cheapest
placement in the capacity that is still free.
"""

from typing import NamedTuple

import numpy as np

from emjs_core.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.lanes import WIDTH, keep, lowest, minimum, read, repeat, write
from emjs_core.model.arrays import (
    NEVER,
    Floats,
    Ints,
    Problem,
    Records,
    forward_slots,
    saving_mj,
    set_download,
    set_processing,
    set_upload,
)
from emjs_core.model.load import SPARE_COLUMNS, earliest_fit

ARRIVAL, DEPARTURE = 0, 1


class Workspace(NamedTuple):
    """Tables for the job being priced. Columns count slots from its release."""

    uploaded: Floats
    """By upload channel: the cheapest upload that is over before each slot."""
    downloaded: Floats
    """By download channel: the cheapest download that starts at or after each slot."""
    at_server: Floats
    """The same at one server, over all channels: rows `ARRIVAL` and `DEPARTURE`."""
    upload_ready: Ints
    """By upload channel: the first slot after its earliest upload."""
    download_due: Ints
    """By download channel: its latest start."""


@kernel
def workspace_for(problem: Problem) -> Workspace:
    """Return tables that are large enough for any of the problem's jobs."""
    channels = slots = 1
    for job in problem.jobs:
        uploads, downloads = (
            job.end_upload - job.first_upload,
            job.end_download - job.first_download,
        )
        channels = max(channels, uploads, downloads)
        slots = max(slots, job.deadline - job.release + 1)
    shape = (channels, slots + SPARE_COLUMNS)
    edges = np.zeros((2, channels), np.int32)
    return Workspace(np.zeros(shape), np.zeros(shape), np.zeros((2, shape[1])), edges[0], edges[1])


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
    if not (
        _tabulate_uploads(problem, job, sums, load, work)
        and _tabulate_downloads(problem, job, sums, load, work)
    ):
        return 0.0
    best_cost, best_host, best_option, best_first = job.local_mj, -1, -1, -1
    for host_index in range(job.first_host, job.end_host):
        host = problem.hosts[host_index]
        arrival, departure = _span_at(problem, job, host, work)
        tabulated = False
        for option_index in range(host.first_option, host.end_option):
            option = problem.options[option_index]
            latest = departure - option.slots
            first, last = _open_starts(problem, host, option, load, arrival, latest)
            while first <= last:
                if not tabulated:
                    _tabulate_at(problem, job, host, work, arrival, departure)
                    tabulated = True
                cost = _lowest_cost(job, host, option, sums, work, first, last)
                if cost < best_cost:
                    best_cost, best_first = cost, first
                    best_host, best_option = host_index, option_index
                first, last = _open_starts(problem, host, option, load, last + 1, latest)
    if best_host < 0:
        return 0.0
    host, option = problem.hosts[best_host], problem.options[best_option]
    start = _start_that_costs(problem, job, host, option, sums, work, best_first, best_cost)
    instance.job = index
    set_processing(instance, host, option, start)
    upload = _trace_upload(problem, job, host, work, instance)
    download = _trace_download(problem, job, host, work, instance)
    instance.saving_mj = saving_mj(job, upload, download)
    return job.local_mj - best_cost if instance.saving_mj > 0 else 0.0


@inline_kernel
def _at(table: Floats, row: int, column: int) -> float:
    """Index without numba's test for negative positions."""
    return table[np.uint64(row), np.uint64(column)]


@inline_kernel
def _transfer_cost(channel: Records, sums: Floats, start: int) -> float:
    price = _at(sums, channel.machine, start + channel.slots) - _at(sums, channel.machine, start)
    return channel.energy_mj + price


@inline_kernel
def _tabulate_uploads(
    problem: Problem, job: Records, sums: Floats, load: Floats | None, work: Workspace
) -> bool:
    any_fits = False
    for row in range(job.end_upload - job.first_upload):
        upload = problem.uploads[job.first_upload + row]
        cheapest, ready, idle_slots = np.inf, NEVER, 0
        first_end = upload.earliest + (upload.slots if load is None else 1)
        for end in range(first_end, upload.latest + upload.slots + 1):
            if load is not None:
                idle_slots = idle_slots + 1 if _at(load, upload.machine, end - 1) == 0 else 0
            if load is None or idle_slots >= upload.slots:
                cost = _transfer_cost(upload, sums, end - upload.slots)
                cheapest, ready = cost if cost < cheapest else cheapest, min(ready, end)
            work.uploaded[row, np.uint64(end - job.release)] = cheapest
        for end in range(upload.latest + upload.slots + 1, job.deadline + 2, WIDTH):
            write(work.uploaded, row, end - job.release, repeat(cheapest))
        work.upload_ready[row] = ready
        any_fits |= ready < NEVER
    return any_fits


@inline_kernel
def _tabulate_downloads(
    problem: Problem, job: Records, sums: Floats, load: Floats | None, work: Workspace
) -> bool:
    any_fits = False
    for row in range(job.end_download - job.first_download):
        download = problem.downloads[job.first_download + row]
        cheapest, due, idle_slots = np.inf, -NEVER, 0
        last_start = download.latest + (0 if load is None else download.slots - 1)
        for start in range(last_start, download.earliest - 1, -1):
            if load is not None:
                idle_slots = idle_slots + 1 if _at(load, download.machine, start) == 0 else 0
            if load is None or idle_slots >= download.slots:
                cost = _transfer_cost(download, sums, start)
                cheapest, due = cost if cost < cheapest else cheapest, max(due, start)
            work.downloaded[row, np.uint64(start - job.release)] = cheapest
        for column in range(download.earliest - job.release):
            work.downloaded[row, column] = cheapest
        work.download_due[row] = due
        any_fits |= due > 0
    return any_fits


@inline_kernel
def _input_delay(problem: Problem, job: Records, host: Records, row: int) -> int:
    return forward_slots(problem.mec, problem.uploads[job.first_upload + row], host, job.input_mb)


@inline_kernel
def _output_delay(problem: Problem, job: Records, host: Records, row: int) -> int:
    download = problem.downloads[job.first_download + row]
    return forward_slots(problem.mec, download, host, job.output_mb)


@inline_kernel
def _span_at(problem: Problem, job: Records, host: Records, work: Workspace) -> tuple[int, int]:
    """Return the input's earliest arrival at a server, and the output's latest departure."""
    arrival, departure = NEVER, -NEVER
    for row in range(job.end_upload - job.first_upload):
        arrival = min(arrival, work.upload_ready[row] + _input_delay(problem, job, host, row))
    for row in range(job.end_download - job.first_download):
        departure = max(departure, work.download_due[row] - _output_delay(problem, job, host, row))
    return arrival, departure


@inline_kernel
def _open_starts(
    problem: Problem, host: Records, option: Records, load: Floats | None, first: int, last: int
) -> tuple[int, int]:
    """Return the first unbroken range of starts in `first..last` at which an option has room."""
    if load is None:
        return first, last
    limit = problem.mec.capacity[host.machine] - option.units
    first = end = earliest_fit(load, host.machine, limit, first, last, option.slots)
    while end < last and _at(load, host.machine, end + option.slots) <= limit:
        end += 1
    return first, min(end, last)


@inline_kernel
def _tabulate_at(
    problem: Problem, job: Records, host: Records, work: Workspace, arrival: int, departure: int
) -> None:
    """Shift every channel's table by its forwarding to one server, and keep the cheapest."""
    table, first, end = work.at_server, arrival - job.release, departure - job.release + 1
    for column in range(first, end + WIDTH, WIDTH):
        write(table, ARRIVAL, column, repeat(np.inf))
        write(table, DEPARTURE, column, repeat(np.inf))
    for row in range(job.end_upload - job.first_upload):
        delay = _input_delay(problem, job, host, row)
        for column in range(work.upload_ready[row] + delay - job.release, end, WIDTH):
            shifted = read(work.uploaded, row, column - delay)
            write(table, ARRIVAL, column, minimum(read(table, ARRIVAL, column), shifted))
    for row in range(job.end_download - job.first_download):
        delay = _output_delay(problem, job, host, row)
        row_end = work.download_due[row] - delay - job.release + 1
        for column in range(first, row_end, WIDTH):
            old = read(table, DEPARTURE, column)
            shifted = read(work.downloaded, row, column + delay)
            write(table, DEPARTURE, column, keep(minimum(old, shifted), row_end - column, old))


@inline_kernel
def _costs_from(
    job: Records, host: Records, option: Records, sums: Floats, work: Workspace, start: int
) -> Floats:
    """Return, in lanes, the whole cost of processing from `start` and the following slots."""
    end = start + option.slots
    price = read(sums, host.machine, end) - read(sums, host.machine, start)
    arrival = read(work.at_server, ARRIVAL, start - job.release)
    departure = read(work.at_server, DEPARTURE, end - job.release)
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
    arrival, departure = _span_at(problem, job, host, work)
    _tabulate_at(problem, job, host, work, arrival, departure)
    while _lowest_cost(job, host, option, sums, work, start, start) != cost:
        start += 1
    return start


@inline_kernel
def _trace_upload(
    problem: Problem, job: Records, host: Records, work: Workspace, instance: Records
) -> Records:
    """Fill in the earliest of the cheapest uploads that arrive in time; return its channel."""
    cost = work.at_server[ARRIVAL, instance.process_start - job.release]
    for row in range(job.end_upload - job.first_upload):
        end = instance.process_start - _input_delay(problem, job, host, row)
        if end >= work.upload_ready[row] and work.uploaded[row, end - job.release] == cost:
            break
    end = work.upload_ready[row]
    while _at(work.uploaded, row, end - job.release) != cost:
        end += 1
    upload = problem.uploads[job.first_upload + row]
    set_upload(instance, upload, end - upload.slots)
    return upload


@inline_kernel
def _trace_download(
    problem: Problem, job: Records, host: Records, work: Workspace, instance: Records
) -> Records:
    """Fill in the latest of the cheapest downloads that are late enough; return its channel."""
    cost = work.at_server[DEPARTURE, instance.process_end - job.release]
    for row in range(job.end_download - job.first_download):
        start = instance.process_end + _output_delay(problem, job, host, row)
        if start <= work.download_due[row] and work.downloaded[row, start - job.release] == cost:
            break
    start = work.download_due[row]
    while _at(work.downloaded, row, start - job.release) != cost:
        start -= 1
    download = problem.downloads[job.first_download + row]
    set_download(instance, download, start)
    return download
