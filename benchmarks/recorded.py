"""Real trials are recorded, and handed out again as fast as a driver asks for them."""

import pickle
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import count
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

from emjs_core.lp.relaxation import LpSettings
from sweep.cluster.connection import connected
from sweep.plan.backlog import Backlog, Stored
from sweep.plan.work import WorkSettings
from sweep.run.launching import Launch
from sweep.store.tables.packing import Packed, pack
from sweep.workers.batch import BatchRows
from sweep.workers.trial import run_trial

SETTINGS = WorkSettings(LpSettings(), True, False, 3600, None, 1)
CPUS = 1000


class _Solved(NamedTuple):
    id: str
    rows: Packed
    seconds: float


class Outcomes:
    """Solves a sweep's trials once. They then stand, in turn, for a longer sweep's."""

    def __init__(self, overrides: list[str]) -> None:
        plan, inputs, _ = Launch.checked(overrides, None)
        shared = {key: pickle.loads(data) for key, data in inputs.shared()}
        works = list(Backlog(plan, Stored()))
        self.jobsets = plan.config.jobsets
        for work in works:
            inputs.attach(work)
        list(run_trial(works[0], SETTINGS, shared))  # This loads the kernels.
        self.solved: dict[tuple[str, int], _Solved] = {}
        for work in works:
            started = time.process_time()
            trial = work.trial
            rows = pack([stage.rows for stage in run_trial(work, SETTINGS, shared)])
            spent_s = time.process_time() - started
            self.solved[trial.point.id, trial.number] = _Solved(trial.id, rows, spent_s)

    def answer(self, request: bytes) -> BatchRows:
        """Return what a task would, under the batch's own ids. Like a task, it may end early."""
        batch, _, seconds = pickle.loads(request)
        rows = defaultdict[str, bytes](bytes)
        done = 0
        spent_s = 0.0
        for trial in (work.trial for work in batch):
            solved = self.solved[trial.point.id, trial.number % self.jobsets]
            for table, data in solved.rows.items():
                rows[table] += data.replace(solved.id.encode(), trial.id.encode())
            done += 1
            spent_s += solved.seconds
            if spent_s > seconds:
                break
        return pickle.loads(pickle.dumps(BatchRows(dict(rows), done, spent_s, "replay", {}, [])))


@contextmanager
def in_place_of_ray(outcomes: Outcomes) -> Iterator[None]:
    """Let each task end at once. Requests and rows are still pickled and unpickled."""
    import ray

    numbers = count()
    requests = dict[int, bytes]()

    def start(request: bytes, _: object) -> int:
        requests[task := next(numbers)] = request
        return task

    def wait(tasks: list[int], num_returns: int = 1, **_: Any) -> tuple[list[int], list[int]]:
        return tasks[:num_returns], tasks[num_returns:]

    with (
        mock.patch("sweep.run.driver.connected", return_value=nullcontext()),
        mock.patch.multiple(
            ray,
            remote=lambda **_: lambda _: SimpleNamespace(remote=start),
            get=lambda task: outcomes.answer(requests.pop(task)),
            wait=wait,
            put=id,
            cluster_resources=lambda: {"CPU": CPUS},
        ),
    ):
        yield


@contextmanager
def in_place_of_trials(outcomes: Outcomes) -> Iterator[None]:
    """Let a real Ray's tasks replay, with as many in flight as a large cluster has."""

    def replay(request: bytes, _: object) -> BatchRows:
        return outcomes.answer(request)

    @contextmanager
    def patched(*arguments: Any) -> Iterator[None]:
        with (
            connected(*arguments),  # Ray must not be imported before.
            mock.patch("ray.cluster_resources", return_value={"CPU": CPUS}),
            mock.patch("sweep.run.backends.task_queue.run_task", replay),
        ):
            yield

    with mock.patch("sweep.run.driver.connected", patched):
        yield
