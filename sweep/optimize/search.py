"""Runs a search as one sweep that grows a round at a time."""

from collections.abc import Sequence

from sweep.console.formats import cell_text
from sweep.console.messages import note
from sweep.optimize.goal import Goal, Measured, Values
from sweep.optimize.measuring import measure
from sweep.optimize.outcome import Outcome, values_text
from sweep.optimize.space import Space
from sweep.optimize.strategies import Bisection, strategy_for
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.run.driver import driving

FRESH_SEED_OFFSET = 1_000_000


def search(space: Space, goal: Goal, budget: int, command: list[str]) -> Outcome:
    """Try at most `budget` points, and measure the best on jobsets that played no part."""
    space.check(goal)
    config = space.config
    strategy = strategy_for(space.ranges, goal, budget, config.seed)
    outcome = Outcome(goal, strategy.name, str(config.output))
    tried = outcome.tried

    def run(points: Sequence[Values], seed: int | None = None) -> list[Measured]:
        grid = space.grid(points, seed)
        plan = Plan(grid)
        known = [point.values for point in tried]
        whole = space.described(known + [each for each in points if each not in known])
        sweep = driver.run(plan, Inputs(plan), whole)
        return [] if interruption.signal else list(measure(sweep, grid, points, goal.measures))

    with driving(outcome.output, command) as driver:
        interruption = driver.interruption
        while not interruption.signal and (points := strategy.propose(tried, budget - len(tried))):
            for point in run(points):
                tried.append(point)
                note(f"Point {len(tried)}, {values_text(point.values)}: {_verdict(goal, point)}")
        if not interruption.signal and outcome.best and not config.inputs:
            note("Measuring the winner on fresh jobsets.")
            outcome.fresh_seed = (config.seed + FRESH_SEED_OFFSET) % 2**62
            outcome.fresh = next(iter(run([outcome.best.values], outcome.fresh_seed)), None)
        if not interruption.signal:
            outcome.cut_short = isinstance(strategy, Bisection) and not strategy.settled(tried)
            driver.record({"optimize": outcome.facts()})
    outcome.signal = interruption.signal
    return outcome


def _verdict(goal: Goal, point: Measured) -> str:
    if point.failed:
        return f"{point.failed} of {point.jobsets} runs failed"
    return ", ".join(f"{name} {cell_text(point.mean(name))}" for name in goal.measures)
