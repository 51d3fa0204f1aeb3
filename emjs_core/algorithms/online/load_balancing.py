"""These are the kernels of LBS. Line numbers are those of Algorithm 5."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.model.arrays import (
    INSTANCE,
    NEVER,
    Floats,
    Ints,
    Mec,
    Problem,
    Records,
    forward_slots,
    record_type,
    saving_mj,
    set_download,
    set_processing,
    set_upload,
)
from emjs_core.model.load import earliest_fit, latest_fit, occupy, peak_load, positive_sum
from emjs_core.model.unpack import unpack

CANDIDATE = record_type("saving_mj", "job upload download")
TIE = 1e-13
"""Savings this close, relatively, differ only by rounding."""


class _Policy(NamedTuple):
    now: int
    late: bool
    largest_only: bool


class _Choice(NamedTuple):
    """A choice is a server and option that is free in `first..last`.

    Its usage is `demand / supply`.
    """

    host: int
    option: int
    first: int
    last: int
    demand: int
    supply: int


@kernel
def schedule_release(
    slot_ms: float,
    rate_mb_s: Floats,
    ms_per_mb: Floats,
    latency_ms: Floats,
    capacity: Ints,
    packed: bytes,
    load: Floats,
    now: int,
    late: bool,
    largest_only: bool,
) -> Records:
    """Place the packed jobs, add them to `load`, and return their instances."""
    problem = unpack(Mec(slot_ms, rate_mb_s, ms_per_mb, latency_ms, capacity), packed)
    placed = np.empty(len(problem.jobs), INSTANCE)
    count = 0
    done = np.zeros(len(problem.jobs), np.bool_)
    for candidate in _candidates(problem):
        policy = _Policy(now, late, largest_only)
        if not done[candidate.job] and _place(problem, candidate, policy, load, placed[count]):
            occupy(load, placed[count], 1.0)
            done[candidate.job] = True
            count += 1
    return placed[:count]


@kernel
def _candidates(problem: Problem) -> Records:
    """Return the pairs of windows that save energy, best first (lines 2 to 6).

    Ties are in file order. The paper knows no modes, so a job runs in its first.
    """
    pairs = count = 0
    for job in problem.jobs:
        pairs += (job.end_upload - job.first_upload) * (job.end_download - job.first_download)
    candidates = np.empty(pairs, CANDIDATE)
    for index in range(len(problem.jobs)):
        job = problem.jobs[index]
        for upload in range(job.first_upload, job.end_upload):
            for download in range(job.first_download, job.end_download):
                saving = saving_mj(job, problem.uploads[upload], problem.downloads[download])
                in_first_mode = (
                    problem.uploads[upload].mode == problem.downloads[download].mode == 0
                )
                if saving > 0 and in_first_mode:
                    new = candidates[_make_room(candidates, count, saving)]
                    new.saving_mj = saving
                    new.job = index
                    new.upload, new.download = upload, download
                    count += 1
    return candidates[:count]


@inline_kernel
def _make_room(candidates: Records, count: int, saving: float) -> int:
    while count > 0 and candidates[count - 1].saving_mj < saving * (1 - TIE):
        candidates[count] = candidates[count - 1]
        count -= 1
    return count


@leaf_kernel
def _place(
    problem: Problem, candidate: Records, policy: _Policy, load: Floats, instance: Records
) -> bool:
    """Fill in `instance`, and return whether the candidate fits (lines 11 to 23)."""
    job = problem.jobs[candidate.job]
    up, down = problem.uploads[candidate.upload], problem.downloads[candidate.download]
    earliest = max(up.earliest, policy.now)
    upload_start = earliest_fit(load, up.machine, 0, earliest, up.latest, up.slots)
    download_start = latest_fit(load, down.machine, 0, down.earliest, down.latest, down.slots)
    if upload_start == NEVER or download_start == -NEVER:
        return False

    best = _Choice(-1, 0, 0, 0, 0, 0)
    for index in range(job.first_host, job.end_host):
        host = problem.hosts[index]
        first = upload_start + up.slots + forward_slots(problem.mec, up, host)
        last = download_start - forward_slots(problem.mec, down, host) - 1
        choice = _smallest_allocation(problem, index, policy, load, first, last)
        if choice.host >= 0 and (best.host < 0 or _is_less_used(problem, choice, best)):
            best = choice
    if best.host < 0:
        return False

    host = problem.hosts[best.host]
    option = problem.options[best.option]
    start = _flattest_start(problem, best, policy.late, load)
    if policy.late:
        latest = min(up.latest, start - (best.first - upload_start))
        upload_start = latest_fit(load, up.machine, 0, upload_start, latest, up.slots)
    else:
        ready = max(down.earliest, start + option.slots + (download_start - best.last - 1))
        download_start = earliest_fit(load, down.machine, 0, ready, download_start, down.slots)
    instance.job = candidate.job
    instance.saving_mj = candidate.saving_mj
    set_upload(instance, up, upload_start)
    set_processing(instance, host, option, start)
    set_download(instance, down, download_start)
    return True


@inline_kernel
def _smallest_allocation(
    problem: Problem, host_index: int, policy: _Policy, load: Floats, first: int, last: int
) -> _Choice:
    """Find the smallest allocation with which the job fits on a server (lines 15 to 19)."""
    host = problem.hosts[host_index]
    capacity = problem.mec.capacity[host.machine]
    smallest = max(host.first_option, host.end_option - 1 if policy.largest_only else 0)
    for index in range(smallest, host.end_option):
        option = problem.options[index]
        limit = capacity - option.units
        latest = last - option.slots + 1
        if earliest_fit(load, host.machine, limit, first, latest, option.slots) < NEVER:
            used = int(positive_sum(load, host.machine, first, last + 1))
            demand = option.units * option.slots + used
            supply = capacity * (last - first + 1)
            return _Choice(host_index, index, first, last, demand, supply)
    return _Choice(-1, 0, 0, 0, 0, 0)


@inline_kernel
def _is_less_used(problem: Problem, a: _Choice, b: _Choice) -> bool:
    """Compare two usages in integers (line 21). A tie goes to the server listed first."""
    rough = float(a.demand) * b.supply - float(b.demand) * a.supply
    if abs(rough) > 2.0**60:  # Only a difference that overflows comes out wrong below.
        return rough < 0
    difference = a.demand * b.supply - b.demand * a.supply
    listed_first = problem.hosts[a.host].server < problem.hosts[b.host].server
    return difference < 0 or (difference == 0 and listed_first)


@inline_kernel
def _flattest_start(problem: Problem, choice: _Choice, late: bool, load: Floats) -> int:
    """Return the earliest, or the latest, of the starts with the smallest peak (line 22)."""
    machine = problem.hosts[choice.host].machine
    option = problem.options[choice.option]
    limit = problem.mec.capacity[machine] - option.units
    best = NEVER
    first, last = choice.first, choice.last - option.slots + 1
    while limit >= 0:
        if late:
            start = last = latest_fit(load, machine, limit, first, last, option.slots)
        else:
            start = first = earliest_fit(load, machine, limit, first, last, option.slots)
        if abs(start) == NEVER:
            break
        best, limit = start, int(peak_load(load, machine, start, start + option.slots)) - 1
    return best
