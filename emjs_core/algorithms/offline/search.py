"""SEARCH, the paper's baseline after Zhu et al., solves groups of jobs to optimality."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emjs_core.algorithms.local_search.state import filled
from emjs_core.algorithms.offline.cp_sat import CpSatModel
from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.model.arrays import (
    INSTANCE,
    horizon_of,
    offloaded,
    total_mj,
)
from emjs_core.model.load import empty_table
from emjs_core.model.schedule import Assignment
from emjs_core.support.errors import require


@dataclass
class Search(OfflineAlgorithm):
    """The paper's baseline SEARCH sorts the jobs by deadline, and solves `q` of them at a time.

    `effort` limits each group, in CP-SAT's deterministic seconds, so results repeat.
    """

    q: int = 30
    allocation: Literal["largest", "any"] = "largest"
    effort: float = 0.5

    def __post_init__(self) -> None:
        require(self.q >= 1, "q should be at least 1.")
        require(self.effort > 0, "effort should be positive.")

    def solve(self, context: Context) -> list[Assignment]:
        """Return the groups' schedules, and report how many were proven optimal."""
        problem = context.problem
        if self.allocation == "largest":
            hosts = problem.hosts.copy()
            hosts["first_option"] = np.maximum(hosts["first_option"], hosts["end_option"] - 1)
            problem = problem._replace(hosts=hosts)
        by_deadline = np.argsort(problem.jobs["deadline"], kind="stable")
        groups = [by_deadline[at : at + self.q] for at in range(0, len(by_deadline), self.q)]
        fixed = np.zeros(0, INSTANCE)
        proven = 0
        no_prices = empty_table(problem.mec, horizon_of(problem))
        for group in groups:
            # With a first solution, a group that runs out of effort is never left empty.
            greedy = offloaded(filled(problem, fixed, no_prices, group).best[group])
            model = CpSatModel(problem, group.tolist(), fixed)
            model.hint(greedy)
            solution = model.solve(context.seed, num_workers=1, max_deterministic_time=self.effort)
            better = max(solution.instances, greedy, key=total_mj)
            fixed = np.concatenate([fixed, better], dtype=INSTANCE)
            proven += solution.optimal
        context.details.update(groups=len(groups), groups_proven_optimal=proven)
        return context.assignments(fixed)
