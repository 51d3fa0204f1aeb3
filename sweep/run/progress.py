"""How fast a sweep's trials finish, and how far it has come."""

import time
from collections import Counter
from datetime import timedelta
from typing import Any, NamedTuple

from emjs_core.support.progress import Display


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


def show_trials(
    display: Display, total: int, remaining: int, failed_runs: int, throughput: Throughput
) -> None:
    """Show the trials that are done, the failures and the time left."""
    done = total - remaining
    text = f"{done:,}/{total:,} trials"
    if failed_runs:
        text += f", {failed_runs:,} runs failed"
    if rate := throughput.trials_per_s:
        text += f", {timedelta(seconds=round(remaining / rate))} left"
    display.show(text, done / total, is_last=not remaining)
