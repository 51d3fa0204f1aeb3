"""The radio half of pricing finds a job's cheapest upload before, and download after, each slot."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel
from emjs_core.compiled.lanes import WIDTH, keep, minimum, prefetch, read, repeat, write
from emjs_core.lp.workspace import ARRIVAL, DEPARTURE, Workspace
from emjs_core.model.arrays import (
    NEVER,
    Floats,
    Problem,
    Records,
    forward_slots,
    set_download,
    set_upload,
)
from emjs_core.model.load import cell


@inline_kernel
def expect_forwarding(problem: Problem, job: Records) -> None:
    """Fetch a job's forwarding times ahead of their use. A city's tables exceed the cache."""
    for host in problem.hosts[job.first_host : job.end_host]:
        for upload in problem.uploads[job.first_upload : job.end_upload]:
            prefetch(problem.mec.ms_per_mb, upload.ap, host.server)
            prefetch(problem.mec.latency_ms, upload.ap, host.server)


@inline_kernel
def tabulate_uploads(
    problem: Problem, job: Records, sums: Floats, load: Floats | None, work: Workspace
) -> bool:
    """Fill in `uploaded` and `upload_ready`. Return whether any upload fits."""
    any_fits = False
    for row in range(job.end_upload - job.first_upload):
        upload = problem.uploads[job.first_upload + row]
        cheapest = np.inf
        ready = NEVER
        idle_slots = 0
        first_end = upload.earliest + (upload.slots if load is None else 1)
        for end in range(first_end, upload.latest + upload.slots + 1):
            if load is not None:
                idle_slots = idle_slots + 1 if cell(load, upload.machine, end - 1) == 0 else 0
            if load is None or idle_slots >= upload.slots:
                cost = _transfer_cost(upload, sums, end - upload.slots)
                cheapest = cost if cost < cheapest else cheapest
                ready = min(ready, end)
            work.uploaded[row, np.uint64(end - job.release)] = cheapest
        for end in range(upload.latest + upload.slots + 1, job.deadline + 2, WIDTH):
            write(work.uploaded, row, end - job.release, repeat(cheapest))
        work.upload_ready[row] = ready
        any_fits |= ready < NEVER
    return any_fits


@inline_kernel
def tabulate_downloads(
    problem: Problem, job: Records, sums: Floats, load: Floats | None, work: Workspace
) -> bool:
    """Fill in `downloaded` and `download_due`. Return whether any download fits."""
    any_fits = False
    for row in range(job.end_download - job.first_download):
        download = problem.downloads[job.first_download + row]
        cheapest = np.inf
        due = -NEVER
        idle_slots = 0
        last_start = download.latest + (0 if load is None else download.slots - 1)
        for start in range(last_start, download.earliest - 1, -1):
            if load is not None:
                idle_slots = idle_slots + 1 if cell(load, download.machine, start) == 0 else 0
            if load is None or idle_slots >= download.slots:
                cost = _transfer_cost(download, sums, start)
                cheapest = cost if cost < cheapest else cheapest
                due = max(due, start)
            work.downloaded[row, np.uint64(start - job.release)] = cheapest
        for column in range(download.earliest - job.release):
            work.downloaded[row, column] = cheapest
        work.download_due[row] = due
        any_fits |= due > 0
    return any_fits


@inline_kernel
def span_at(problem: Problem, job: Records, host: Records, work: Workspace) -> tuple[int, int]:
    """Return the input's earliest arrival at a server, and the output's latest departure."""
    arrival, departure = NEVER, -NEVER
    for row in range(job.end_upload - job.first_upload):
        arrival = min(arrival, work.upload_ready[row] + _input_delay(problem, job, host, row))
    for row in range(job.end_download - job.first_download):
        departure = max(departure, work.download_due[row] - _output_delay(problem, job, host, row))
    return arrival, departure


@inline_kernel
def tabulate_at(
    problem: Problem, job: Records, host: Records, work: Workspace, arrival: int, departure: int
) -> None:
    """Shift every channel's table by its forwarding to one server, and keep the cheapest."""
    table = work.at_server
    first = arrival - job.release
    end = departure - job.release + 1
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
def trace_upload(
    problem: Problem, job: Records, host: Records, work: Workspace, instance: Records
) -> Records:
    """Fill in the earliest of the cheapest uploads that arrive in time; return its channel."""
    cost = work.at_server[ARRIVAL, instance.process_start - job.release]
    for row in range(job.end_upload - job.first_upload):
        end = instance.process_start - _input_delay(problem, job, host, row)
        if end >= work.upload_ready[row] and work.uploaded[row, end - job.release] == cost:
            break
    end = work.upload_ready[row]
    while cell(work.uploaded, row, end - job.release) != cost:
        end += 1
    upload = problem.uploads[job.first_upload + row]
    set_upload(instance, upload, end - upload.slots)
    return upload


@inline_kernel
def trace_download(
    problem: Problem, job: Records, host: Records, work: Workspace, instance: Records, ready: int
) -> Records:
    """Fill in the latest of the cheapest downloads from `ready` on; return its channel."""
    cost = work.at_server[DEPARTURE, ready - job.release]
    for row in range(job.end_download - job.first_download):
        start = ready + _output_delay(problem, job, host, row)
        if start <= work.download_due[row] and work.downloaded[row, start - job.release] == cost:
            break
    start = work.download_due[row]
    while cell(work.downloaded, row, start - job.release) != cost:
        start -= 1
    download = problem.downloads[job.first_download + row]
    set_download(instance, download, start)
    return download


@inline_kernel
def _transfer_cost(channel: Records, sums: Floats, start: int) -> float:
    price = cell(sums, channel.machine, start + channel.slots) - cell(sums, channel.machine, start)
    return channel.energy_mj + price


@inline_kernel
def _input_delay(problem: Problem, job: Records, host: Records, row: int) -> int:
    return forward_slots(problem.mec, problem.uploads[job.first_upload + row], host)


@inline_kernel
def _output_delay(problem: Problem, job: Records, host: Records, row: int) -> int:
    download = problem.downloads[job.first_download + row]
    return forward_slots(problem.mec, download, host)
