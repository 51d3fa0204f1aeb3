"""Real outcomes of full trials, handed out again as fast as a driver asks for them."""

import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import accumulate, count
from types import SimpleNamespace
from typing import Any
from unittest import mock

from emjs_core.lp.relaxation import LpSettings
from sweep.cluster.connection import connected
from sweep.plan.backlog import Backlog, Stored
from sweep.plan.work import WorkSettings
from sweep.run.launching import Launch
from sweep.store.rows import pack
from sweep.workers.batch import BATCH_S, BatchRows
from sweep.workers.trial import run_trial

SETTINGS = WorkSettings(LpSettings(), True, False, 3600, None, 1)
CPUS = 500


class Outcomes:
    """Solves a sweep's trials once. They then stand, in turn, for a longer sweep's."""

    def __init__(self, overrides: list[str]) -> None:
        plan, inputs, _ = Launch.checked(overrides, None)
        shared = {key: pickle.loads(data) for key, data in inputs.shared()}
        self.works, self.jobsets = list(Backlog(plan, Stored())), plan.config.jobsets
        for work in self.works:
            inputs.attach(work)
        list(run_trial(self.works[0], SETTINGS, shared))  # This loads the kernels.
        rows, self.seconds = [], []
        for work in self.works:
            started = time.process_time()
            rows.append([stage.rows for stage in run_trial(work, SETTINGS, shared)])
            self.seconds.append(time.process_time() - started)
        self._places = {(w.trial.point.id, w.trial.number): i for i, w in enumerate(self.works)}
        self._pickled: dict[tuple[int, int], bytes] = {}
        for first in range(len(rows)):
            for size, spent_s in enumerate(accumulate(self.seconds[first:]), 1):
                tables = pack([stage for own in rows[first : first + size] for stage in own])
                batch_rows = BatchRows(tables, size, spent_s, "replay", {}, [])
                self._pickled[first, size] = pickle.dumps(batch_rows)
                if spent_s > BATCH_S:
                    break

    def answer(self, request: bytes) -> BatchRows:
        """Return what a task would, under the batch's own ids. Like a task, it may end early."""
        batch, _ = pickle.loads(request)
        places = [self._places[w.trial.point.id, w.trial.number % self.jobsets] for w in batch]
        first, size = places[0], 1
        while places[size : size + 1] == [first + size] and (first, size + 1) in self._pickled:
            size += 1
        data = self._pickled[first, size]
        for solved, work in zip(self.works[first : first + size], batch, strict=False):
            data = data.replace(solved.trial.id.encode(), work.trial.id.encode())
        return pickle.loads(data)


@contextmanager
def in_place_of_ray(outcomes: Outcomes) -> Iterator[None]:
    """Let each task end at once. Requests and rows are still pickled and unpickled."""
    import ray

    numbers, requests = count(), dict[int, bytes]()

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
            mock.patch("sweep.run.task_queue.run_task", replay),
        ):
            yield

    with mock.patch("sweep.run.driver.connected", patched):
        yield
