"""The cheap steps: online decisions, and RandRound's samples."""

import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.plain_lbs import PlainLbs
from benchmarks.table import Row, seconds
from emjs_core import solve
from sweep import generate

SEEDS = range(10)
REPEATS = 5


def lbs() -> Iterator[Row]:
    """Time LBS and its plain-Python twin through the same interface."""
    for scenario, jobs in (("small", 60), ("small", 160), ("medium", 140), ("large", 200)):
        ours, plain, decisions = [], [], []
        for seed in SEEDS:
            jobset = generate(f"scenario={scenario}", f"workload.jobs={jobs}", f"seed={seed}")
            fast = [solve(jobset, "lbs") for _ in range(REPEATS)]
            slow = [solve(jobset, PlainLbs()) for _ in range(REPEATS)]
            if fast[0].schedule != slow[0].schedule:
                raise AssertionError("the two implementations disagree")
            ours.append(statistics.median(result.runtime_s for result in fast))
            plain.append(statistics.median(result.runtime_s for result in slow))
            decisions += fast[-1].decision_s
        median, tail = np.percentile(decisions, [50, 99])
        shown = f"{seconds(np.mean(ours))}; median decision {seconds(median)}, p99 {seconds(tail)}"
        ratio = f"{sum(plain) / sum(ours):.1f}"
        yield Row(f"LBS, {scenario}, {jobs} jobs", shown, seconds(np.mean(plain)), ratio)


def samples() -> Iterator[Row]:
    """Time 1,000 RandRound samples, and the solve of `light` that they round."""
    for jobs in (60, 110, 160):
        times = {"light_lp": 0.0, "rand_round": 0.0}
        for seed in SEEDS:
            jobset = generate(f"workload.jobs={jobs}", f"seed={seed}")
            for step in solve(jobset, "rand_round", {"samples": 1000}).steps:
                times[step.name] += step.runtime_s / len(SEEDS)
        light, drawn = times.values()
        work = f"1,000 RandRound samples, {jobs} jobs"
        yield Row(work, seconds(drawn), f"`light`, {seconds(light)}", f"{drawn / light:.1%}")
