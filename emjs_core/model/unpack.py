"""A `Problem` is built from the flat list of numbers that `Codec.pack` writes."""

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


@kernel
def unpack(mec: Mec, packed: bytes) -> Problem:
    """Return the arrays of the packed jobs, less the windows that are too short to use."""
    numbers = np.frombuffer(packed, np.float64)
    jobs, windows, hosts, options = numbers[:4]
    problem = Problem(
        mec,
        np.empty(int(jobs), JOB),
        np.empty(int(windows), CHANNEL),
        np.empty(int(windows), CHANNEL),
        np.empty(int(hosts), HOST),
        np.empty(int(options), OPTION),
    )
    _read_jobs(problem, numbers, 4)
    return problem


@leaf_kernel
def _read_jobs(problem: Problem, numbers: Floats, at: int) -> None:
    uploads = downloads = hosts = options = 0
    for job in problem.jobs:
        release, deadline, job.input_mb, job.output_mb, job.local_mj = numbers[at : at + 5]
        upload_w, download_w, window_count, host_count = numbers[at + 5 : at + 9]
        job.release, job.deadline = int(release), int(deadline)
        job.first_upload, job.first_download, job.first_host = uploads, downloads, hosts
        at += 9
        for _ in range(int(window_count)):
            window = numbers[at : at + 4]
            mec = problem.mec
            uploads += _read_channel(mec, job, window, True, upload_w, problem.uploads[uploads])
            download = problem.downloads[downloads]
            downloads += _read_channel(mec, job, window, False, download_w, download)
            at += 4
        for _ in range(int(host_count)):
            at += _read_host(problem, numbers[at:], problem.hosts[hosts], options)
            options = problem.hosts[hosts].end_option
            hosts += 1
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


@inline_kernel
def _read_host(problem: Problem, numbers: Floats, host: Records, first_option: int) -> int:
    """Fill in `host` and its options, sorted by units. Return how many numbers that took."""
    server = int(numbers[0])
    count = int(numbers[1])
    host.server = server
    host.machine = server + len(problem.mec.rate_mb_s)
    host.first_option, host.end_option = first_option, first_option + count
    for i in range(count):
        units = numbers[2 + i]
        rank = 0
        for other in range(count):
            rank += numbers[2 + other] < units
        option = problem.options[first_option + rank]
        option.units = int(units)
        option.wait = 0
        option.slots = slots_for(numbers[2 + count + i], problem.mec.slot_ms)
    return 2 + 2 * count
