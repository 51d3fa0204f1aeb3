"""What the bound and offline schedules cost per job as the traffic lasts longer."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.table import Row, seconds
from emjs_core import Jobset, create
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from sweep import generate

NAMES = ("the bound", "`refine`", "`lhjs`")
FIRST_SEED = 2000


def _measured(jobset: Jobset) -> list[float]:
    """Return each one's CPU time per job, with its LPs, and the two ratios."""
    lps, marks, energies = SharedLps(jobset, LpSettings()), [time.process_time()], []
    bound_mj = lps.relaxation("full", basic=False).upper_mj
    for name in ("refine", "lhjs"):
        marks.append(time.process_time())
        energies.append(run_algorithm(name, create(name), lps, 0).saved_energy_mj / bound_mj)
    bound_s, search_s, lhjs_s = np.diff([*marks, time.process_time()]) / len(jobset.jobs)
    return [bound_s, bound_s + search_s, lhjs_s, *energies]


def cost_per_job() -> Iterator[Row]:
    """Set 2 s and 10 s of 1,000 jobs a second beside the paper's window of 160 jobs."""
    _measured(generate("workload.jobs=420", "workload.window_ms=5000"))
    _measured(generate("workload.jobs=60"))
    window = None
    for title, overrides, count in (
        ("160 jobs in the window", ["workload.jobs=160"], 8),
        ("2 s", ["workload=poisson", "workload.duration_s=2"], 1),
        ("10 s", ["workload=poisson", "workload.duration_s=10"], 1),
    ):
        jobsets = (generate(*overrides, f"seed={FIRST_SEED + i}") for i in range(count))
        means = np.mean([_measured(jobset) for jobset in jobsets], axis=0)
        window = means if window is None else window
        for name, ours, base, ratio in zip(NAMES, means, window, [0, *means[3:]], strict=False):
            share = f"; {ratio:.1%} of the bound" * bool(ratio)
            yield Row(
                f"{title}, {name}",
                f"{seconds(ours)} a job{share}",
                seconds(base),
                f"{ours / base:.2f}",
            )
