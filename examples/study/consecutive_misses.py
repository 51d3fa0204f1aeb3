"""How many jobs in a row a task goes without service."""

import pandas as pd

from emjs_core import JobMeasure


class ConsecutiveMisses(JobMeasure):
    """The longest run of a task's jobs that were not served, as a mean over the tasks."""

    unit = "jobs"
    higher_is_better = False

    def compute(self, jobs: pd.DataFrame) -> float:
        """Return the measure of one run. The generator's tag `task` is a column."""
        by_task = jobs.sort_values("release").groupby("task")["served"]
        return by_task.apply(longest_gap).mean()


def longest_gap(served: pd.Series) -> int:
    """Return the most misses in a row. Each served job begins a new count."""
    return (~served).groupby(served.cumsum()).sum().max()
