"""Jobsets of one window, inside the ranges of utilization if the workload has any."""

from typing import NamedTuple

import numpy as np

from emjs_core.model.codec import Codec
from emjs_core.scenario.network.city import City
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.sampling import Generated, Mix, sample_jobset
from emjs_core.scenario.workloads.utilization import Utilization, utilization
from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_JOBS

INDEPENDENT_DRAWS = 60
ADJUSTMENTS = 400
SKEW_RANGE = (1 / 8, 8.0)
SHARE_SPREAD = 1.0
"""Each share is scaled by a log-normal factor, whose logarithm has this standard deviation."""


class _Attempt(NamedTuple):
    distance: float
    """This is how far the utilization lies outside its ranges, and 0 inside them."""
    mix: Mix
    seed: int
    reached: Utilization
    generated: Generated


def sample_window(city: City, workload: Workload, seed: int) -> Generated:
    """Return the jobset that `seed` stands for, with its devices' paths.

    To meet ranges of utilization, draw the mix at random and keep the first jobset inside them.
    If that is too rare, adjust the closest draw step by step.
    """
    rng = np.random.default_rng([seed, 1])
    shares = np.array([app.share for app in city.files.profile.applications])
    if workload.in_window:
        mix = Mix(_jobs_at_rate(city, workload), shares, workload.size_skew)
        return sample_jobset(city, workload, mix, seed)
    if not (workload.uplink_utilization or workload.compute_utilization):
        mix = Mix(_job_count(workload, rng), shares, workload.size_skew)
        return sample_jobset(city, workload, mix, seed)

    best = _attempt(city, workload, _random_mix(workload, shares, rng), seed)
    for step in range(1, INDEPENDENT_DRAWS + ADJUSTMENTS):
        if best.distance == 0:
            break
        if step < INDEPENDENT_DRAWS:
            mix = _random_mix(workload, shares, rng)
            draw = int(rng.integers(2**63))
        else:
            mix = _adjusted(workload, best.mix, rng)
            draw = best.seed
        best = min(_attempt(city, workload, mix, draw), best, key=lambda attempt: attempt.distance)
    if best.distance == 0:
        return best.generated
    raise InputError(
        f"no jobset reaches uplink_utilization {list(workload.uplink_utilization or ['any'])} "
        f"with compute_utilization {list(workload.compute_utilization or ['any'])}. The closest, "
        f"with {best.mix.jobs} jobs, has uplink {best.reached.uplink:.2f} and compute "
        f"{best.reached.compute:.2f}. Change workload.jobs, the scenario or the ranges."
    )


def _jobs_at_rate(city: City, workload: Workload) -> int:
    """Return the rate times the mean time in which a job can be released and end in the window."""
    assert workload.rate_per_s
    applications = city.files.profile.applications
    spans_ms = [workload.window_ms - app.deadline_ms for app in applications]
    span_s = float(np.average(spans_ms, weights=[app.share for app in applications])) / 1000
    require(span_s > 0, "workload.window_ms leaves no time for releases before the deadlines.")
    require(
        workload.rate_per_s * span_s <= MAX_JOBS,
        f"the window would exceed the limit of {MAX_JOBS:,} jobs. The most that fits is "
        f"workload.rate_per_s={int(MAX_JOBS / span_s)}.",
    )
    return round(workload.rate_per_s * span_s)


def _job_count(workload: Workload, rng: np.random.Generator) -> int:
    if workload.jobs is not None:
        return workload.jobs
    return workload.job_choices[int(rng.random() * len(workload.job_choices))]


def _random_mix(workload: Workload, shares: np.ndarray, rng: np.random.Generator) -> Mix:
    factors = np.exp(rng.normal(0, SHARE_SPREAD, len(shares)))
    skew = float(np.exp(rng.uniform(*np.log(SKEW_RANGE))))
    return Mix(_job_count(workload, rng), shares * factors, skew)


def _adjusted(workload: Workload, mix: Mix, rng: np.random.Generator) -> Mix:
    *factors, skew_factor = np.exp(rng.normal(0, 10 ** rng.uniform(-1.5, 0), len(mix.shares) + 1))
    jobs = _job_count(workload, rng) if rng.random() < 0.3 else mix.jobs
    return Mix(jobs, mix.shares * factors, float(np.clip(mix.size_skew * skew_factor, *SKEW_RANGE)))


def _attempt(city: City, workload: Workload, mix: Mix, seed: int) -> _Attempt:
    generated = sample_jobset(city, workload, mix, seed)
    jobset = generated.jobset
    reached = utilization(Codec(jobset).problem(jobset.jobs), sites=len(city.access_points))
    distance = _distance_outside(reached.uplink, workload.uplink_utilization)
    distance += _distance_outside(reached.compute, workload.compute_utilization)
    return _Attempt(distance, mix, seed, reached, generated)


def _distance_outside(value: float, wanted: tuple[float, float | None] | None) -> float:
    low, high = wanted or (0.0, None)
    if high is not None and value >= high:
        return value - high + 1e-12
    return max(0.0, low - value)
