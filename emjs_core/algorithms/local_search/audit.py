"""The last word on whether a plan misses too often, from draws that no move was judged on."""

import math

import numpy as np

from emjs_core.algorithms.local_search.rehearsal import (
    drawn_luck,
    miss_share,
    rehearsal_for,
    rehearse,
)
from emjs_core.execution.noise import Noise
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import Records

MOST_DRAWS, FEWEST_DRAWS, DRAWS_TIMES_JOBS = 4096, 32, 800_000
JOBS_PER_DROP = 200


class Audit:
    """Draws for some jobs: the more jobs, the fewer draws."""

    def __init__(
        self, timings: Timings, noise: Noise, early: bool, miss: float, rng: np.random.Generator
    ) -> None:
        jobs, self.miss = len(timings.jobs), miss
        draws = min(max(DRAWS_TIMES_JOBS // max(jobs, 1), FEWEST_DRAWS), MOST_DRAWS)
        self._rehearsal = rehearsal_for(timings, drawn_luck(noise, draws, jobs, rng), early, miss)

    def energy_mj(self, plan: Records) -> float:
        """Return a plan's mean realized saving."""
        return rehearse(self._rehearsal, plan)

    @property
    def miss_share(self) -> float:
        """That of the plan last given to `energy_mj`."""
        return miss_share(self._rehearsal)

    def passing(self, plan: Records) -> Records:
        """Return the plan, less its riskiest jobs for as long as it misses too often."""
        plan = plan.copy()
        self.energy_mj(plan)
        while self.miss_share > self.miss:
            risk = self._rehearsal.by_job.missed.sum(axis=1) / np.maximum(plan["saving_mj"], 1e-9)
            riskiest = np.argsort(-risk, kind="stable")[: math.ceil(len(plan) / JOBS_PER_DROP)]
            plan["saving_mj"][riskiest[risk[riskiest] > 0]] = 0.0
            self.energy_mj(plan)
        return plan
