"""`refine` is compared with CP-SAT, and online decisions and executions are timed."""

from collections.abc import Iterator

import numpy as np

from benchmarks.table import SIZES, Row, median_time, seconds
from emjs_core import bound, create, execute, learn_prices, solve
from emjs_core.algorithms.online.replay import replay
from sweep import generate

CLASSES = ("low_low", "low_high", "high_low", "high_high")


def refine() -> Iterator[Row]:
    """Give `refine` 2 s on one core, and `exact` 60 s on two."""
    for scenario, jobs in SIZES:
        jobset = generate(f"scenario={scenario}", f"workload.jobs={jobs}")
        upper_mj = bound(jobset).upper_mj
        ours = solve(jobset, "refine", {"time_limit": 2}).saved_energy_mj
        rival = solve(jobset, "exact", {"time_limit": 60, "threads": 2})
        exact = rival.saved_energy_mj
        status = rival.details["status"]
        shares = f"{ours / upper_mj:.1%} of the bound", f"`exact`, {exact / upper_mj:.1%}, {status}"
        work = f"`refine` in 2 s, {scenario}, {jobs} jobs"
        yield Row(work, *shares, f"{ours / exact:.6g}")


def priced() -> Iterator[Row]:
    """Time each release on 40 jobsets of the four classes, with learned prices."""
    times = {"priced": [], "replan": []}
    for workload in CLASSES:
        jobsets = [generate(f"workload={workload}", f"seed={seed}") for seed in range(16)]
        prices = learn_prices(jobsets[10:])
        for name, jobset in ((name, jobset) for name in times for jobset in jobsets[:10]):
            algorithm = create(name)
            algorithm.start(jobset.network, prices=prices)
            times[name] += replay(jobset, algorithm).decision_s
    for name in times:
        median, tail = map(seconds, np.percentile(times[name], [50, 99]))
        yield Row(f"`{name}`, one decision", f"median {median}, p99 {tail}")


def execution() -> Iterator[Row]:
    """Execute a schedule under noise, checks and arrays included, beside its jobset's bound."""
    jobset = generate("workload.jobs=160")
    result = solve(jobset, "refine")
    noise = {"processing_cv": 0.1, "transfer_cv": 0.1}
    ours = median_time(lambda: execute(jobset, result, start="early", draws=100, **noise))
    bound_s = median_time(lambda: bound(jobset))
    times = seconds(ours), f"its bound, {seconds(bound_s)}"
    yield Row("100 draws of a schedule of 160 jobs", *times, f"{ours / bound_s:.2f}")
