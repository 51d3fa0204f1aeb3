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
    jobs = numbers[_start(numbers, 0) : _start(numbers, 1)]
    windows = numbers[_start(numbers, 1) : _start(numbers, 2)]
    hosts = numbers[_start(numbers, 2) : _start(numbers, 3)]
    units = numbers[_start(numbers, 3) : _start(numbers, 4)]
    problem = Problem(
        mec,
        np.empty(len(jobs) // JOB_SIZE, JOB),
        np.empty(len(windows) // WINDOW_SIZE, CHANNEL),
        np.empty(len(windows) // WINDOW_SIZE, CHANNEL),
        np.empty(len(hosts) // HOST_SIZE, HOST),
        np.empty(len(units), OPTION),
    )
    _read_jobs(problem, jobs, windows)
    _read_hosts(problem, hosts, units, numbers[_start(numbers, 4) :])
    return problem


@inline_kernel
def _start(numbers: Floats, column: int) -> int:
    """Return where a column begins. The first five numbers are the columns' lengths in bytes."""
    start = 5
    for earlier in range(column):
        start += int(numbers[earlier]) // 8
    return start


@leaf_kernel
def _read_jobs(problem: Problem, jobs: Floats, windows: Floats) -> None:
    uploads = downloads = hosts = own = at = 0
    for job in problem.jobs:
        release, deadline, job.input_mb, job.output_mb = jobs[own : own + 4]
        local_ms, local_w, upload_w, download_w = jobs[own + 4 : own + 8]
        window_count, host_count = jobs[own + 8 : own + JOB_SIZE]
        own += JOB_SIZE
        job.local_mj = local_ms * local_w
        job.release, job.deadline = int(release), int(deadline)
        job.first_upload, job.first_download, job.first_host = uploads, downloads, hosts
        for _ in range(int(window_count)):
            window = windows[at : at + WINDOW_SIZE]
            mec = problem.mec
            uploads += _read_channel(mec, job, window, True, upload_w, problem.uploads[uploads])
            download = problem.downloads[downloads]
            downloads += _read_channel(mec, job, window, False, download_w, download)
            at += WINDOW_SIZE
        hosts += int(host_count)
        job.end_upload, job.end_download, job.end_host = uploads, downloads, hosts


@inline_kernel
def _read_channel(
    mec: Mec, job: Records, window: Floats, is_upload: bool, power_w: float, channel: Records
) -> bool:
    """Fill in `channel` and return whether the transfer fits its window."""
    ap, ring, start, end = window
    channel.ap, channel.ring = int(ap), int(ring)
    channel.machine = channel.ap if is_upload else channel.ap + len(mec.ms_per_mb)
    size_mb = job.input_mb if is_upload else job.output_mb
    ms = 1000 * size_mb / mec.rate_mb_s[channel.machine, channel.ring - 1]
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
