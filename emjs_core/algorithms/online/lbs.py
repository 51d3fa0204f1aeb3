"""LBS (Algorithm 5) and its three variants balance the load of the servers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from emjs_core.algorithms.online.interface import OnlineAlgorithm
from emjs_core.algorithms.online.load_balancing import schedule_release
from emjs_core.model.jobset import Job
from emjs_core.model.schedule import Assignment


@dataclass
class Lbs(OnlineAlgorithm):
    """The paper's load balancing: least loaded server, smallest allocation, early starts."""

    late: ClassVar[bool] = False
    largest_only: ClassVar[bool] = False

    def release(self, now: int, jobs: Sequence[Job]) -> list[Assignment]:
        """Place the jobs in order of saving."""
        timetable = self.timetable
        codec = self.timetable.codec
        for job in jobs:
            timetable.extend_to(job.deadline)
        # Passed one by one, because numba is slow to recognise a named tuple.
        placed = schedule_release(
            *codec.mec, codec.pack(jobs), timetable.load, now, self.late, self.largest_only
        )
        return codec.assignments(jobs, placed)


@dataclass
class LbsLate(Lbs):
    """The paper's variant of LBS that starts each operation late."""

    late: ClassVar[bool] = True


@dataclass
class LcEarly(Lbs):
    """The paper's variant of LBS that always takes the largest allocation."""

    largest_only: ClassVar[bool] = True


@dataclass
class LcLate(LcEarly):
    """The paper's variant of LBS with the largest allocation and late starts."""

    late: ClassVar[bool] = True
