"""`refine` goes from the LP's prices and solution to a schedule near the bound, by local search."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from emjs_core.algorithms.local_search.annealing import cooling, improve, move_budget
from emjs_core.algorithms.local_search.guidance import guide_from
from emjs_core.algorithms.local_search.rolling_horizon import Part, as_one_part, search_in_parts
from emjs_core.algorithms.local_search.state import costliest_first, filled, return_to_best
from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.algorithms.offline.lhjs import Lhjs
from emjs_core.lp.ascent import Ascent
from emjs_core.lp.dive import dives, started_ascent
from emjs_core.lp.relaxation import LpSettings, Relaxation, relaxation_of
from emjs_core.lp.restriction import restrict
from emjs_core.model.arrays import INSTANCE, Records, offloaded, total_mj
from emjs_core.model.schedule import Assignment
from emjs_core.model.subproblem import is_long
from emjs_core.support.clock import Allowance
from emjs_core.support.errors import require

MOVES_PER_JOB = 400
# In mean savings of one job. Each cycle is twice as long as the one before, and starts hotter.
FIRST_TEMPERATURE, HIGHEST_TEMPERATURE, LAST_TEMPERATURE = 0.018, 0.15, 0.004
REHEATING = 1.5
AT_THE_BOUND = 1e-9
STARTING_SHARE, DIVING_SHARE, TIGHTENING_SHARE = 0.3, 0.6, 0.05
"""Each step gets its share of the time that is left when it begins."""
TIGHTENING_ROUNDS = 100


@dataclass
class Refine(OfflineAlgorithm):
    """It builds a schedule from the LP's solution, and improves it by local search.

    It makes `iterations` moves (by default 400 a job), or with only a `time_limit` as many as
    fit in those seconds. With `start="lhjs"` LHJS's schedule is among those it starts from, which
    keeps that guarantee.
    """

    version: ClassVar[int] = 2

    iterations: int | None = None
    time_limit: float | None = None
    start: Literal["prices", "lhjs"] = "prices"

    def __post_init__(self) -> None:
        require(self.iterations is None or self.iterations >= 0, "iterations cannot be negative.")
        require(self.time_limit is None or self.time_limit > 0, "time_limit should be positive.")

    def solve(self, context: Context) -> list[Assignment]:
        """Return the best schedule seen."""
        time = Allowance(context.now, context.now() + (self.time_limit or math.inf))
        problem = restrict(context.problem, "full")
        starts = [Lhjs().better_half(context) if self.start == "lhjs" else np.zeros(0, INSTANCE)]
        order = costliest_first(problem)
        shared = None if self.time_limit else context.relaxation("full", basic=False)
        with context.step("first_schedule") as step:
            ascent = started_ascent(problem, time.part(STARTING_SHARE))
            starts += dives(ascent, time.part(DIVING_SHARE))
            lp = shared or _tightened(ascent, time.part(TIGHTENING_SHARE))
            states = [filled(problem, start, lp.prices, order) for start in starts]
            state = max(states, key=lambda state: total_mj(state.best))
            step.value_mj = total_mj(state.best)
        with context.step("local_search") as step:
            context.details["iterations"] = 0
            moves = move_budget(self.iterations, self.time_limit, MOVES_PER_JOB * len(problem.jobs))
            whole = as_one_part([problem], [lp], state, moves, time.deadline)
            best = search_in_parts(whole, partial(_anneal, context), context.now)
            best = filled(problem, best, np.zeros_like(lp.prices), order).best
            step.value_mj = total_mj(best)
        gap = max(0.0, 1 - total_mj(best) / lp.upper_mj) if lp.upper_mj else 0.0
        context.details.update(bound_mj=lp.upper_mj, gap=gap)
        return context.assignments(offloaded(best))


def _tightened(ascent: Ascent, time: Allowance) -> Relaxation:
    """Return as good a solution as time allows. A long jobset's dive has used its ascent up."""
    if not is_long(ascent.bounds.problem):
        ascent.run_until(LpSettings().gap, TIGHTENING_ROUNDS, time.is_over)
    return relaxation_of(ascent.bounds)


def _anneal(context: Context, part: Part) -> Records:
    """Cool down again and again from the best schedule, and return it."""
    [problem] = part.problems
    [lp] = part.lps
    state = part.state

    def is_over() -> bool:
        at_the_bound = total_mj(state.best[:jobs]) >= lp.upper_mj * (1 - AT_THE_BOUND)
        return at_the_bound or moves >= part.moves or context.now() >= part.deadline

    jobs = len(problem.jobs)
    moves = 0
    temperature = FIRST_TEMPERATURE
    length = MOVES_PER_JOB * jobs
    saving_mj = lp.lower_mj / max(math.fsum(lp.weights), 1e-9)
    while not is_over():
        guide = guide_from(problem.mec, lp, jobs, context.rng)
        cycle = min(length, part.moves - moves)
        for stage in cooling(temperature, LAST_TEMPERATURE, cycle, context.now, part.deadline):
            if is_over():
                break
            temperature_mj = saving_mj * stage.temperature
            improve(problem, state, guide, stage.moves, temperature_mj, context.rng, None)
            moves += stage.moves
        return_to_best(state)
        length = 2 * length
        temperature = min(REHEATING * temperature, HIGHEST_TEMPERATURE)
    context.details["iterations"] += moves
    return state.best
