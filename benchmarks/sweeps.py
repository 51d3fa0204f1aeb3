"""Whole sweeps are timed against a bare loop and the release."""

import multiprocessing
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.release import CURRENT, Tree, release
from benchmarks.table import Row, seconds
from emjs_core import create
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.workloads.generation import generate
from emjs_core.scenario.workloads.utilization import utilization
from sweep import open_sweep
from sweep.config.grid import expand
from sweep.plan.trials import Plan

FULL = ["workload.jobs=range(60,160,10)", "jobsets=20"]
CHEAP = ["workload.jobs=100", "jobsets=10000", "algorithms=[lbs]", "lp.bound=false"]
LONG = ["workload=poisson", "workload.duration_s=10", "algorithms=[lbs]", "lp.bound=false"]
QUALITY = """SELECT (SELECT avg(ratio) FROM results WHERE algorithm = 'lhjs') AS lhjs_ratio,
    (SELECT max(bound_gap) FROM trials) AS gap"""


def _bare_loop(overrides: list[str]) -> float:
    """Time generating, bounding, solving and checking, with nothing stored."""
    plan = Plan(expand(overrides))
    city = build_city(plan.config.scenario, ScenarioReader().read(plan.config.scenario))
    algorithms = {name: create(name) for name in plan.config.algorithms}
    trials = [trial for trial, _ in plan.trials()]
    started = 0.0
    for turn, trial in enumerate([trials[0], *trials]):
        lps = SharedLps(generate(city, trial.point.workload, trial.seed).jobset, LpSettings())
        utilization(lps.problem)
        if plan.config.lp.bound:
            lps.bound()
        for name, algorithm in algorithms.items():
            run_algorithm(name, algorithm, lps, trial.seed)
        started = started if turn else time.perf_counter()  # The first turn loads the kernels.
    return time.perf_counter() - started


class _Swept(NamedTuple):
    trials_s: float
    """All trials would take this long at the rate from the first result on."""
    command_s: float
    driver_cpu_s: float
    lhjs_ratio: float | None
    gap: float | None


def _sweep(overrides: list[str], tree: Tree = CURRENT, workers: int = 2) -> _Swept:
    with tempfile.TemporaryDirectory() as folder:
        words = ["run", *overrides, f"cluster.workers={workers}", "tracking=none", "output=out"]
        command = [*tree.command, *words]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=tree.environment, check=True, capture_output=True)
        command_s = time.perf_counter() - started
        sweep = open_sweep(Path(folder, "out"))
        [quality] = sweep.query(QUALITY).to_pylist()
        record = sweep.manifest["commands"][-1]
    trials_s = record["trials"] / record["trials_per_s"]
    return _Swept(trials_s, command_s, record["driver_cpu_s_per_trial"], **quality)


def _against_bare_loop(name: str, overrides: list[str]) -> Iterator[Row]:
    """Also run two bare loops at once, which shows what the machine allows."""
    bare = _bare_loop(overrides)
    swept = _sweep(overrides)
    ours = f"{seconds(swept.trials_s)}; the driver's CPU, {seconds(swept.driver_cpu_s)} a trial"
    yield Row(f"{name}, 2 workers", ours, seconds(bare), f"{bare / swept.trials_s:.2f}")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        halved = sum(pool.map(_bare_loop, [overrides] * 2)) / 4
    yield Row("The same in two bare loops at once", seconds(halved), "", f"{bare / halved:.2f}")


def two_workers() -> Iterator[Row]:
    """Compare rates. Start-up ends when the first result arrives."""
    return _against_bare_loop("200 full trials", FULL)


def cheap_trials() -> Iterator[Row]:
    """Compare rates where a trial takes milliseconds."""
    return _against_bare_loop("10,000 trials of `lbs`, no bound", CHEAP)


def full_trials() -> Iterator[Row]:
    """Run the same sweep here and on the release, each with its kernels compiled.

    They run at once, with a worker each. In turns, the machine's drift outweighs their difference.
    """
    with release() as released, ThreadPoolExecutor() as sides:
        trees = CURRENT, released
        for tree in trees:
            _sweep(["workload.jobs=60,150", "jobsets=2"], tree)
        ours, theirs = sides.map(partial(_sweep, FULL, workers=1), trees)
    for name, new, old in (
        ("200 full trials, against the release", ours.trials_s, theirs.trials_s),
        ("The whole command", ours.command_s, theirs.command_s),
    ):
        yield Row(name, seconds(new), seconds(old), f"{old / new:.2f}")
    yield Row("LHJS's mean ratio", *(f"{each.lhjs_ratio:.2%}" for each in (ours, theirs)))
    yield Row("The largest `bound_gap`", *(f"{each.gap:.2e}" for each in (ours, theirs)))


def long_trials(repeats: int = 2) -> Iterator[Row]:
    """Run 60 trials of `lbs` on 10 s of traffic, in turns here and on the release."""
    with release() as released:
        trees = CURRENT, released
        for tree in trees:
            _sweep([*LONG, "jobsets=8"], tree)
        pairs = [[_sweep([*LONG, "jobsets=60"], tree) for tree in trees] for _ in range(repeats)]
    new, old = (sum(each.trials_s for each in side) / repeats for side in zip(*pairs, strict=True))
    name = "60 trials of `lbs`, no bound, 10 s of traffic"
    yield Row(name, seconds(new), f"the release, {seconds(old)}", f"{old / new:.2f}")
