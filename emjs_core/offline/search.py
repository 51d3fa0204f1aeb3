"""SEARCH, the paper's baseline after Zhu et al.: groups of jobs, each solved to optimality."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emjs_core.errors import require
from emjs_core.jit import kernel
from emjs_core.lp.pricing import best_instance, workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, horizon_of, total_mj
from emjs_core.model.load import empty_table, occupy
from emjs_core.model.schedule import Assignment
from emjs_core.offline.interface import Context, OfflineAlgorithm
from emjs_core.offline.interval_model import IntervalModel


@dataclass
class Search(OfflineAlgorithm):
    """The paper's baseline: jobs by deadline in groups of `q`, each group solved by CP-SAT.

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
        fixed, proven = np.zeros(0, INSTANCE), 0
        for group in groups:
            greedy = _greedy(problem, group, fixed, empty_table(problem.mec, horizon_of(problem)))
            model = IntervalModel(problem, group.tolist(), fixed)
            model.hint(greedy)
            outcome = model.solve(context.seed, num_workers=1, max_deterministic_time=self.effort)
            fixed = np.concatenate(
                [fixed, max(outcome.instances, greedy, key=total_mj)], dtype=INSTANCE
            )
            proven += outcome.optimal
        context.details.update(groups=len(groups), groups_proven_optimal=proven)
        return context.assignments(fixed)


@kernel
def _greedy(problem: Problem, group: np.ndarray, fixed: Records, load: Floats) -> Records:
    """Return a first solution for a group, so that running out of effort never leaves it empty."""
    for instance in fixed:
        occupy(load, instance, 1.0)
    placed, count = np.empty(len(group), INSTANCE), 0
    free, work = np.zeros_like(load), workspace_for(problem)
    for job in group:
        if best_instance(problem, job, free, load, work, placed[count]) > 0:
            occupy(load, placed[count], 1.0)
            count += 1
    return placed[:count]
