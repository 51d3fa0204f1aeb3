"""`robust` runs the search of `refine` on a sample-average approximation of realized energy."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from emjs_core.algorithms.local_search.annealing import cooling, improve, move_budget
from emjs_core.algorithms.local_search.buffers import with_buffers
from emjs_core.algorithms.local_search.guidance import guide_from
from emjs_core.algorithms.local_search.holdout import HoldOut
from emjs_core.algorithms.local_search.rolling_horizon import Part, as_one_part, search_in_parts
from emjs_core.algorithms.local_search.sample_average import (
    adopt,
    evaluate,
    latin_hypercube,
    miss_share,
    sample_average_for,
)
from emjs_core.algorithms.local_search.state import costliest_first, filled
from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.execution.noise import Noise, Start
from emjs_core.execution.timings import Timings, subproblem_timings, timings_of
from emjs_core.lp.dive import dives, started_ascent
from emjs_core.lp.relaxation import relaxation_of
from emjs_core.lp.restriction import restrict
from emjs_core.model.arrays import INSTANCE, Records, offloaded
from emjs_core.model.schedule import Assignment
from emjs_core.support.clock import Allowance
from emjs_core.support.errors import require

MOVES_PER_JOB = 1000
BUFFERS = (0.85, 1.0, 0.7, 0.5, 1.25)
"""Buffers are these multiples of the deviations that a lone job needs.

Each stage tries them all.
"""
DIVED = 3
"""The search starts from dives with this many of the first `BUFFERS`."""
STARTING_SHARE = 0.5
"""About this share of a time limit goes to the LPs and dives."""
TEMPERATURES = 0.016, 0.0015
SEARCH_DRAWS = 128
"""The search's draws are renewed at each stage, so that no plan can fit itself to them."""
VALIDATED_FROM = 0.7
FIRST_PRICE, PRICE_STEP, PRICE_RANGE = 0.3, 0.25, (0.02, 500.0)
"""A miss's first price and its range are in mean savings of one job. The step is an exponent."""


@dataclass
class Robust(OfflineAlgorithm):
    """It plans for noise, so that at most the share `miss` of its jobs is expected to be late.

    It plans for the given noise and `start`, on draws of its own. It makes `iterations` moves (by
    default 1,000 a job), or with only a `time_limit` as many as fit in those seconds.
    """

    processing_cv: float = 0.1
    transfer_cv: float = 0.1
    miss: float = 0.01
    start: Start = "planned"
    iterations: int | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        for name in ("processing_cv", "transfer_cv"):
            require(0 <= getattr(self, name) <= 100, f"{name} should be from 0 to 100.")
        require(0 <= self.miss <= 1, "miss is a share: it should be from 0 to 1.")
        require(self.iterations is None or self.iterations >= 0, "iterations cannot be negative.")
        require(self.time_limit is None or self.time_limit > 0, "time_limit should be positive.")

    @property
    def _noise(self) -> Noise:
        return Noise(processing_cv=self.processing_cv, transfer_cv=self.transfer_cv)

    def solve(self, context: Context) -> list[Assignment]:
        """Return the best plan that passed hold-out validation."""
        time = Allowance(context.now, context.now() + (self.time_limit or math.inf))
        problem = restrict(context.problem, "full")
        early = self.start == "early"
        deviations = -ndtri(min(max(self.miss, 1e-4), 0.05))
        problems = [with_buffers(problem, self._noise, deviations * b, early) for b in BUFFERS]
        timings = timings_of(context.jobset, context.problem.mec)
        holdout = HoldOut(timings, self._noise, early, self.miss, context.rng)
        with context.step("first_schedule") as step:
            order = costliest_first(problem)
            lps = []
            states = []
            for turn, each in enumerate(problems):
                own = time.part(STARTING_SHARE / (len(problems) - turn))
                ascent = started_ascent(each, own.part(0.5 if turn < DIVED else 1))
                lps.append(relaxation_of(ascent.bounds))
                starts: list[Records] = []
                if turn == 0:
                    starts.append(np.zeros(0, INSTANCE))  # The empty schedule.
                if turn < DIVED:
                    starts += dives(ascent, own)
                states += [filled(each, start, lps[-1].prices, order) for start in starts]
            state = max(states, key=lambda state: holdout.energy_mj(state.best))
            step.value_mj = holdout.energy_mj(state.best)
        with context.step("local_search") as step:
            jobs = len(problem.jobs)
            moves = move_budget(self.iterations, self.time_limit, MOVES_PER_JOB * jobs)
            whole = as_one_part(problems, lps, state, moves if jobs else 0, time.deadline)
            plan = search_in_parts(whole, partial(self._anneal, context, timings), context.now)
            plan = holdout.passing(plan)
            step.value_mj = holdout.energy_mj(plan)
        context.details.update(
            expected_energy_mj=step.value_mj, expected_miss_share=holdout.miss_share
        )
        return context.assignments(offloaded(plan))

    def _anneal(self, context: Context, timings: Timings, part: Part) -> Records:
        """Cool down once. Return the best late plan that misses seldom enough, or the last."""
        problems = part.problems
        lps = part.lps
        state = part.state
        timings = subproblem_timings(timings, part.members, part.offset)
        rng = context.rng
        early = self.start == "early"
        holdout = HoldOut(timings, self._noise, early, self.miss, rng)
        best = state.current
        most_mj = 0.0
        saving_mj = lps[0].upper_mj / max(math.fsum(lps[0].weights), 1.0)
        price = FIRST_PRICE
        guides = [guide_from(timings.mec, lp, len(problems[0].jobs), rng) for lp in lps]
        for stage in cooling(*TEMPERATURES, part.moves, context.now, part.deadline):
            factors = latin_hypercube(self._noise, SEARCH_DRAWS, len(part.members), rng)
            sample_average = sample_average_for(timings, factors, early, self.miss)
            evaluate(sample_average, state.current)
            excess = (miss_share(sample_average) + 1e-9) / (self.miss + 1e-9)
            price = np.clip(price * np.clip(excess, 0.5, 2) ** PRICE_STEP, *PRICE_RANGE)
            sample_average.objective["miss_mj"] = price * saving_mj
            adopt(sample_average, state.current, evaluate(sample_average, state.current))
            for turn, (problem, guide) in enumerate(zip(problems, guides, strict=True)):
                moves = (stage.moves + turn) // len(problems)
                fading = guide._replace(judging=(1 - stage.progress) * guide.judging)
                improve(
                    problem,
                    state,
                    fading,
                    moves,
                    saving_mj * stage.temperature,
                    rng,
                    sample_average,
                )
            energy_mj = (
                holdout.energy_mj(state.current) if stage.progress >= VALIDATED_FROM else 0.0
            )
            if energy_mj > most_mj and holdout.miss_share <= self.miss:
                best, most_mj = state.current.copy(), energy_mj
        return best
