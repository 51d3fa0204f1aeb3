"""One driver is timed alone, with Ray, and with many workers, to see how many it can feed."""

import multiprocessing
import os
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, redirect_stderr, suppress
from itertools import count, pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from unittest import mock

import psutil

from benchmarks.recorded import Outcomes, in_place_of_ray, in_place_of_trials
from benchmarks.release import CURRENT
from benchmarks.table import Row, seconds
from sweep import open_sweep
from sweep.run.launching import Launch
from sweep.run.recorder import Recorder
from sweep.workers.batch import BatchRows

POINTS = "workload.jobs=range(60,160,10)"
SOLVED_PER_POINT = 6
WORKERS = 32
WAITS_PER_WORKER = 25


class _Fed(NamedTuple):
    trials_per_s: float
    cpu_s: float
    """The driver spends this time on each trial."""
    batch_size: float
    memory: list[tuple[float, float]]
    """The driver and MLflow's helper hold these MB, from the first save to the last."""


def _watch(output: Path, memory: list[tuple[float, float]], over: threading.Event) -> None:
    own = psutil.Process()
    while not over.wait(0.5):
        with suppress(psutil.Error, OSError):
            if "trials_per_s" in (output / "manifest.json").read_text():
                return
            helpers = [each for each in own.children() if "sweep.tracking.helper" in each.cmdline()]
            if (output / "results").exists():
                helper = sum(each.memory_info().rss for each in helpers)
                memory.append((own.memory_info().rss / 2**20, helper / 2**20))


def _feed(stand_in: Callable[..., AbstractContextManager], outcomes: Outcomes, size: int) -> _Fed:
    """Run the real driver with MLflow, and check that it stored each trial once."""
    tasks = count()
    take = Recorder.take

    def counted(recorder: Recorder, batch_rows: BatchRows) -> None:
        next(tasks)
        take(recorder, batch_rows)

    with (
        tempfile.TemporaryDirectory() as folder,
        open(os.devnull, "w") as silence,
        redirect_stderr(silence),
        stand_in(outcomes),
        mock.patch.object(Recorder, "take", counted),
    ):
        output = Path(folder, "out")
        memory = []
        over = threading.Event()
        places = [f"output={output}", f"tracking.uri=sqlite:///{folder}/mlflow.db"]
        launch = Launch.checked([POINTS, f"jobsets={size // 10}", *places], None)
        threading.Thread(target=_watch, args=(output, memory, over), daemon=True).start()
        launch.run()
        over.set()
        sweep = open_sweep(output)
        counts = sweep.query(
            "SELECT count(DISTINCT trial_id) AS ids, count(*) AS runs FROM results"
        )
        if counts.to_pylist() != [{"ids": size, "runs": size * len(launch.plan.variants)}]:
            raise AssertionError(f"{size} trials were stored as {counts.to_pylist()}")
        record = sweep.manifest["commands"][-1]
    rates = record["trials_per_s"], record["driver_cpu_s_per_trial"]
    return _Fed(*rates, size / next(tasks), memory)


def _afresh(*arguments: object) -> _Fed:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_feed, *arguments).result()


def driver(size: int = 60_000) -> Iterator[Row]:
    """Hand out solved trials under new ids: with no Ray, then through Ray's own tasks."""
    outcomes = Outcomes([POINTS, f"jobsets={SOLVED_PER_POINT}"])
    alone = _afresh(in_place_of_ray, outcomes, size)
    yield Row(
        f"The driver alone, {size:,} full trials, with MLflow",
        f"{alone.trials_per_s:,.0f} trials a second; {seconds(alone.cpu_s)} of CPU a trial; "
        f"{alone.batch_size:.2f} trials a task",
    )
    for name, sizes in zip(
        ("Its", "MLflow's helper's"), zip(*alone.memory, strict=True), strict=True
    ):
        edges = [len(sizes) * part // 4 for part in range(5)]
        peaks = (max(sizes[a : b + 1]) for a, b in pairwise(edges))
        yield Row(f"{name} peak in each quarter", ", ".join(f"{mb:.0f}" for mb in peaks) + " MB")
    through = _afresh(in_place_of_trials, outcomes, size)
    yield Row(
        "The same through Ray, whose processes share the cores",
        f"{through.trials_per_s:,.0f} trials a second; {seconds(through.cpu_s)} of CPU a trial; "
        f"{through.batch_size:.2f} trials a task",
    )
    trial_s = fmean(each.seconds for each in outcomes.solved.values())
    yield Row(
        "Workers per core of the driver, extrapolated",
        f"{trial_s / through.cpu_s:,.0f}, at {seconds(trial_s)} a trial",
    )


def waiting_workers() -> Iterator[Row]:
    """Time from the moment when every worker has started, to the last save."""
    with tempfile.TemporaryDirectory() as folder:
        (log := Path(folder, "log")).mkdir()
        words = [f"algorithms=[{Path(__file__).with_name('waiting.py')}]", "lp.bound=false"]
        words += [f"params.waiting.log={log}", f"params.waiting.workers={WORKERS}"]
        words += ["workload.jobs=60", f"jobsets={WORKERS * (WAITS_PER_WORKER + 1)}"]
        words += [f"cluster.workers={WORKERS}", "limits.time_s=600", "output=out"]
        command = [*CURRENT.command, "run", *words]
        subprocess.run(
            command, cwd=folder, env=CURRENT.environment, check=True, capture_output=True
        )
        starts = [list(map(float, file.read_text().split()[1:])) for file in log.glob("*.starts")]
        began = min(own[0] for own in starts if own)
        ended = max(part.stat().st_mtime for part in Path(folder, "out/results").iterdir())
    rate = sum(map(len, starts)) / (ended - began)
    yield Row(
        f"{WORKERS} workers on trials that wait 1 s, with MLflow",
        f"{rate:.1f} trials a second",
        f"ideally {WORKERS}",
        f"{rate / WORKERS:.1%}",
    )
