"""`priced` puts each job where it costs later jobs least, if it saves more than that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from emjs_core.algorithms.local_search.state import State, costliest_first, fill
from emjs_core.algorithms.online.forecast import (
    WITH_ESTIMATED,
    WITH_LEARNED,
    WITH_SUSTAINED,
    Tuning,
    forecast_for,
    tuning_for,
    update_prices,
)
from emjs_core.algorithms.online.interface import Decision, OnlineAlgorithm
from emjs_core.algorithms.prices.learning import TRAINING_JOBSETS
from emjs_core.algorithms.prices.public import PublicPrices, from_public, load_prices
from emjs_core.model.arrays import INSTANCE, Problem, Records, offloaded
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.support.errors import require


@dataclass
class Priced(OnlineAlgorithm):
    """It offloads a job only if that saves more than the price of the capacity that it takes.

    Its decisions are final, as in the paper.

    A sweep learns the prices from `training` other jobsets, unless `prices` names a saved file.
    With neither, they are estimated from the load seen so far. Sustained prices, which a sweep
    learns for a sustained workload, follow the recent rate of arrival.
    """

    uses_prices: ClassVar[bool] = True
    with_learned: ClassVar[Tuning] = WITH_LEARNED
    with_estimated: ClassVar[Tuning] = WITH_ESTIMATED
    with_sustained: ClassVar[Tuning] = WITH_SUSTAINED

    training: int = TRAINING_JOBSETS
    prices: str | None = None

    def __post_init__(self) -> None:
        require(0 <= self.training <= 10_000, "training should be from 0 to 10,000.")

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run, with `prices` if given, else with those in the file."""
        if prices is None and self.prices:
            prices = load_prices(self.prices)
        super().start(network, seed, prices)
        learned = None if prices is None else from_public(prices)
        tuning = tuning_for(learned, self.with_estimated, self.with_learned, self.with_sustained)
        self._forecast = forecast_for(learned, len(self.timetable.load), tuning)
        self._sums = np.zeros_like(self.timetable.load)

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Admit the jobs that are worth their price, the costliest to run locally first."""
        if not jobs:
            return []
        _, state = self._admit(now, jobs, np.zeros(len(jobs), INSTANCE), 0)
        return self.timetable.codec.assignments(jobs, offloaded(state.best))

    def _admit(
        self, now: int, jobs: Sequence[Job], placed: Records, first_new: int
    ) -> tuple[Problem, State]:
        """Update the prices and book what they admit. `placed` is booked already."""
        end = max(job.deadline for job in jobs)
        self.timetable.extend_to(end)
        load = self.timetable.load
        problem = self.timetable.codec.problem(jobs)
        if self._sums.shape != load.shape:
            self._sums = np.zeros_like(load)
        state = State(placed, placed.copy(), load, np.zeros(1))
        update_prices(problem, self._forecast, first_new, now, end, self._sums, load)
        fill(problem, state, self._sums, costliest_first(problem))
        return problem, state
