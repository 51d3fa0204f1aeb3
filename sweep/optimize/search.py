"""Runs a search as one sweep that grows a round at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

from sweep.analysis.stored_search import values_text
from sweep.config.grid import Grid
from sweep.console.formats import cell_text
from sweep.console.messages import note, warn
from sweep.optimize.cases import easing_warnings
from sweep.optimize.conclusion import deliver, note_extent
from sweep.optimize.goal import Goal
from sweep.optimize.measuring import measure
from sweep.optimize.outcome import Outcome
from sweep.optimize.points import Measured, Values
from sweep.optimize.proof import prove
from sweep.optimize.space import Space
from sweep.optimize.strategies import Strategy, budget_for, strategy_for
from sweep.run.driver import Driver, driving

FRESH_SEED_OFFSET = 1_000_000
"""The n-th winner is confirmed on the jobsets of `seed` plus n times this."""

Run = Callable[[Sequence[Values], int | None], list[Measured]]
"""Measures points, on the search's jobsets or those of a seed. If interrupted, it returns none."""


def search(space: Space, goal: Goal, budget: int | None, command: list[str]) -> Outcome:
    """Try at most `budget` points, and confirm the best on jobsets that played no part."""
    space.check(goal)
    config = space.config
    prices = space.prices()
    budget = budget or budget_for(space.ranges, goal, prices)
    strategy = strategy_for(
        space.ranges, goal, budget, config.seed, prices, lambda at: outcome.proof.rules_out(at)
    )
    outcome: Outcome = Outcome(
        goal, strategy.name, str(config.output), across=space.across, budget=budget
    )
    outcome.remarks += easing_warnings(space.ranges, goal)
    for text in outcome.remarks:
        warn(text)
    with driving(outcome.output, command) as driver:
        run = partial(_run, driver, space, outcome)
        pursue(outcome, strategy, run, None if config.inputs else config.seed)
        if not driver.interruption.signal:
            note_extent(outcome, space)
            deliver(outcome, space, driver.folder)
            driver.record({"optimize": outcome.facts()})
    outcome.signal = driver.interruption.signal
    return outcome


def pursue(outcome: Outcome, strategy: Strategy, run: Run, seed: int | None) -> None:
    """Fill the outcome: search, and search on whenever the winner fails on fresh jobsets.

    Each winner meets the jobsets of another seed. Without a `seed` there are none to draw.
    """
    goal = outcome.goal
    tried = outcome.tried
    while not outcome.fresh:
        while points := strategy.propose(outcome.standing, outcome.budget - len(tried)):
            found = run(points, None)
            if not found:
                return
            for point in found:
                tried.append(point)
                note(f"Point {len(tried)}, {values_text(point.values)}: {_summary(goal, point)}")
        best = outcome.best
        if not best or seed is None:
            break
        note(f"Measuring {values_text(best.values)} on fresh jobsets.")
        fresh_seed = (seed + FRESH_SEED_OFFSET * (len(outcome.passed_over) + 1)) % 2**62
        found = run([best.values], fresh_seed)
        if not found:
            return
        fresh = found[0]
        if goal.met_by(fresh):
            outcome.fresh = fresh
        else:
            outcome.passed_over.append(fresh)
            note(f"It is passed over: {_summary(goal, fresh)}")
    outcome.cut_short = len(tried) >= outcome.budget and not strategy.settled(outcome.standing)


def _run(
    driver: Driver, space: Space, outcome: Outcome, points: Sequence[Values], seed: int | None
) -> list[Measured]:
    """Measure points as `Run` says. Fresh jobsets also come with far longer traffic."""
    flaws = [space.flaw(point) for point in points]
    built = [point for point, flaw in zip(points, flaws, strict=True) if not flaw]
    cases: list[Measured] = []
    if built:
        grid = space.grid(built, seed)
        cases = _measured(driver, space, outcome, built, grid)
        longer = grid if seed is None else space.lengthened(grid)
        if longer != grid:
            on_longer = _measured(driver, space, outcome, built, longer)
            cases = list(map(Measured.with_totals_of, on_longer, cases))
    if driver.interruption.signal:
        return []
    in_turn = iter(cases)
    return [
        Measured(point, {}, 0, unbuilt=flaw)
        if flaw
        else outcome.goal.worst_of(list(islice(in_turn, len(space.cases))))
        for point, flaw in zip(points, flaws, strict=True)
    ]


def _measured(
    driver: Driver, space: Space, outcome: Outcome, points: list[Values], grid: Grid
) -> list[Measured]:
    """Run a grid of points, and return each of their cases. If interrupted, return none."""
    if driver.interruption.signal:
        return []
    inputs = space.inputs(grid)
    known = [point.values for point in outcome.tried if not point.unbuilt]
    whole = space.described(known + [each for each in points if each not in known])
    driver.run(inputs.plan, inputs, whole)
    if driver.interruption.signal:
        return []
    if not known:  # The first round has started Ray, if there was anything to compute.
        outcome.proof = prove(space, outcome.goal, driver.backend)
    each_case = [point for point in points for _ in space.cases]
    sweep = driver.reader_of(inputs.plan)
    return list(measure(sweep, grid, each_case, outcome.goal.measures, space.cases))


def _summary(goal: Goal, point: Measured) -> str:
    if point.unbuilt:
        return f"it cannot be built: {point.unbuilt}"
    if point.failed:
        return f"{point.failed} of {point.jobsets * len(point.each_case)} runs failed"
    return ", ".join(f"{name} {cell_text(point.mean(name))}" for name in goal.measures)
