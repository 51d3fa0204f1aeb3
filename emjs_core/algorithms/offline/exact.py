"""`exact` hands the whole problem to CP-SAT."""

from dataclasses import dataclass

import numpy as np

from emjs_core.algorithms.offline.cp_sat import CpSatModel
from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.lp.restriction import restrict
from emjs_core.model.arrays import INSTANCE
from emjs_core.model.schedule import Assignment
from emjs_core.support.errors import require


@dataclass
class Exact(OfflineAlgorithm):
    """It gives the whole problem to the solver CP-SAT, which proves optima of small jobsets."""

    time_limit: float = 60.0
    threads: int = 1

    def __post_init__(self) -> None:
        require(self.time_limit > 0, "time_limit should be positive.")
        require(1 <= self.threads <= 1024, "threads should be from 1 to 1024.")

    def solve(self, context: Context) -> list[Assignment]:
        """Return the best schedule found, and report the solver's status and bound."""
        problem = restrict(context.problem, "full")
        model = CpSatModel(problem, range(len(problem.jobs)), np.zeros(0, INSTANCE))
        solution = model.solve(
            context.seed,
            max_time_in_seconds=self.time_limit,
            num_workers=self.threads,
            interleave_search=self.threads == 1,
        )
        status = "optimal" if solution.optimal else "time limit"
        context.details.update(status=status, bound_mj=solution.bound_mj)
        return context.assignments(solution.instances)
