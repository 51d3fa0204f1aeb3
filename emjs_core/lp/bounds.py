"""`Bounds` keeps the best upper bound and the best solution found so far."""

import numpy as np

from emjs_core.lp.certificate import feasible_weights, fill_room, price_jobs
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import (
    INSTANCE,
    Floats,
    Problem,
    Records,
    horizon_of,
    offloaded,
    total_mj,
)
from emjs_core.model.load import empty_table


class Bounds:
    """Two bounds enclose an LP's optimum. Whatever is tried is verified, so both always hold."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.workspace = workspace_for(problem)
        self.prices = empty_table(problem.mec, horizon_of(problem))
        self.sums = np.zeros_like(self.prices)
        self.entering = np.zeros(len(problem.jobs), INSTANCE)
        self.instances, self.weights = np.zeros(0, INSTANCE), np.zeros(0)
        self.lower_mj, self.upper_mj = 0.0, np.inf
        self.try_prices(self.prices)

    def within(self, gap: float) -> bool:
        """Return whether the relative gap is at most `gap`."""
        return self.upper_mj - self.lower_mj <= gap * self.upper_mj

    def try_prices(self, prices: Floats) -> None:
        """Price every job, and keep `prices` if they prove a tighter bound."""
        bound = price_jobs(self.problem, prices, self.sums, self.workspace, self.entering)
        if bound < self.upper_mj:
            self.upper_mj, self.prices = bound, prices.copy()

    def entering_columns(self) -> Records:
        """Return each job's best instance at the prices last tried, if it is worth them."""
        return offloaded(self.entering)

    def try_weights(self, instances: Records, weights: Floats, top_up: bool = False) -> float:
        """Scale weights down until they are feasible, keep them if best, and return their value.

        With `top_up`, they then take back what room there is.
        """
        weights = feasible_weights(self.problem, instances, weights, self.sums)
        if top_up:
            fill_room(self.problem, instances, weights, self.sums)
        value = total_mj(instances, weights)
        if value > self.lower_mj:
            self.lower_mj, self.instances, self.weights = value, instances, weights
        return value
