"""Tests a fleet without the search: on fresh seeds, for 20 s, with each server down in turn.

Run it as `python check.py small=10`. It prints each application's served share at its worst
load and failure, and exits with 1 if one is below the requirement.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np

import emjs_core
import sweep

REQUIRED = 0.95
RATES_PER_S = (100, 200)
SEEDS = range(500, 505)
FILES = {"sites": "sites.csv", "trace": "users.csv", "profile": "profile.csv"}


def worst_shares(fleet: Iterable[str], seeds: Iterable[int] = SEEDS) -> dict[str, float]:
    """Return each application's least mean share, over the loads and the servers that fail."""
    overrides = [f"scenario.{key}={Path(__file__).with_name(name)}" for key, name in FILES.items()]
    overrides += [f"scenario.fleet.{count}" for count in fleet]
    overrides += ["workload=poisson", "workload.demand=all", "workload.duration_s=20"]
    shares = defaultdict(list)
    for rate, seed in product(RATES_PER_S, seeds):
        jobset = sweep.generate(*overrides, f"workload.rate_per_s={rate}", f"seed={seed}")
        apps = np.array([job.app for job in jobset.jobs])
        for server in jobset.servers:
            execution = emjs_core.execute(
                jobset,
                emjs_core.create("adaptive"),
                objective="jobs",
                processing_cv=0.1,
                transfer_cv=0.1,
                draws=1,
                seed=seed,
                start="ready",
                faults=[(server.id, 0, None, "down")],
            )
            served = execution.outcomes_by_draw[0] == "on_time"
            for app in set(apps.tolist()):
                shares[app, rate, server.id].append(served[apps == app].mean())
    worst: dict[str, float] = {}
    for (app, _, _), each in sorted(shares.items()):
        worst[app] = min(worst.get(app, 1.0), float(np.mean(each)))
    return worst


if __name__ == "__main__":
    found = worst_shares(sys.argv[1:])
    for name, share in found.items():
        print(f"{name}: {100 * share:.1f} %")
    sys.exit(min(found.values()) < REQUIRED)
