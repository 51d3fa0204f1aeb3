"""A `Problem` is built from the columns that `Codec.pack` writes."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.model.arrays import (
    CHANNEL,
    HOST,
    JOB,
    OPTION,
    Floats,
    Mec,
    Problem,
    Records,
    slots_for,
)
from emjs_core.model.columns import HOST_COLUMNS, JOB_COLUMNS, WINDOW_COLUMNS

JOB_SIZE = JOB_COLUMNS.itemsize // 8
WINDOW_SIZE = WINDOW_COLUMNS.itemsize // 8
HOST_SIZE = HOST_COLUMNS.itemsize // 8


@kernel
def unpack(mec: Mec, packed: bytes) -> Problem:
    """Return the arrays of the packed jobs, less the windows that are too short to use."""
    numbers = np.frombuffer(packed, np.float64)
    rows = numbers[_start(numbers, 0) : _start(numbers, 1)]
    windows = numbers[_start(numbers, 1) : _start(numbers, 2)]
    hosts = numbers[_start(numbers, 2) : _start(numbers, 3)]
    units = numbers[_start(numbers, 3) : _start(numbers, 4)]
    modes = numbers[_start(numbers, 5) :]
    job_count = len(rows) // JOB_SIZE
    for mode in modes:
        job_count -= mode > 0
    problem = Problem(
        mec,
        np.empty(job_count, JOB),
        np.empty(len(windows) // WINDOW_SIZE, CHANNEL),
        np.empty(len(windows) // WINDOW_SIZE, CHANNEL),
        np.empty(len(hosts) // HOST_SIZE, HOST),
        np.empty(len(units), OPTION),
    )
    _read_jobs(problem, rows, modes, windows)
    _read_hosts(problem, hosts, units, numbers[_start(numbers, 4) :])
    return problem


@inline_kernel
def _start(numbers: Floats, column: int) -> int:
    """Return where a column begins. The first six numbers are the columns' lengths in bytes."""
    start = 6
    for earlier in range(column):
        start += int(numbers[earlier]) // 8
    return start


@leaf_kernel
def _read_jobs(problem: Problem, rows: Floats, modes: Floats, windows: Floats) -> None:
    """Fill in the jobs and their channels, and each host's mode. A row is one mode of a job."""
    uploads = downloads = hosts = at = 0
    index = -1
    for row in range(len(rows) // JOB_SIZE):
        own = row * JOB_SIZE
        release, deadline, input_mb, output_mb = rows[own : own + 4]
        local_ms, local_w, upload_w, download_w = rows[own + 4 : own + 8]
        window_count, host_count = rows[own + 8 : own + JOB_SIZE]
        mode = int(modes[row]) if len(modes) else 0
        if mode == 0:
            index += 1
        job = problem.jobs[index]
        if mode == 0:
            job.local_mj = _best_local_mj(rows, modes, row)
            job.input_mb = input_mb
            job.release, job.deadline = int(release), int(deadline)
            job.first_upload, job.first_download, job.first_host = uploads, downloads, hosts
        for _ in range(int(window_count)):
            window = windows[at : at + WINDOW_SIZE]
            upload, download = problem.uploads[uploads], problem.downloads[downloads]
            upload.mode = download.mode = mode
            upload.size_mb, download.size_mb = input_mb, output_mb
            uploads += _read_channel(problem.mec, job, window, True, upload_w, upload)
            downloads += _read_channel(problem.mec, job, window, False, download_w, download)
            upload.energy_mj += job.local_mj - local_ms * local_w
            at += WINDOW_SIZE
        for _ in range(int(host_count)):
            problem.hosts[hosts].mode = mode
            hosts += 1
        job.end_upload, job.end_download, job.end_host = uploads, downloads, hosts


@inline_kernel
def _best_local_mj(rows: Floats, modes: Floats, first: int) -> float:
    """Return the most that the local run is worth in any mode of the job with this first row."""
    end = first + 1
    while end < len(modes) and modes[end] > 0:
        end += 1
    best = 0.0
    for row in range(first, end):
        local_ms, local_w = rows[row * JOB_SIZE + 4 : row * JOB_SIZE + 6]
        best = max(best, local_ms * local_w)
    return best


@inline_kernel
def _read_channel(
    mec: Mec, job: Records, window: Floats, is_upload: bool, power_w: float, channel: Records
) -> bool:
    """Complete a `channel` that has its size, and return whether the transfer fits its window."""
    ap, ring, start, end = window
    channel.ap, channel.ring = int(ap), int(ring)
    channel.machine = channel.ap if is_upload else channel.ap + len(mec.ms_per_mb)
    ms = 1000 * channel.size_mb / mec.rate_mb_s[channel.machine, channel.ring - 1]
    channel.energy_mj = ms * power_w
    channel.slots = slots_for(ms, mec.slot_ms)
    earliest = max(int(start), job.release)
    latest = min(int(end), job.deadline) - channel.slots + 1
    channel.earliest, channel.latest = earliest, latest
    return earliest <= latest


@leaf_kernel
def _read_hosts(problem: Problem, hosts: Floats, units: Floats, ms: Floats) -> None:
    """Fill in the hosts, and each one's options in order of units."""
    end = 0
    for index in range(len(problem.hosts)):
        host = problem.hosts[index]
        host.server = int(hosts[HOST_SIZE * index])
        host.machine = host.server + len(problem.mec.rate_mb_s)
        first, end = end, end + int(hosts[HOST_SIZE * index + 1])
        host.first_option, host.end_option = first, end
        for at in range(first, end):
            place = first
            for other in range(first, end):
                place += units[other] < units[at]
            option = problem.options[place]
            option.units = int(units[at])
            option.wait = 0
            option.slots = slots_for(ms[at], problem.mec.slot_ms)
