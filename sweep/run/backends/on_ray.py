"""The default backend: Ray, whether a private one or the user's cluster.

Import this only once Ray is connected, since Ray reads its settings on import.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import ray

from sweep.console.messages import first_line
from sweep.plan.work import Work, WorkSettings
from sweep.run.backends.backend import Arguments, Completed
from sweep.run.backends.task_queue import WAIT_S, TaskQueue
from sweep.run.signals import Interruption

CALL_RETRIES = 3
"""A call whose worker is lost runs again so many times."""


class RayBackend:
    """Runs at most `workers` trials at once, or as many as the cluster has CPUs."""

    def __init__(self, workers: int | None, interruption: Interruption) -> None:
        self.workers = workers
        self.interruption = interruption

    def share(self, data: bytes) -> Any:
        """Put the bytes in Ray's object store."""
        return ray.put(data)

    def queue(
        self, work: Iterator[Work], total: int, settings: WorkSettings, shared: dict[str, Any]
    ) -> TaskQueue:
        """Return a queue that keeps the cluster busy."""
        return TaskQueue(work, total, settings, shared, self.workers)

    def completed(
        self, function: Callable[..., Any], calls: Sequence[Arguments]
    ) -> Iterator[Completed]:
        """Make each call as a task on one core."""
        task = ray.remote(num_cpus=1, max_retries=CALL_RETRIES)(function)
        pending = {task.remote(*arguments): place for place, arguments in enumerate(calls)}
        while pending and not self.interruption.signal:
            for ready in ray.wait(list(pending), timeout=WAIT_S)[0]:
                place = pending.pop(ready)
                try:
                    done = Completed(place, ray.get(ready))
                except ray.exceptions.RayError as error:
                    if self.interruption.signal:  # The signal may have ended the worker too.
                        return
                    done = Completed(place, error=first_line(error))
                yield done
