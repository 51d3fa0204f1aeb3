"""Red Tasks Only, after Koren and Shasha's Skip-Over, for jobs that are offloaded."""

from collections import Counter
from collections.abc import Iterator, Sequence

from emjs_core import Assignment, Job, OnlineAlgorithm


class SkipOver(OnlineAlgorithm):
    """Skips the jobs that a task can spare, so that the other tasks' jobs find room.

    A job is blue if its task's last `skip - 1` jobs were all served, and red otherwise. Blue jobs
    stay on their devices. Red ones go in order of deadline to where they finish first.
    """

    skip: int = 3

    def __post_init__(self) -> None:
        self.served_in_a_row: Counter[int] = Counter()

    def release(self, now: int, jobs: Sequence[Job]) -> Iterator[Assignment]:
        """Place the red jobs among those released now."""
        for job in sorted(jobs, key=lambda job: job.deadline):
            task = job.tags["task"]
            is_red = self.served_in_a_row[task] < self.skip - 1
            placements = self.timetable.candidates(job) if is_red else []
            if placements:
                self.served_in_a_row[task] += 1
                yield self.timetable.book(min(placements, key=lambda each: each.end))
            else:
                self.served_in_a_row[task] = 0
