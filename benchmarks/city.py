"""A whole city in one trial, beside a town with the same load on each site."""

import json
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.release import CURRENT, release
from benchmarks.table import Row, peak_mb, seconds
from emjs_core import Jobset, bound, create, execute, learn_prices, solve
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.workloads.generation import generate
from sweep.config.grid import expand

TOWN, CITY = 25, 1000
DEVICES_PER_SITE, JOBS_PER_S_AND_SITE, SPACING_M = 40, 80, 250.0
_RELEASED_BOUND = """
import sys, time, emjs_core, sweep
emjs_core.bound(sweep.generate("workload=poisson", "workload.duration_s=0.8"), gap=0.1)
jobset = emjs_core.load_jobset(sys.argv[1])
started = time.process_time()
emjs_core.bound(jobset)
print((time.process_time() - started) / len(jobset.jobs))
"""


def overrides_for(sites: int, folder: Path) -> list[str]:
    """Write a grid of sites, and devices that drive straight, and return that city's overrides."""
    columns = math.ceil(math.sqrt(sites))
    points = SPACING_M * np.column_stack(np.divmod(np.arange(sites), columns))
    rng = np.random.default_rng(0)
    homes = np.repeat(points, DEVICES_PER_SITE, axis=0)
    homes += rng.uniform(-SPACING_M / 2, SPACING_M / 2, homes.shape)
    speeds = rng.normal(0, 7, homes.shape)
    frames = [
        pd.DataFrame(homes + at_s * speeds, columns=["x", "y"])
        .assign(time=at_s)
        .reset_index(names="id")
        for at_s in range(3)
    ]
    pd.concat(frames).to_parquet(trace := folder / f"trace-{sites}.parquet")
    table = pd.DataFrame(points, columns=["x", "y"]).reset_index(names="id")
    table.to_csv(path := folder / f"sites-{sites}.csv", index=False)
    scenario = {"trace": trace, "sites": path, "servers": sites, "reach": 8}
    traffic = f"workload.rate_per_s={JOBS_PER_S_AND_SITE * sites}", "workload.duration_s=1"
    return [
        *(f"scenario.{k}={value}" for k, value in scenario.items()),
        "workload=poisson",
        *traffic,
    ]


def city() -> Iterator[Row]:
    """Set each step's CPU time per job in the city beside the town's, and beside the release.

    The release runs on the other core meanwhile, so that all meet the same drift of the machine.
    """
    with (
        tempfile.TemporaryDirectory() as folder,
        release() as released,
        ThreadPoolExecutor() as side,
    ):
        _generator(CITY, Path(folder))(0).save(path := f"{folder}/city.json")
        theirs = side.submit(released.python, "-c", _RELEASED_BOUND, path)
        before, whole, after = (
            json.loads(CURRENT.python("-m", "benchmarks.city", str(sites), folder))
            for sites in (TOWN, CITY, TOWN)
        )
        peak = whole.pop("peak_mb")
        for step, cost in whole.items():
            town = (before[step] + after[step]) / 2
            times = f"{seconds(cost)} a job", f"{TOWN} sites, {seconds(town)}"
            yield Row(f"{CITY:,} sites: {step}", *times, f"{cost / town:.2f}")
        yield Row(f"{CITY:,} sites: peak memory", f"{peak:,.0f} MB")
        old = float(theirs.result())
        times = f"{seconds(whole['the bound'])} a job", f"the release, {seconds(old)}"
        yield Row(f"{CITY:,} sites: the bound", *times, f"{whole['the bound'] / old:.2f}")


def _generator(sites: int, folder: Path) -> Callable[[int], Jobset]:
    config = expand(overrides_for(sites, folder), axes=False).configs[0]
    place = build_city(config.scenario, ScenarioReader().read(config.scenario))
    return lambda seed: generate(place, config.workload, seed).jobset


def _costs(sites: int, folder: Path) -> dict[str, float]:
    """Return each step's CPU time for a job. The town's is a mean over several jobsets."""
    # Every site is alike, so each machine takes the town's mean price for its kind.
    learned: Any = learn_prices([_generator(TOWN, folder)(100)], sustained=True)
    totals = dict[str, float]()

    def timed(step: str, work: Callable[[], Any]) -> Any:
        started = time.process_time()
        result = work()
        totals[step] = totals.get(step, 0) + time.process_time() - started
        return result

    def run(jobset_of: Callable[[int], Any], seed: int, gap: float) -> Any:
        jobset = timed("generation", lambda: jobset_of(seed))
        count = len(jobset.servers)
        links, servers = np.split(learned.by_rate, [2 * TOWN], axis=1)
        by_kind = np.column_stack([servers[:, kind::6].mean(axis=1) for kind in range(6)])
        on_links = links.reshape(-1, 2, TOWN).mean(axis=2).repeat(count, axis=1)
        by_rate = np.hstack([on_links, by_kind[:, np.arange(count) % 6]])
        scale = count / TOWN
        prices = type(learned)(
            scale * learned.rates_per_s, by_rate, scale * learned.usual_rate_per_s
        )
        timed("`priced`", lambda: solve(jobset, "priced", prices=prices))
        noise: Any = {"processing_cv": 0.1, "transfer_cv": 0.1, "prices": prices}
        timed("`adaptive`", lambda: execute(jobset, create("adaptive"), **noise))
        timed("the bound", lambda: bound(jobset, gap=gap))
        return jobset

    run(_generator(TOWN, folder), 99, 0.1)  # This loads the kernels.
    jobset_of = _generator(sites, folder)
    jobset_of(98)  # This finds the paths and each site's servers, once for all.
    totals.clear()
    jobsets = [run(jobset_of, seed, 1e-3) for seed in range(3 if sites == TOWN else 1)]
    costs = {
        step: total / sum(len(each.jobs) for each in jobsets) for step, total in totals.items()
    }
    return costs | {"peak_mb": peak_mb()}


if __name__ == "__main__":
    print(json.dumps(_costs(int(sys.argv[1]), Path(sys.argv[2]))))
