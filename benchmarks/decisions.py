"""The cheap steps are timed here: online decisions, and RandRound's samples."""

import re
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.plain_lbs import PlainLbs
from benchmarks.table import Row, seconds
from emjs_core import Jobset, OnlineAlgorithm, create, learn_prices, solve
from emjs_core.algorithms.online.replay import replay
from emjs_core.algorithms.prices.public import PublicPrices
from sweep import generate

SEEDS = range(10)
REPEATS = 5
TUTORIAL = Path(__file__).parents[1] / "docs/guides/write-an-algorithm.md"


def lbs() -> Iterator[Row]:
    """Time LBS and its plain-Python twin through the same interface."""
    for scenario, jobs in (("small", 60), ("small", 160), ("medium", 140), ("large", 200)):
        ours = []
        plain = []
        decisions = []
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


def sustained() -> Iterator[Row]:
    """Compare a decision's mean CPU time, replay included, in 60 s of traffic and in 1 s."""

    def traffic(duration_s: int, seed: int) -> Jobset:
        return generate("workload=poisson", f"workload.duration_s={duration_s}", f"seed={seed}")

    long = traffic(60, 0)
    short = [traffic(1, seed) for seed in SEEDS]
    prices = learn_prices((traffic(1, 100 + seed) for seed in SEEDS), sustained=True)
    with tempfile.TemporaryDirectory() as folder:
        thrifty = Path(folder, "thrifty.py")
        thrifty.write_text(re.findall(r"```python\n(.*?)```", TUTORIAL.read_text(), re.DOTALL)[0])
        names = {"LBS": "lbs", "`priced`": "priced", "The tutorial's `Thrifty`": str(thrifty)}
        algorithms = {label: create(name) for label, name in names.items()}
    for label, algorithm in algorithms.items():
        _per_decision(algorithm, short[:1], prices)
        before, ours, after = (_per_decision(algorithm, j, prices) for j in (short, [long], short))
        baseline = (before + after) / 2
        times = seconds(ours), f"in 1 s, {seconds(baseline)}"
        yield Row(f"{label}, one decision in 60 s", *times, f"{ours / baseline:.2f}")


def _per_decision(algorithm: OnlineAlgorithm, jobsets: list[Jobset], prices: PublicPrices) -> float:
    started = time.process_time()
    decisions = 0
    for jobset in jobsets:
        algorithm.start(jobset.network, prices=prices)
        decisions += len(replay(jobset, algorithm).decision_s)
    return (time.process_time() - started) / decisions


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
