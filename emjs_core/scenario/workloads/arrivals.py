"""When sustained traffic arrives. No draw depends on the network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from emjs_core.reading.inputs.requests import OPEN
from emjs_core.scenario.network.coverage import Paths, covered_at
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.replay import Excerpt
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_JOBS

START, BURSTS, TIMES, JOBS, PERIODS, ORDER, GENERATOR = range(7)
"""Each purpose draws from a random stream of its own."""

DRAWS = ("app_draw", "size_draw", "power_draw", "device_draw")
"""These uniform numbers decide what an arrival leaves open. They are drawn in this order."""
ARRIVAL = np.dtype(
    [("release", "i8"), ("device", "i8"), ("app", "i8"), ("input_mb", "f8")]
    + [(name, "f8") for name in DRAWS]
)


class Scene(NamedTuple):
    """The part of the trace that a jobset lies in."""

    paths: Paths
    """These paths have no jobs yet, and their masts cover the devices that may have requests."""
    devices: NDArray[np.int64]
    """These devices are present at some time in the scene."""


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """Return one of a seed's independent streams."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def poisson(workload: Workload, duration_ms: float, seed: int) -> NDArray[np.void]:
    """Return the arrivals of a Poisson process, whose rate is higher in bursts."""
    assert workload.rate_per_s
    edges_ms, factors = _rate_factors(workload, duration_ms, stream(seed, BURSTS))
    expected = np.append(0, np.cumsum(np.diff(edges_ms) * factors)) * workload.rate_per_s / 1000
    rng = stream(seed, TIMES)
    count = _within_limit(rng.poisson(expected[-1]))
    time_ms = np.interp(np.sort(rng.random(count)) * expected[-1], expected, edges_ms)
    return _arrivals_at(time_ms, workload, stream(seed, JOBS).random((count, len(DRAWS))))


def periodic(workload: Workload, duration_ms: float, scene: Scene, seed: int) -> NDArray[np.void]:
    """Return each device's releases, at a phase of its own, while it is covered."""
    assert workload.period_ms
    ticks = np.arange(int(duration_ms / workload.period_ms) + 1)
    parts = [np.zeros(0, ARRIVAL)]
    for device in scene.devices.tolist():
        rng = stream(seed, PERIODS, device)
        phase = rng.random()
        draws = rng.random((len(ticks), len(DRAWS) + 1))
        job_draws, jitter = draws[:, :-1], draws[:, -1]
        time_ms = (phase + ticks) * workload.period_ms + jitter * workload.jitter_ms
        own = _arrivals_at(time_ms, workload, job_draws)[time_ms < duration_ms]
        own["device"] = device
        parts.append(own[covered_at(scene.paths, device, own["release"].copy())])
    arrivals = np.concatenate(parts)
    _within_limit(len(arrivals))
    return arrivals[np.argsort(arrivals["release"], kind="stable")]


def logged(workload: Workload, part: Excerpt, seed: int) -> NDArray[np.void]:
    """Return the requests of a part of a log."""
    places, time_ms = part.timed(stream(seed, ORDER), stream(seed, TIMES))
    arrivals = _arrivals_at(time_ms, workload, stream(seed, JOBS).random((len(places), len(DRAWS))))
    for column in ("device", "app", "input_mb"):
        arrivals[column] = getattr(part.log, column)[places]
    return arrivals


def _arrivals_at(time_ms: Floats, workload: Workload, draws: Floats) -> NDArray[np.void]:
    arrivals = np.zeros(len(time_ms), ARRIVAL)
    arrivals["release"] = 1 + np.floor(time_ms / workload.slot_ms + 1e-9)
    arrivals["device"] = arrivals["app"] = OPEN
    arrivals["input_mb"] = np.nan
    for name, values in zip(DRAWS, draws.T, strict=True):
        arrivals[name] = values
    return arrivals


def _rate_factors(
    workload: Workload, duration_ms: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the times at which the rate changes, and its factor between each two.

    Each cycle has one burst, anywhere in it and wrapping round its end. So every whole cycle has
    the mean rate, and every moment is as likely as any other to lie in a burst.
    """
    factor = workload.burst_factor
    share = workload.burst_share
    burst_ms = workload.burst_ms
    if factor == 1:
        return np.array([0, duration_ms]), np.ones(1)
    cycle_ms = burst_ms / share
    cycles = np.arange(int(duration_ms / cycle_ms) + 2)
    begins = rng.random(len(cycles))
    edges = np.concatenate([cycles, cycles + begins, cycles + (begins + share) % 1])
    edges_ms = np.unique(np.minimum(edges * cycle_ms, duration_ms))
    middles = (edges_ms[:-1] + edges_ms[1:]) / 2 / cycle_ms
    in_burst = (middles - begins[middles.astype(int)]) % 1 < share
    return edges_ms, np.where(in_burst, factor, max(0.0, 1 - factor * share) / (1 - share))


def _within_limit(count: int) -> int:
    fix = "Lower workload.duration_s."
    require(count <= MAX_JOBS, f"{count:,} arrivals exceed the limit of {MAX_JOBS:,} jobs. {fix}")
    return count
