"""`replan` admits jobs as `priced` does, then briefly searches over all that has not begun."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from emjs_core.algorithms.local_search.annealing import improve
from emjs_core.algorithms.local_search.state import Guide, return_to_best
from emjs_core.algorithms.online.forecast import Tuning
from emjs_core.algorithms.online.interface import Decision, Withdrawal
from emjs_core.algorithms.online.priced import Priced
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.execution.simulator.decision_rules import last_local_start
from emjs_core.model.arrays import INSTANCE
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.support.errors import require

TEMPERATURE = 0.03
"""The annealing temperature is this share of a job's mean local energy."""


@dataclass
class Replan(Priced):
    """It is like `priced`, but may move or drop a job whose upload has not begun.

    The paper's model forbids that. It makes `iterations` moves of local search at each release.
    """

    replans: ClassVar[bool] = True
    with_learned: ClassVar[Tuning] = Tuning(ramp=0.5, floor=0.025, step=0.0)
    with_estimated: ClassVar[Tuning] = Tuning(ramp=0.6, floor=0.3, step=2.0)

    iterations: int = 80

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.iterations >= 0, "iterations cannot be negative.")

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run with no job waiting."""
        super().start(network, seed, prices)
        self._waiting: list[Job] = []
        self._placed = np.zeros(0, INSTANCE)
        self._local_starts = np.zeros(0, int)

    def release(self, now: int, jobs: Sequence[Job]) -> Sequence[Decision]:
        """Plan anew the jobs whose upload has not begun, and return what changed."""
        if not jobs:
            return []
        planned = self._placed["saving_mj"] > 0
        unbegun = np.where(planned, self._placed["upload_start"], self._local_starts) >= now
        still_open = np.flatnonzero(unbegun)
        waiting = [*(self._waiting[index] for index in still_open), *jobs]
        local_starts = [last_local_start(job, self.network.slot_ms) for job in jobs]
        self._local_starts = np.append(self._local_starts[still_open], local_starts)
        before = np.zeros(len(waiting), INSTANCE)
        before[: len(still_open)] = self._placed[still_open]
        before["job"] = np.arange(len(waiting))

        problem, state = self._admit(now, waiting, before.copy(), len(still_open))
        invite_chance = np.ones(len(waiting))
        required = self._local_starts < now
        guide = Guide(self._sums[None], self._sums, before[:0], invite_chance, required, 1.0)
        temperature_mj = TEMPERATURE * math.fsum(problem.jobs["local_mj"]) / len(waiting)
        improve(problem, state, guide, self.iterations, temperature_mj, self.rng, None)
        return_to_best(state)
        self._waiting = waiting
        self._placed = state.best

        offloaded = state.best["saving_mj"] > 0
        dropped = np.flatnonzero(~offloaded & (before["saving_mj"] > 0))
        moved = state.best[offloaded & (state.best != before)]
        withdrawals = [Withdrawal(waiting[index].id) for index in dropped]
        return [*withdrawals, *self.timetable.codec.assignments(waiting, moved)]
