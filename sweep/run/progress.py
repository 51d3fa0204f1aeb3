"""A progress bar on a terminal, and an occasional line in a log."""

import time
from collections import Counter
from datetime import timedelta
from typing import Any, NamedTuple, Self

from rich.progress import BarColumn, Progress, TextColumn

from sweep.console.messages import note, stderr
from sweep.workers.progress_posts import PATIENCE_S, posts

LOG_EVERY_S = 30.0
TRIALS_SHOWN = 2
"""While no trial ends, the progress inside so many is shown."""


class _Mark(NamedTuple):
    trials: int
    wall_s: float
    cpu_s: float


class Throughput:
    """Counts finished trials. Rates run from the first result, to leave out start-up."""

    def __init__(self) -> None:
        self.by_node: Counter[str] = Counter()
        self._first = self._last = _Mark(0, 0.0, 0.0)

    def add(self, node: str, trials: int) -> None:
        """Count trials that have just come back."""
        self.by_node[node] += trials
        self.mark()

    def mark(self) -> None:
        """Let the rates run up to now."""
        self._last = _Mark(self.by_node.total(), time.monotonic(), time.process_time())
        self._first = self._first if self._first.trials else self._last

    @property
    def trials_per_s(self) -> float | None:
        """The rate, once there is one."""
        trials = self._last.trials - self._first.trials
        return trials / (self._last.wall_s - self._first.wall_s) if trials else None

    def record(self) -> dict[str, Any]:
        """Return the figures for the manifest."""
        trials = self._last.trials - self._first.trials
        cpu_s = (self._last.cpu_s - self._first.cpu_s) / trials if trials else None
        rates = {"trials_per_s": self.trials_per_s, "driver_cpu_s_per_trial": cpu_s}
        return {"trials_by_node": dict(self.by_node), **rates}


class ProgressBar:
    """Shows trials done, failures and the time left."""

    def __init__(self, total: int, throughput: Throughput) -> None:
        self.total = total
        self.throughput = throughput
        columns = (BarColumn(), TextColumn("{task.description}"))
        self._bar = Progress(*columns, console=stderr, disable=not stderr.is_terminal)
        self._task = self._bar.add_task("starting", total=total)
        self._logged = self._asked = time.monotonic()
        self._done = -1
        self._inside: list[str] = []

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if stderr.is_terminal:
            self._bar.stop()

    def update(self, remaining: int, failed_runs: int) -> None:
        """Show the state."""
        now = time.monotonic()
        done = self.total - remaining
        text = f"{done:,}/{self.total:,} trials"
        if failed_runs:
            text += f", {failed_runs:,} runs failed"
        if rate := self.throughput.trials_per_s:
            text += f", {timedelta(seconds=round(remaining / rate))} left"
        if done != self._done:
            self._done, self._inside, self._asked = done, [], now + PATIENCE_S
        elif now - self._asked > 1:
            self._inside, self._asked = posts(TRIALS_SHOWN), now
        if self._inside:
            text += f" (under way: {'; '.join(self._inside)})"
        self._bar.update(self._task, completed=done, description=text)
        if not stderr.is_terminal and (now - self._logged > LOG_EVERY_S or not remaining):
            note(text)
            self._logged = now
