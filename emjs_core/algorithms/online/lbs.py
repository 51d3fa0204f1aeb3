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
    """The paper's LBS takes the least loaded server, a small allocation and early starts."""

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
    """The paper's LBSLate is like `lbs`, but starts each operation late."""

    late: ClassVar[bool] = True


@dataclass
class LcEarly(Lbs):
    """The paper's LCEarly is like `lbs`, but always takes the largest allocation."""

    largest_only: ClassVar[bool] = True


@dataclass
class LcLate(LcEarly):
    """The paper's LCLate takes the largest allocation, and starts each operation late."""

    late: ClassVar[bool] = True
