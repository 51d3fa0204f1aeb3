"""Which points to try next. That depends on the seed and on what was measured, and on nothing else.

So a command that is repeated asks for the same points, and finds their rows stored.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise, product
from typing import Protocol

import optuna
from optuna.trial import TrialState

from sweep.optimize.fleets import MOST_POINTS, Fleets, levels_of
from sweep.optimize.goal import Goal
from sweep.optimize.points import Measured, Values
from sweep.optimize.ranges import Range

BUDGET = 24
FLEETS_BUDGET = 64
ROUND = 4
"""Points that run side by side. It is fixed, so that the cluster's size changes no answer."""
RANDOM_POINTS = 2 * ROUND
"""TPE begins with this many random points."""
LOOK_BEYOND = 3
"""Bisection tries this many values past its boundary, in case the measure dips there."""
REPEATS_BEFORE_RANDOM = 5
MOST_REPEATS = 2000
UNJUDGED_SHORTFALL = 1e12


class Strategy(Protocol):
    """Chooses points."""

    name: str

    def propose(self, tried: Sequence[Measured], room: int) -> list[Values]:
        """Return at most `room` new points, or none when the search is over."""

    def settled(self, tried: Sequence[Measured]) -> bool:
        """Return whether a larger budget would find nothing better."""


def budget_for(ranges: Mapping[str, Range], goal: Goal, prices: Mapping[str, float]) -> int:
    """Return the budget of a search that was given none."""
    return FLEETS_BUDGET if _is_for_fleets(ranges, goal, prices) else BUDGET


def _is_for_fleets(ranges: Mapping[str, Range], goal: Goal, prices: Mapping[str, float]) -> bool:
    cheapest = goal.objective == "cost" and not goal.maximize and goal.requirements and prices
    return bool(cheapest) and math.prod(map(len, levels_of(ranges, prices).values())) <= MOST_POINTS


def strategy_for(
    ranges: Mapping[str, Range],
    goal: Goal,
    budget: int,
    seed: int,
    prices: Mapping[str, float] | None = None,
    hopeless: Callable[[Values], bool] = lambda values: False,
) -> Strategy:
    """Return the strategy that suits a search. `prices` has those of keys that count servers."""
    if prices and _is_for_fleets(ranges, goal, prices):
        return Fleets(ranges, goal, prices, hopeless)
    if list(ranges) == [goal.objective]:
        return Bisection(ranges[goal.objective], goal)
    if math.prod(each.size for each in ranges.values()) <= budget:
        return Enumeration(ranges)
    return Sampling(ranges, goal, seed)


class Enumeration:
    """Tries every point."""

    name = "grid"

    def __init__(self, ranges: Mapping[str, Range]) -> None:
        combinations = product(*(each.listed() for each in ranges.values()))
        self.points = [dict(zip(ranges, values, strict=True)) for values in combinations]

    def propose(self, tried: Sequence[Measured], room: int) -> list[Values]:
        """Return the points that remain."""
        return self.points[len(tried) :][:room]

    def settled(self, tried: Sequence[Measured]) -> bool:
        """Return whether no point remains."""
        return len(tried) == len(self.points)


class Bisection:
    """Finds where, along the key that is the objective, the requirements begin to hold.

    Measures need not be monotone. So it looks inside the range if neither end meets them, and a few
    steps past the boundary that it finds.
    """

    name = "bisection"

    def __init__(self, span: Range, goal: Goal) -> None:
        self.span = span
        self.goal = goal

    def propose(self, tried: Sequence[Measured], room: int) -> list[Values]:
        """Return the ends, then a midpoint at a time, then the values past the boundary."""
        key = self.goal.objective
        ordered = sorted(tried, key=self.goal.cost)
        values = [point.values[key] for point in ordered]
        first = next((i for i, point in enumerate(ordered) if self.goal.met_by(point)), None)
        gaps = [self.span.between(a, b) for a, b in pairwise(values)]
        if len(tried) < 2:
            wanted = self.span.ends if self.goal.maximize else self.span.ends[::-1]
        elif first is None:
            wanted = gaps
        elif first and gaps[first - 1] is not None:
            wanted = [gaps[first - 1]]
        else:
            step = 1 if self.goal.maximize else -1
            wanted = [self.span.beyond(values[first], step * n) for n in range(1, LOOK_BEYOND + 1)]
        new = [value for value in dict.fromkeys(wanted) if value not in (None, *values)]
        return [{key: value} for value in new[:room]]

    def settled(self, tried: Sequence[Measured]) -> bool:
        """Return whether the boundary is known: to a step, or to a hundredth of a real value."""
        best = self.goal.leader(tried)
        key = self.goal.objective
        points = self.propose(tried, 1)
        if not points:
            return True
        if not (best and self.goal.met_by(best)):
            return False
        found, wanted = best.values[key], points[0][key]
        if math.isinf(self.span.size):
            return math.isclose(found, wanted, rel_tol=0.005)
        step = 1 if self.goal.maximize else -1
        return any(point.values[key] == self.span.beyond(found, step) for point in tried)


class Sampling:
    """Asks Optuna's tree-structured Parzen estimator, and tells it what was measured."""

    name = "tpe"

    def __init__(self, ranges: Mapping[str, Range], goal: Goal, seed: int) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.ranges = ranges
        self.goal = goal
        seed = seed % 2**32
        self._informed = optuna.samplers.TPESampler(n_startup_trials=RANDOM_POINTS, seed=seed)
        self._random = optuna.samplers.RandomSampler(seed ^ 1)
        self._study = optuna.create_study(sampler=self._informed)
        self._asked: list[optuna.Trial] = []
        self._told = 0

    def propose(self, tried: Sequence[Measured], room: int) -> list[Values]:
        """Return a round of points. One that Optuna repeats costs nothing: it is asked again."""
        for trial, point in zip(self._asked[self._told :], tried[self._told :], strict=True):
            self._tell(trial, point)
        self._told = len(tried)
        known = [point.values for point in tried]
        for _ in range(min(room, ROUND)):
            known += self._ask(known)
        return known[len(tried) :]

    def settled(self, tried: Sequence[Measured]) -> bool:
        """Return False: sampling rules nothing out."""
        return False

    def _ask(self, known: list[Values]) -> list[Values]:
        for repeats in range(MOST_REPEATS):
            self._study.sampler = (
                self._informed if repeats < REPEATS_BEFORE_RANDOM else self._random
            )
            trial = self._study.ask()
            values = {key: each.suggest(trial, key) for key, each in self.ranges.items()}
            if values not in known:
                self._asked.append(trial)
                return [values]
            self._study.tell(trial, state=TrialState.FAIL)
        return []

    def _tell(self, trial: optuna.Trial, point: Measured) -> None:
        judged = self.goal.judges(point)
        shortfall = self.goal.shortfall(point) if judged else UNJUDGED_SHORTFALL
        trial.set_constraint("shortfall", shortfall)
        self._study.tell(trial, self.goal.cost(point) if judged else math.inf)
