"""`priced`: each job goes where it costs later jobs least, if it saves more than that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from emjs_core.algorithms.lasting_prices import LastingPrices
from emjs_core.algorithms.local_search.state import State, costliest_first, fill
from emjs_core.algorithms.online.forecast import (
    SEEN,
    Forecast,
    Tuning,
    follow_load,
    observe,
    price_sums,
)
from emjs_core.algorithms.online.interface import Decision, OnlineAlgorithm
from emjs_core.algorithms.prices import TRAINING_JOBSETS, Prices, lasting_if_flat, load_prices
from emjs_core.compiled.jit import kernel
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, offloaded
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.support.errors import require


@dataclass
class Priced(OnlineAlgorithm):
    """Places and admits each job by prices. Decisions are final, as in the paper.

    A sweep learns the prices from `training` other jobsets, unless `prices` names a saved file.
    With neither, they are estimated from the load seen so far. Lasting prices, which a sweep
    learns for a sustained workload, follow the recent rate of arrival.
    """

    uses_prices: ClassVar[bool] = True
    with_learned: ClassVar[Tuning] = Tuning(ramp=0.1, floor=0.1, step=0.0)
    with_estimated: ClassVar[Tuning] = Tuning(ramp=0.07, floor=0.6, step=0.7)
    with_lasting: ClassVar[Tuning] = Tuning(0.5, 0.2, 0.0, memory=0.25, scale=1.25, crowding=1.2)

    training: int = TRAINING_JOBSETS
    prices: str | None = None

    def __post_init__(self) -> None:
        require(0 <= self.training <= 10_000, "training should be from 0 to 10,000.")

    def start(self, network: Network, seed: int = 0, prices: Prices | None = None) -> None:
        """Begin a run, with `prices` if given, else with those in the file."""
        if prices is None and self.prices:
            prices = load_prices(self.prices)
        super().start(network, seed, prices)
        self._forecast = self._forecast_from(None if prices is None else lasting_if_flat(prices))
        self._sums = np.zeros_like(self.timetable.load)

    def _forecast_from(self, prices: Prices | None) -> Forecast:
        machines, checked = len(self.timetable.load), self.timetable.checked
        none, seen = np.zeros((machines, 0)), np.zeros(1, SEEN)
        bare = Forecast(
            none, False, np.zeros(0), none, np.zeros(machines), seen, self.with_estimated
        )
        if prices is None:
            return bare
        if isinstance(prices, LastingPrices):
            rates, by_rate = np.array(prices.rates_per_s, np.float64), checked(prices.by_rate.T)
            seen["rate_per_s"] = prices.usual_rate_per_s
            return bare._replace(rates_per_s=rates, by_rate=by_rate, tuning=self.with_lasting)
        return bare._replace(learned=checked(prices), is_learned=True, tuning=self.with_learned)

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Admit the jobs that are worth their price, the costliest to run locally first."""
        if not jobs:
            return []
        placed = self._admit(now, jobs, np.zeros(len(jobs), INSTANCE), 0)[1].best
        return self.timetable.codec.assignments(jobs, offloaded(placed))

    def _admit(
        self, now: int, jobs: Sequence[Job], placed: Records, first_new: int
    ) -> tuple[Problem, State]:
        """Update the prices and book what they admit. `placed` is booked already."""
        end = max(job.deadline for job in jobs)
        self.timetable.extend_to(end)
        load, problem = self.timetable.load, self.timetable.codec.problem(jobs)
        if self._sums.shape != load.shape:
            self._sums = np.zeros_like(load)
        state = State(placed, placed.copy(), load, np.zeros(1))
        _update_prices(problem, self._forecast, first_new, now, end, self._sums, load)
        fill(problem, state, self._sums, costliest_first(problem))
        return problem, state


@kernel
def _update_prices(
    problem: Problem,
    forecast: Forecast,
    first_new: int,
    now: int,
    end: int,
    sums: Floats,
    load: Floats,
) -> None:
    for job in problem.jobs:
        for upload in problem.uploads[job.first_upload : job.end_upload]:
            upload.earliest = max(upload.earliest, now)
        for download in problem.downloads[job.first_download : job.end_download]:
            download.earliest = max(download.earliest, now)
    observe(problem, forecast, first_new, now, sums)
    follow_load(problem, forecast, now, load)
    price_sums(problem, forecast, now, end, sums)
