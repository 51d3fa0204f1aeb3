"""Draws the jobs of one window on the trace's devices, and has what other workloads share."""

import heapq
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats, Records
from emjs_core.model.jobset import Jobset
from emjs_core.reading.inputs.profile import Application
from emjs_core.reading.traces.trace import positions
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.coverage import LIFETIME, Paths, covered_devices
from emjs_core.scenario.network.reach import require_few_options
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.jobs import JobDraws, jobset_of
from emjs_core.support.errors import InputError, require

START_TIMES_TRIED = 200


class Mix(NamedTuple):
    """The properties of a workload that the generator varies to reach a utilization."""

    jobs: int
    shares: Floats
    """Each application has a share of the jobs. Only their proportions matter."""
    size_skew: float
    """An input lies `uniform ** size_skew` of the way up its application's range."""


class Generated(NamedTuple):
    """A jobset, with the paths that gave its windows."""

    jobset: Jobset
    paths: Paths | None
    """`None` stands for a jobset that was read from a file."""
    no_device: Mapping[str, int] = MappingProxyType({})
    """By application, this many arrivals after any warm-up found no device, and are no jobs."""
    duration_ms: float = 0.0
    """Sustained traffic arrived for this long. It is 0 for a single window."""
    warm_up_slots: int = 0
    """Requests that are released in so many first slots are not counted."""
    unserved: int = 0
    """This many arrivals found no device, the warm-up's included."""


def sample_jobset(city: City, workload: Workload, mix: Mix, seed: int) -> Generated:
    """Return a jobset. With one seed, a small change of `mix` changes few jobs."""
    require_few_options(city, mix.jobs)
    job_rng, device_rng = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    app_draws, size_draws, release_draws, power_draws = job_rng.random((mix.jobs, 4)).T.tolist()
    kinds = np.searchsorted(np.cumsum(mix.shares)[:-1] / mix.shares.sum(), app_draws, "right")
    applications = city.files.profile.applications
    lifetimes = np.zeros(mix.jobs, LIFETIME)
    for index, kind in enumerate(kinds):
        app = applications[kind]
        release = _release(workload, app, release_draws[index])
        lifetimes[index] = 0, release, release + lifetime_slots(city, app, workload) - 1
    paths = _put_on_devices(city, workload, lifetimes, device_rng)
    sizes = [draw**mix.size_skew for draw in size_draws]
    drawn = JobDraws(range(mix.jobs), kinds, sizes, power_draws)
    return Generated(jobset_of(city, workload.slot_ms, drawn, paths), paths)


def _release(workload: Workload, app: Application, draw: float) -> int:
    """Turn a draw from 0 to 1 into a slot from which the job can end within the window.

    This takes the profile's own deadline, so that `scenario.deadline_scale` moves no release.
    """
    latest_ms = workload.window_ms - app.deadline_ms
    if latest_ms < 0:
        raise InputError(f"workload.window_ms is shorter than {app.name}'s {app.deadline_ms:g} ms.")
    return 1 + int(draw * latest_ms / workload.slot_ms)


def lifetime_slots(city: City, app: Application, workload: Workload) -> int:
    """Return the slots from a release to its deadline, both included."""
    return max(1, math.floor(city.deadline_ms(app) / workload.slot_ms + 1e-9))


def _put_on_devices(
    city: City, workload: Workload, lifetimes: Records, rng: np.random.Generator
) -> Paths:
    """Give each job a device that may have requests when the window opens."""
    trace = city.files.trace
    masts = city.masts.for_demand(workload.demand)
    speed = city.scenario.speed
    most = 0
    for _ in range(START_TIMES_TRIED):
        start_s = start_time(city, speed * workload.window_ms / 1000, rng)
        covered = covered_devices(trace.tracks, masts, start_s)
        if workload.common_jobs:
            present = np.flatnonzero(np.isfinite(positions(trace.tracks, start_s)[:, 0]))
            devices = _deal_devices(rng.permutation(present), covered, len(lifetimes))
        else:
            devices = np.flatnonzero(covered)[np.argsort(rng.random(covered.sum()))]
        most = max(most, len(devices))
        if _assign_devices(lifetimes, devices.tolist()):
            break
    else:
        usable, remedy = "present and covered", "more sites or a busier trace"
        if workload.demand == "all":
            usable, remedy = "present", "a busier trace"
        key = "rate_per_s" if workload.in_window else "jobs"
        raise InputError(
            f"{len(lifetimes)} jobs need more devices: a device has one job at a time, and at most "
            f"{most} of the trace's {len(trace.names)} are {usable} at once. Lower "
            f"workload.{key}, or use {remedy}."
        )
    return Paths(trace.tracks, city.masts, lifetimes, start_s, speed * workload.slot_ms / 1000)


def _deal_devices(
    shuffled: NDArray[np.int64], covered: NDArray[np.bool_], jobs: int
) -> NDArray[np.int64]:
    """Return the covered devices, each job's own first.

    Devices are dealt to the jobs like cards, whatever the network, and a job takes the first
    covered one in its hand. If there is none, it takes one that another job left.
    """
    usable = np.flatnonzero(covered[shuffled])
    if not 0 < jobs <= len(usable):
        return shuffled[usable]
    hands, first = np.unique(usable % jobs, return_index=True)
    order = np.full(len(usable), -1)
    order[hands] = usable[first]
    order[order < 0] = np.delete(usable, first)[::-1]
    return shuffled[order]


def usable_span_s(city: City) -> tuple[float, float]:
    """Return the times of the trace between which jobsets are drawn."""
    scenario = city.scenario
    first, last = city.files.trace.span_s
    low = first if scenario.start_s is None else max(first, scenario.start_s)
    high = last if scenario.end_s is None else min(last, scenario.end_s)
    span = f"the trace, which runs from {first:.12g} to {last:.12g} s"
    require(low <= high, f"scenario.start_s and scenario.end_s leave nothing of {span}.")
    return low, high


def start_time(city: City, length_s: float, rng: np.random.Generator) -> float:
    """Draw the time of slot 1, so that the window lies in the trace if it can."""
    tracks = city.files.trace.tracks
    low, high = usable_span_s(city)
    start_s = low + rng.random() * max(0.0, high - low - length_s)
    # In a log with long silences, move on to the next sample of any device.
    if not ((tracks.time_s <= start_s) & (start_s <= tracks.until_s)).any():
        return min(high, float(tracks.time_s[tracks.time_s >= start_s].min()))
    return start_s


def _assign_devices(lifetimes: Records, devices: list[int]) -> bool:
    """Give each job a device, reusing one only when none is left. Return whether all got one."""
    if len(devices) >= len(lifetimes):
        lifetimes["device"] = devices[: len(lifetimes)]
        return True
    if not devices:
        return False
    busy_until = [(0, rank) for rank in range(len(devices))]
    for job in np.argsort(lifetimes["release"], kind="stable"):
        last_busy_slot, rank = heapq.heappop(busy_until)
        if last_busy_slot >= lifetimes["release"][job]:
            return False
        heapq.heappush(busy_until, (int(lifetimes["deadline"][job]), rank))
        lifetimes["device"][job] = devices[rank]
    return True
