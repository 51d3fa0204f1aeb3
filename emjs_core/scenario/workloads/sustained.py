"""Draws a jobset of sustained traffic: each arrival becomes a job on a device, or is counted."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats
from emjs_core.reading.inputs.requests import OPEN
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.coverage import LIFETIME, Paths, is_covered
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads import arrivals as arriving
from emjs_core.scenario.workloads.extent import drain_s, duration_s, fixed_start_s, require_room
from emjs_core.scenario.workloads.jobs import JobDraws, jobset_of
from emjs_core.scenario.workloads.replay import excerpt
from emjs_core.scenario.workloads.sampling import (
    Generated,
    lifetime_slots,
    start_time,
    usable_span_s,
)

MANY_DEVICES = 2000
TRIES = 200
"""Under a reach, an arrival among many devices tries so many at random before it ranks them all."""


def sample_sustained(city: City, workload: Workload, seed: int) -> Generated:
    """Return a jobset whose jobs are in order of release."""
    require_room(city, workload)
    duration_ms = 1000 * duration_s(city, workload)
    scene = scene_of(city, workload, seed)
    if workload.arrivals:
        arrivals = arriving.logged(workload, excerpt(city.files, workload), seed)
    elif workload.period_ms:
        arrivals = arriving.periodic(workload, duration_ms, scene, seed)
    else:
        arrivals = arriving.poisson(workload, duration_ms, seed)
    arrivals["app"] = _applications(city, arrivals)

    slots = np.array([lifetime_slots(city, app, workload) for app in city.applications])
    lifetimes = np.zeros(len(arrivals), LIFETIME)
    lifetimes["device"] = arrivals["device"]
    lifetimes["release"] = arrivals["release"]
    lifetimes["deadline"] = arrivals["release"] + slots[arrivals["app"]] - 1
    device_draws = arrivals["device_draw"].copy()
    tries = TRIES if city.scenario.reach and len(scene.devices) > MANY_DEVICES else 0
    _choose_devices(scene.paths._replace(lifetimes=lifetimes), scene.devices, device_draws, tries)
    served = np.flatnonzero(lifetimes["device"] != OPEN)
    paths = scene.paths._replace(masts=city.masts, lifetimes=lifetimes[served])

    taken = arrivals[served]
    sizes = _sizes(city, workload, taken)
    drawn = JobDraws(served.tolist(), taken["app"], sizes, taken["power_draw"].tolist())
    apps = [app.name for app in city.files.profile.applications]
    warm_up_slots = workload.warm_up_slots
    unserved = np.delete(arrivals, served)
    counted = unserved["app"][unserved["release"] > warm_up_slots]
    no_device = dict(zip(apps, np.bincount(counted, minlength=len(apps)).tolist(), strict=True))
    jobset = jobset_of(city, workload.slot_ms, drawn, paths)
    return Generated(jobset, paths, no_device, duration_ms, warm_up_slots, len(unserved))


def scene_of(city: City, workload: Workload, seed: int) -> arriving.Scene:
    """Return the part of the trace in which a seed's traffic runs."""
    tracks = city.files.trace.tracks
    speed = city.scenario.speed
    length_s = speed * (duration_s(city, workload) + drain_s(city, workload))
    start_s = fixed_start_s(city, workload)
    if start_s is None:
        low, high = usable_span_s(city)
        # The start is drawn for the profile's own deadlines, so that scaling them keeps the scene.
        unscaled = replace(city, scenario=city.scenario.model_copy(update={"deadline_scale": 1}))
        unscaled_s = speed * (duration_s(city, workload) + drain_s(unscaled, workload))
        drawn_s = start_time(city, unscaled_s, arriving.stream(seed, arriving.START))
        start_s = max(low, min(drawn_s, high - length_s))
    during = (tracks.time_s <= start_s + length_s) & (tracks.until_s >= start_s)
    devices = np.unique(np.searchsorted(tracks.first, np.flatnonzero(during), "right") - 1)
    no_jobs = np.zeros(0, LIFETIME)
    slot_s = speed * workload.slot_ms / 1000
    masts = city.masts.for_demand(workload.demand)
    return arriving.Scene(Paths(tracks, masts, no_jobs, start_s, slot_s), devices)


def _applications(city: City, arrivals: NDArray[np.void]) -> NDArray[np.int64]:
    """Draw the open applications by their shares, among those that take the input's size."""
    applications = city.files.profile.applications
    size = arrivals["input_mb"][:, None]
    low, high = np.array([app.input_mb for app in applications]).T
    shares = np.where((size < low) | (size > high), 0, [app.share for app in applications])
    below = np.cumsum(shares, axis=1)
    drawn = (below <= arrivals["app_draw"][:, None] * below[:, -1:]).sum(axis=1)
    return np.where(arrivals["app"] == OPEN, drawn, arrivals["app"])


def _sizes(city: City, workload: Workload, arrivals: NDArray[np.void]) -> list[float]:
    """Return how far up its application's range each input lies, as logged or as drawn."""
    spans = [app.input_mb for app in city.files.profile.applications]
    sizes = []
    for app, input_mb, draw in arrivals[["app", "input_mb", "size_draw"]].tolist():
        low, high = spans[app]
        is_logged = input_mb >= 0 and low < high
        sizes.append((input_mb - low) / (high - low) if is_logged else draw**workload.size_skew)
    return sizes


@kernel
def _choose_devices(
    paths: Paths, devices: NDArray[np.int64], device_draws: Floats, tries: int
) -> None:
    """Give each arrival its own device, or the one it ranks first, if that is free and covered."""
    busy_until = np.zeros(len(paths.tracks.first), np.int64)
    for job in range(len(device_draws)):
        lifetime = paths.lifetimes[job]
        named = lifetime.device
        release = lifetime.release
        chosen = OPEN
        best = np.inf
        for attempt in range(tries if named == OPEN else 0):
            device = devices[
                int(_rank(device_draws[job], attempt) % 2.0**62) // 2**12 % len(devices)
            ]
            if busy_until[device] < release and is_covered(paths, device, release):
                named = device
                break
        for at in range(len(devices) if named == OPEN else 1):
            device = devices[at] if named == OPEN else named
            rank = _rank(device_draws[job], device)
            if rank < best and busy_until[device] < release and is_covered(paths, device, release):
                chosen, best = device, rank
        lifetime.device = chosen
        if chosen != OPEN:
            busy_until[chosen] = lifetime.deadline


@inline_kernel
def _rank(draw: float, device: int) -> float:
    """Hash by SplitMix64, so that an arrival ranks two devices alike whichever others there are."""
    bits = np.uint64(draw * 2.0**53) + np.uint64(device) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits ^ (bits >> np.uint64(31)))
