"""Hold-out validation tests whether a plan misses too often, on draws that no move has seen."""

import math

import numpy as np

from emjs_core.algorithms.local_search.sample_average import (
    evaluate,
    latin_hypercube,
    miss_share,
    sample_average_for,
)
from emjs_core.execution.noise import Noise
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import Records

MOST_DRAWS = 4096
FEWEST_DRAWS = 32
DRAWS_TIMES_JOBS = 800_000
JOBS_PER_DROP = 200


class HoldOut:
    """A hold-out set has draws for some jobs. The more jobs there are, the fewer draws it has."""

    def __init__(
        self, timings: Timings, noise: Noise, early: bool, miss: float, rng: np.random.Generator
    ) -> None:
        jobs = len(timings.jobs)
        self.miss = miss
        draws = min(max(DRAWS_TIMES_JOBS // max(jobs, 1), FEWEST_DRAWS), MOST_DRAWS)
        self._sample_average = sample_average_for(
            timings, latin_hypercube(noise, draws, jobs, rng), early, miss
        )

    def energy_mj(self, plan: Records) -> float:
        """Return a plan's mean realized saving."""
        return evaluate(self._sample_average, plan)

    @property
    def miss_share(self) -> float:
        """Return the miss share of the plan last given to `energy_mj`."""
        return miss_share(self._sample_average)

    def passing(self, plan: Records) -> Records:
        """Return the plan, less its riskiest jobs for as long as it misses too often."""
        plan = plan.copy()
        self.energy_mj(plan)
        while self.miss_share > self.miss:
            risk = self._sample_average.by_job.missed.sum(axis=1) / np.maximum(
                plan["saving_mj"], 1e-9
            )
            riskiest = np.argsort(-risk, kind="stable")[: math.ceil(len(plan) / JOBS_PER_DROP)]
            plan["saving_mj"][riskiest[risk[riskiest] > 0]] = 0.0
            self.energy_mj(plan)
        return plan
