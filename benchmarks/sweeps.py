"""Whole sweeps on two workers against the same trials in a bare loop, and the command line."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.table import Row, median_time, seconds
from emjs_core import create
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.scenario.city import build_city
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.generation import generate_jobset
from emjs_core.scenario.utilization import utilization
from sweep.config.grid import expand
from sweep.plan.trials import Plan

EMJS = [sys.executable, "-m", "sweep"]
FULL = ["workload.jobs=range(60,160,10)", "jobsets=20"]
CHEAP = ["workload.jobs=100", "jobsets=10000", "algorithms=[lbs]", "lp.bound=false"]


def _bare_loop(overrides: list[str]) -> float:
    """Time generating, bounding, solving and checking, with nothing stored."""
    plan = Plan(expand(overrides))
    city = build_city(plan.config.scenario, ScenarioReader().read(plan.config.scenario))
    algorithms = {name: create(name) for name in plan.config.algorithms}
    trials, started = [trial for trial, _ in plan.trials()], 0.0
    for turn, trial in enumerate([trials[0], *trials]):
        lps = SharedLps(generate_jobset(city, trial.point.workload, trial.seed), LpSettings())
        utilization(lps.problem)
        if plan.config.lp.bound:
            lps.relaxation("full", basic=False)
        for name, algorithm in algorithms.items():
            run_algorithm(name, algorithm, lps, trial.seed)
        started = started if turn else time.perf_counter()  # The first turn loads the kernels.
    return time.perf_counter() - started


def _sweep(overrides: list[str]) -> tuple[dict, list[float]]:
    """Run a sweep. Return its manifest's record of the command, and the driver's memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*EMJS, "run", *overrides, "cluster.workers=2", "tracking=none", "output=out"]
        driver = psutil.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        memory, results = [], Path(folder, "out/results")
        while driver.poll() is None:
            if results.exists():
                memory.append(driver.memory_info().rss / 2**20)
            time.sleep(1)
        if driver.returncode:
            raise AssertionError(f"{command} failed")
        return json.loads(Path(folder, "out/manifest.json").read_text())["commands"][-1], memory


def sweeps() -> Iterator[Row]:
    """Compare rates. Start-up ends when the first result arrives."""
    cases = (("200 full trials", FULL), ("10,000 trials of `lbs`, no bound", CHEAP))
    for name, overrides in cases:
        bare, (record, memory) = _bare_loop(overrides), _sweep(overrides)
        ours = record["trials"] / record["trials_per_s"]
        yield Row(f"{name}, 2 workers", seconds(ours), seconds(bare), f"{bare / ours:.2f}")
        quarters = ", ".join(f"{memory[len(memory) * part // 5]:.0f}" for part in (1, 2, 3, 4))
        cost = seconds(record["driver_cpu_s_per_trial"])
        yield Row("Its driver", f"{cost} of CPU a trial; {quarters} MB at each fifth of the run")


def command_line() -> Iterator[Row]:
    """Time the commands that should answer at once."""
    planning = ["run", "workload.jobs=range(60,160)", "jobsets=1000", "--dry-run"]
    for name, words in (
        ("`emjs --help`", ["--help"]),
        ("Planning 100,000 trials", planning),
    ):
        command = [*EMJS, *words]
        elapsed = median_time(
            lambda c=command: subprocess.run(c, check=True, capture_output=True), 1
        )
        yield Row(name, seconds(elapsed))
