"""`priced` puts each job where it costs later jobs least, if it saves more than that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from emjs_core.algorithms.local_search.state import State, costliest_first, fill
from emjs_core.algorithms.online.forecast import Tuning, forecast_for, update_prices
from emjs_core.algorithms.online.interface import Decision, OnlineAlgorithm
from emjs_core.algorithms.prices.learning import TRAINING_JOBSETS
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.algorithms.prices.public import PublicPrices, from_public, load_prices
from emjs_core.model.arrays import INSTANCE, Problem, Records, offloaded
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.support.errors import require


@dataclass
class Priced(OnlineAlgorithm):
    """Places and admits each job by prices. Decisions are final, as in the paper.

    A sweep learns the prices from `training` other jobsets, unless `prices` names a saved file.
    With neither, they are estimated from the load seen so far. Sustained prices, which a sweep
    learns for a sustained workload, follow the recent rate of arrival.
    """

    uses_prices: ClassVar[bool] = True
    with_learned: ClassVar[Tuning] = Tuning(ramp=0.1, floor=0.1, step=0.0)
    with_estimated: ClassVar[Tuning] = Tuning(ramp=0.07, floor=0.6, step=0.7)
    with_sustained: ClassVar[Tuning] = Tuning(
        ramp=0.5, floor=0.2, step=0.0, memory=0.25, scale=1.25, crowding=1.2
    )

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
        self._forecast = forecast_for(learned, len(self.timetable.load), self._tuning_for(learned))
        self._sums = np.zeros_like(self.timetable.load)

    def _tuning_for(self, prices: Prices | None) -> Tuning:
        if prices is None:
            return self.with_estimated
        return self.with_sustained if prices.sustained else self.with_learned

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
