"""These measure what the LP and offline schedules cost per job under sustained traffic."""

import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.table import Row, seconds
from emjs_core import Jobset, create
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from sweep import generate

FIRST_SEED = 2000
WINDOW = "160 jobs in the window"
WORKLOADS = {
    WINDOW: ["workload.jobs=160"],
    "2 s": ["workload=poisson", "workload.duration_s=2"],
    "10 s": ["workload=poisson", "workload.duration_s=10"],
}
LANES = (["10 s"], [WINDOW, WINDOW, WINDOW, "2 s"] * 4)
"""These run at once and take about as long, so that both meet the same drift of the machine."""


def _cpu_s_per_job(name: str | None, jobset: Jobset) -> float:
    """Time an algorithm with its LPs, or else the LP `full` as algorithms get it."""
    lps = SharedLps(jobset, LpSettings())
    started = time.process_time()
    if name:
        run_algorithm(name, create(name), lps, 0)
    else:
        lps.relaxation("full", basic=False)
    return (time.process_time() - started) / len(jobset.jobs)


def _lane(name: str | None, titles: list[str]) -> list[tuple[str, float]]:
    for overrides in (["workload.jobs=420", "workload.window_ms=5000"], ["workload.jobs=60"]):
        _cpu_s_per_job(name, generate(*overrides))  # This loads the kernels.
    return [
        (title, _cpu_s_per_job(name, generate(*WORKLOADS[title], f"seed={seed}")))
        for seed, title in enumerate(titles, FIRST_SEED)
    ]


def cost_per_job() -> Iterator[Row]:
    """Set 2 s and 10 s of 1,000 jobs a second beside the paper's window of 160 jobs."""
    with ProcessPoolExecutor(len(LANES), multiprocessing.get_context("spawn")) as pool:
        for name in (None, "refine", "lhjs"):
            costs = [each for lane in pool.map(_lane, [name] * 2, LANES) for each in lane]
            means = {title: np.mean([s for t, s in costs if t == title]) for title in WORKLOADS}
            for title, base in (("2 s", WINDOW), ("10 s", WINDOW), ("10 s", "2 s")):
                yield Row(
                    f"{f'`{name}`' if name else 'The LP `full`'}, {title}",
                    f"{seconds(means[title])} a job",
                    f"{base}, {seconds(means[base])}",
                    f"{means[title] / means[base]:.2f}",
                )
