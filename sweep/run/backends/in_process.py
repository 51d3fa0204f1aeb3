"""The backend of `cluster=none`: everything runs in the driver's own process, one call at a time.

So a debugger reaches an algorithm's code. But nothing stands outside a run to stop it.
"""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from emjs_core.support import progress
from sweep.console.messages import first_line
from sweep.plan.work import Work, WorkSettings
from sweep.run.backends.backend import Arguments, Completed
from sweep.run.signals import Interruption
from sweep.workers.batch import BatchRows, batch_rows_of
from sweep.workers.trial import Stage, run_trial

UNENFORCED = (
    "With cluster=none, trials run in this process. So limits.time_s, limits.memory_mb and "
    "limits.retries are not enforced, and a crash ends the sweep. What was saved stays."
)
NODE = "this process"
COLLECT_S = 0.25
"""Quick trials are collected together for this long, since packing rows has a fixed cost."""


class InProcessBackend:
    """Runs each call when its result is asked for."""

    def __init__(self, interruption: Interruption) -> None:
        self.interruption = interruption

    def share(self, data: bytes) -> bytes:
        """Return the bytes themselves."""
        return data

    def queue(
        self, work: Iterator[Work], total: int, settings: WorkSettings, shared: dict[str, Any]
    ) -> "InProcessQueue":
        """Return a queue whose trials run while they are collected."""
        return InProcessQueue(work, total, settings, shared, self.interruption)

    def completed(
        self, function: Callable[..., Any], calls: Sequence[Arguments]
    ) -> Iterator[Completed]:
        """Make the calls in turn."""
        for place, arguments in enumerate(calls):
            try:
                with self.interruption.at_once():
                    done = Completed(place, function(*arguments))
            except KeyboardInterrupt:
                return
            except Exception as error:
                done = Completed(place, error=first_line(error))
            yield done


class InProcessQueue:
    """Runs trials in turn. A signal stops one at once, and its finished runs are kept."""

    def __init__(
        self,
        work: Iterator[Work],
        total: int,
        settings: WorkSettings,
        shared: dict[str, bytes],
        interruption: Interruption,
    ) -> None:
        self.remaining = total
        self._work = work
        self._settings = settings
        self._shared = {key: pickle.loads(data) for key, data in shared.items()}
        self._interruption = interruption

    def submit(self) -> None:
        """Do nothing: a trial starts when it is collected."""

    def collect(self) -> Iterator[BatchRows]:
        """Run at least one trial, and yield the rows."""
        started = time.monotonic()
        ran: list[tuple[Work, list[Stage]]] = []
        for work in self._work:
            ran.append((work, self._run(work)))
            if self._interruption.signal or time.monotonic() - started > COLLECT_S:
                break
        self.remaining -= len(ran)
        yield batch_rows_of(ran, self._settings, time.monotonic() - started, NODE)

    def collect_finished(self) -> Iterator[BatchRows]:
        """Yield nothing: `collect` leaves no rows behind."""
        return iter(())

    def _run(self, work: Work) -> list[Stage]:
        stages = []
        with (
            suppress(KeyboardInterrupt),
            self._interruption.at_once(),
            progress.logged(f"Trial {work.trial.id}"),
        ):
            for stage in run_trial(work, self._settings, self._shared):
                stages.append(stage)
        return stages
