"""The simulator is set beside queues whose means are known. Run `python -m benchmarks.queueing`.

Each queue is one server. Jobs carry no data and use several access points in turn, so that a
transfer takes one slot and hardly ever waits.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import poisson

from emjs_core import (
    Assignment,
    Event,
    Job,
    Jobset,
    OnlineAlgorithm,
    Processing,
    Transfer,
    execute,
    solve,
)

SERVICE_MS = 20
TRANSFERS_MS = 2
ACCESS_POINTS = 4
PATIENCE_MS = 2000


class FirstComeFirstServed(OnlineAlgorithm):
    """Plans each job to run at once, and so leaves all queueing to the simulator."""

    def react(self, now: int, events: Sequence[Event]) -> list[Assignment]:
        """Do nothing. An algorithm that reacts may plan what does not fit."""
        return []

    def release(self, now: int, jobs: Sequence[Job]) -> list[Assignment]:
        """Send each job to the server."""
        return [
            Assignment(
                job.id,
                Transfer(job.windows[0].ap, 1, now),
                Processing("server", 1, now + 1),
                Transfer(job.windows[0].ap, 1, now + 2),
            )
            for job in jobs
        ]


def queue(units: int, erlangs: float, wait_ms: int, jobs: int, service_ms: int) -> Jobset:
    """Return Poisson arrivals that each take one unit, and may wait `wait_ms` for it."""
    gaps_ms = np.random.default_rng(0).exponential(service_ms / erlangs, jobs)
    sites = [f"ap{index}" for index in range(ACCESS_POINTS)]
    amounts = {"input_mb": 0, "output_mb": 0, "upload_w": 0, "download_w": 0, "local_w": 1}

    def job(number: int, release: int) -> dict[str, Any]:
        deadline = release + service_ms + TRANSFERS_MS + wait_ms - 1
        window = {"ap": sites[number % len(sites)], "ring": 1, "start": release, "end": deadline}
        times = {"release": release, "deadline": deadline, "local_ms": service_ms}
        processing = {"server": {1: service_ms}}
        return (
            {"id": f"j{number}", "windows": [window], "processing_ms": processing} | times | amounts
        )

    releases = (1 + gaps_ms.cumsum().astype(int)).tolist()
    return Jobset.model_validate(
        {
            "slot_ms": 1,
            "access_points": [{"id": s, "uplink_mb_s": [1], "downlink_mb_s": [1]} for s in sites],
            "links": [{"a": sites[0], "b": site, "rate_mb_s": 1} for site in sites[1:]],
            "servers": [
                {"id": "server", "at": sites[0], "units": units, "options": sorted({1, units})}
            ],
            "jobs": [job(number, release) for number, release in enumerate(releases)],
        }
    )


def simulated_stay_ms(units: int, erlangs: float, cv: float, jobs: int) -> float:
    """Return a job's mean time at the server, waiting and running."""
    jobset = queue(units, erlangs, PATIENCE_MS, jobs, SERVICE_MS)
    run = execute(jobset, FirstComeFirstServed(), processing_cv=cv, draws=1, start="ready")
    return float(run.latencies_ms.mean()) - TRANSFERS_MS


def simulated_loss(algorithm: str, units: int, erlangs: float, jobs: int) -> float:
    """Return the per cent of jobs that are turned away, when none can wait."""
    jobset = queue(units, erlangs, 0, jobs, service_ms=100)
    run = execute(jobset, solve(jobset, algorithm), draws=1)
    return 100 * (1 - float(run.on_time[0]) / jobs)


def pollaczek_khinchine_ms(erlangs: float, cv: float) -> float:
    """Return the mean stay in M/G/1. Rounding a random time up to slots adds half of one."""
    mean_ms = SERVICE_MS + 0.5 if cv else SERVICE_MS
    variance = (cv * SERVICE_MS) ** 2 + 1 / 12 if cv else 0
    rate = erlangs / SERVICE_MS
    return mean_ms + rate * (variance + mean_ms**2) / (2 * (1 - rate * mean_ms))


def crommelin_ms(units: int, erlangs: float) -> float:
    """Return the mean stay in M/D/c, by Little's law from the number of jobs in the system.

    After one service time, all that were running have left, and a Poisson number has come.
    """
    present = np.arange(200)
    steps = poisson.pmf(present - np.maximum(present - units, 0)[:, None], erlangs)
    steady = np.linalg.matrix_power(steps, 4096)[0]
    return float(steady @ present) * SERVICE_MS / erlangs


def erlang_b(units: int, erlangs: float) -> float:
    """Return the per cent of jobs that find all units busy in M/G/c/c."""
    terms = [erlangs**busy / math.factorial(busy) for busy in range(units + 1)]
    return 100 * terms[-1] / sum(terms)


class Case(NamedTuple):
    """A queue, what its formula gives, and how to simulate it with so many jobs."""

    name: str
    formula: float
    simulate: Callable[[int], float]


CASES = [
    Case(
        "M/D/1 at a load of 0.7: mean stay, ms",
        pollaczek_khinchine_ms(0.7, 0),
        lambda jobs: simulated_stay_ms(1, 0.7, 0, jobs),
    ),
    Case(
        "M/G/1 at 0.6, lognormal with a coefficient of 0.5: mean stay, ms",
        pollaczek_khinchine_ms(0.6, 0.5),
        lambda jobs: simulated_stay_ms(1, 0.6, 0.5, jobs),
    ),
    Case(
        "M/D/4 at 0.75: mean stay, ms",
        crommelin_ms(4, 3),
        lambda jobs: simulated_stay_ms(4, 3, 0, jobs),
    ),
    Case(
        "M/D/4/4 at 3 erlangs, under `lbs`: turned away, %",
        erlang_b(4, 3),
        lambda jobs: simulated_loss("lbs", 4, 3, jobs),
    ),
    Case(
        "The same under `adaptive`",
        erlang_b(4, 3),
        lambda jobs: simulated_loss("adaptive", 4, 3, jobs),
    ),
]

if __name__ == "__main__":
    print("| Queue | Formula | Simulated |\n| --- | --- | --- |")
    for case in CASES:
        print(f"| {case.name} | {case.formula:.1f} | {case.simulate(25_000):.1f} |", flush=True)
