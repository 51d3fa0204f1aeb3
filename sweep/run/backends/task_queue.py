"""Keeps a bounded number of Ray tasks in flight, and hands back what they return."""

import math
import pickle
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import ray

from sweep.console.messages import first_line, warn
from sweep.plan.work import Work, WorkSettings
from sweep.run.backends.batching import Batching
from sweep.workers.batch import BatchRows, batch_rows_of, run_task
from sweep.workers.sandbox import WARY_AFTER_LOSSES
from sweep.workers.trial import failed_trial

TASKS_PER_CPU = 2
WORKERS_LOST_PER_TRIAL = 4
"""A trial that has lost this many workers is stored as a failure."""
WAIT_S = 0.25
AWAITED_SHARE = 0.01
"""Each wait visits every task in flight, so waking for each one would cost their square."""
RECOUNT_CPUS_S = 2.0


class TaskQueue:
    """Feeds `total` pieces of work to the cluster, in batches."""

    def __init__(
        self,
        work: Iterator[Work],
        total: int,
        settings: WorkSettings,
        shared: dict[str, Any],
        workers: int | None,
    ) -> None:
        self.remaining = total
        self._work = work
        self._settings = settings
        self._workers = workers
        self._shared = shared
        # Ray would retry out-of-memory kills without limit, so retries are counted here.
        self._task = ray.remote(num_cpus=1, max_retries=0)(run_task)
        self._unfinished: deque[Work] = deque()
        self._crowded_out: deque[Work] = deque()
        """Ray keeps killing these trials for memory, so each runs with no neighbour at all."""
        self._alone: Any = None
        self._in_flight: dict[Any, list[Work]] = {}
        self._batching = Batching()
        self._cpus = -1
        self._counted = -math.inf

    def submit(self) -> None:
        """Fill the cluster, including nodes that have just joined."""
        cpus = max(1, self._count_cpus())
        room = self._workers if self._workers and self._workers < cpus else TASKS_PER_CPU * cpus
        self._batching.fit(min(cpus, room))
        if self._crowded_out and not self._in_flight:
            self._alone = self._start([self._crowded_out.popleft()])
        if self._crowded_out or self._alone in self._in_flight:
            return
        while len(self._in_flight) < room:
            batch = self._next_batch(room)
            if not batch:
                break
            self._start(batch)

    def collect(self) -> Iterator[BatchRows]:
        """Wait briefly, and fetch the rows of the tasks that have ended, one task at a time."""
        return self._fetched(WAIT_S, successes_only=False)

    def collect_finished(self) -> Iterator[BatchRows]:
        """Fetch the rows of the tasks that have succeeded. A signal may have ended the others."""
        return self._fetched(0, successes_only=True)

    def _fetched(self, wait_s: float, successes_only: bool) -> Iterator[BatchRows]:
        for task in self._ended(wait_s):
            batch = self._in_flight.pop(task)
            try:
                batch_rows = ray.get(task)
            except ray.exceptions.RayError as error:
                if not successes_only:
                    yield from self._lost(batch, error)
                continue
            self._unfinished += batch[batch_rows.trials :]
            self._batching.observe(batch_rows.trials, batch_rows.seconds)
            self.remaining -= batch_rows.trials
            yield batch_rows

    def _ended(self, wait_s: float) -> list[Any]:
        """Wait for a few tasks, and take all others that have ended."""
        tasks = list(self._in_flight)
        few = math.ceil(AWAITED_SHARE * len(tasks))
        ended, others = ray.wait(tasks, num_returns=few, timeout=wait_s) if few else ([], [])
        if ended and others:
            ended += ray.wait(others, num_returns=len(others), timeout=0)[0]
        return list(ended)

    def _start(self, batch: list[Work]) -> Any:
        shared = {key: self._shared[key] for work in batch for key in work.shared_keys}
        request = pickle.dumps((batch, self._settings, self._batching.seconds))
        task = self._task.remote(request, shared)
        self._in_flight[task] = batch
        return task

    def _next_batch(self, room: int) -> list[Work]:
        if self._unfinished and self._unfinished[0].workers_lost:
            return [self._unfinished.popleft()]  # Alone, so that it takes no other trial with it.
        size = max(1, min(self._batching.size, self.remaining // (2 * room)))
        batch: list[Work] = []
        while self._unfinished and len(batch) < size and not self._unfinished[0].workers_lost:
            batch.append(self._unfinished.popleft())
        return batch + list(islice(self._work, size - len(batch)))

    def _lost(self, batch: list[Work], error: Exception) -> list[BatchRows]:
        memory = isinstance(error, ray.exceptions.OutOfMemoryError)
        cause = "out of memory: Ray stopped the worker" if memory else first_line(error)
        losses = batch[0].workers_lost + 1
        if losses < WORKERS_LOST_PER_TRIAL:
            warn(f"a worker was lost; its {len(batch)} trials run again. {cause}")
            again = (
                self._crowded_out if memory and losses >= WARY_AFTER_LOSSES else self._unfinished
            )
            again.extend(replace(work, workers_lost=losses) for work in batch)
            return []
        self.remaining -= len(batch)
        error_text = f"lost its worker {WORKERS_LOST_PER_TRIAL} times. {cause}"
        failed = [(work, [failed_trial(work, "error", error_text)]) for work in batch]
        return [batch_rows_of(failed, self._settings, seconds=0.0, node="")]

    def _count_cpus(self) -> int:
        if time.monotonic() - self._counted > RECOUNT_CPUS_S:
            before = self._cpus
            self._cpus = int(ray.cluster_resources().get("CPU", 0))
            self._counted = time.monotonic()
            if self._cpus == 0 and before != 0:
                warn("the cluster has no CPUs. Waiting for a worker node to join.")
        return self._cpus
