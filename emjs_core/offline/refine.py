"""`refine`: from the LP's prices and solution to a schedule near the bound, by local search."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emjs_core.errors import require
from emjs_core.local_search import Guide, State, fill, improve, start_from
from emjs_core.lp.pricing import accumulated
from emjs_core.lp.relaxation import Relaxation
from emjs_core.lp.restriction import restrict
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, total_mj
from emjs_core.model.schedule import Assignment
from emjs_core.offline.interface import Context, OfflineAlgorithm
from emjs_core.offline.lhjs import Lhjs

MOVES_PER_JOB = 1000
FEWEST_MOVES = 20_000
MOVES_PER_STAGE = 500
TEMPERATURES = (0.05, 0.003)
"""At the start and at the end, in mean savings of one job."""
PRICE_TABLES = 16
PRICE_SCALES = (0.3, 1.0)
TILT = 0.1
JUDGING_WEIGHT = 0.5
AT_THE_BOUND = 1e-9


@dataclass
class Refine(OfflineAlgorithm):
    """Local search guided by the LP's prices. Anytime, and it reports its proven gap.

    It makes `iterations` moves (by default 1,000 a job), or with only a `time_limit` as many as
    fit in those seconds. `start="lhjs"` keeps LHJS's guarantee.
    """

    iterations: int | None = None
    time_limit: float | None = None
    start: Literal["prices", "lhjs"] = "prices"

    def __post_init__(self) -> None:
        require(self.iterations is None or self.iterations >= 0, "iterations cannot be negative.")
        require(self.time_limit is None or self.time_limit > 0, "time_limit should be positive.")

    def solve(self, context: Context) -> list[Assignment]:
        """Return the best schedule seen."""
        deadline = context.now() + (self.time_limit or math.inf)
        lp, problem = context.relaxation("full", basic=False), restrict(context.problem, "full")
        first = Lhjs().better_half(context) if self.start == "lhjs" else np.zeros(0, INSTANCE)
        with context.step("first_schedule") as step:
            state = _first_state(problem, lp, first)
            step.value_mj = total_mj(state.best)
        with context.step("local_search") as step:
            moves = self._anneal(context, problem, lp, state, deadline)
            best = _completed(problem, lp, state.best)
            step.value_mj = total_mj(best)
        gap = max(0.0, 1 - total_mj(best) / lp.upper_mj) if lp.upper_mj else 0.0
        context.details.update(iterations=moves, bound_mj=lp.upper_mj, gap=gap)
        return context.assignments(best[best["saving_mj"] > 0])

    def _anneal(
        self, context: Context, problem: Problem, lp: Relaxation, state: State, deadline: float
    ) -> int:
        budget: float | None = self.iterations
        if budget is None:
            usual = max(FEWEST_MOVES, MOVES_PER_JOB * len(problem.jobs))
            budget = math.inf if self.time_limit else usual
        guide, started, moves = _guide(problem, lp, context.rng), context.now(), 0
        hot, cold = np.multiply(TEMPERATURES, lp.lower_mj / max(math.fsum(lp.weights), 1e-9))
        while moves < budget and total_mj(state.best) < lp.upper_mj * (1 - AT_THE_BOUND):
            if (now := context.now()) >= deadline:
                break
            progress = max(moves / budget, (now - started) / (deadline - started))
            stage = int(min(MOVES_PER_STAGE, budget - moves))
            improve(
                problem, state, guide, stage, hot ** (1 - progress) * cold**progress, context.rng
            )
            moves += stage
        return moves


def _first_state(problem: Problem, lp: Relaxation, first: Records) -> State:
    """Add to `first` the other jobs, those that the LP offloads most surely and dearly first."""
    placed = np.zeros(len(problem.jobs), INSTANCE)
    placed[first["job"]] = first
    state = start_from(placed, np.zeros_like(lp.prices))
    value = np.bincount(lp.instances["job"], lp.weights * lp.instances["saving_mj"], len(placed))
    fill(
        problem, state, accumulated(PRICE_SCALES[1] * lp.prices), np.argsort(-value, kind="stable")
    )
    return state


def _completed(problem: Problem, lp: Relaxation, best: Records) -> Records:
    """Return `best` with every further job that still fits, whatever its price."""
    state = start_from(best, np.zeros_like(lp.prices))
    order = np.argsort(-problem.jobs["local_mj"], kind="stable")
    fill(problem, state, np.zeros_like(lp.prices), order)
    return state.best


def _guide(problem: Problem, lp: Relaxation, rng: np.random.Generator) -> Guide:
    marks = (np.arange(4 * len(lp.weights)) + 0.5) / max(4 * len(lp.weights), 1)
    running = np.cumsum(lp.weights)
    columns = lp.instances[np.searchsorted(running, marks * running[-1:].sum())]
    placing = np.stack([accumulated(_varied(problem, lp, rng)) for _ in range(PRICE_TABLES)])
    return Guide(placing, accumulated(JUDGING_WEIGHT * lp.prices), columns, 0.0)


def _varied(problem: Problem, lp: Relaxation, rng: np.random.Generator) -> Floats:
    """Return the prices scaled down and tilted in time.

    Optimal prices make many placements equally good. A tilt packs them to the left or right.
    """
    machines, slots = lp.prices.shape
    typical = lp.upper_mj / (slots * machines) / problem.mec.capacity[:, None]
    ramp = np.linspace(0, 1, slots)
    tilt = np.where(rng.random((machines, 1)) < 0.5, ramp, 1 - ramp) * rng.uniform(
        0.5, 1, (machines, 1)
    )
    return rng.uniform(*PRICE_SCALES) * (lp.prices + TILT * typical * tilt)
