import math

import pytest

from sweep.analysis.statistics.estimates import Estimate
from sweep.config.overrides import parse_overrides
from sweep.optimize.goal import parse_goal
from sweep.optimize.outcome import Outcome
from sweep.optimize.points import Measured
from sweep.optimize.ranges import ranges_in
from sweep.optimize.strategies import strategy_for


def measured(values, share, margin=0.0):
    """A point with this offloaded share, or one that failed."""
    if share is None:
        return Measured(values, {}, 10, 1)
    found = Estimate(share, share - margin, share + margin, 10)
    return Measured(values, {"offloaded_share": found}, 10)


def searched(overrides, share, budget, maximize=(), minimize=(), require=(), seed=0):
    ranges = ranges_in(parse_overrides(overrides, intervals=True))
    goal = parse_goal(maximize, minimize, require, ranges)
    strategy = strategy_for(ranges, goal, budget, seed)
    outcome = Outcome(goal, strategy.name, "")
    while points := strategy.propose(outcome.tried, budget - len(outcome.tried)):
        outcome.tried += [measured(point, share(**point)) for point in points]
    assert len({str(point.values) for point in outcome.tried}) == len(outcome.tried) <= budget
    return outcome, strategy


def fewest(share, span="int(interval(4,40))", budget=12, require=("offloaded_share>=0.8",)):
    return searched([f"n={span}"], share, budget, minimize=["n"], require=require)


@pytest.mark.parametrize(
    "span", ["int(interval(4,40))", "tag(log,int(interval(4,40)))", "range(4,41)"]
)
def test_bisection_finds_every_threshold(span):
    for least in range(4, 41):
        outcome, strategy = fewest(lambda n, least=least: float(n >= least), span)
        assert outcome.best.values == {"n": least}
        assert strategy.settled(outcome.tried)


def test_bisection_looks_past_a_dip():
    outcome, _ = fewest(lambda n: float(n >= 11 and n != 13))
    assert outcome.best.values == {"n": 11}


def test_bisection_finds_a_stretch_that_holds_neither_end():
    outcome, _ = fewest(lambda n: float(10 <= n <= 16), budget=16)
    assert outcome.best.values == {"n": 10}


def test_bisection_maximizes_a_real_key():
    outcome, strategy = searched(
        ["rate=tag(log,interval(10,10000))"],
        lambda rate: min(1, 500 / rate),
        24,
        maximize=["rate"],
        require=["offloaded_share>=0.8"],
    )
    assert 624.5 <= outcome.best.values["rate"] <= 625
    assert strategy.settled(outcome.tried)


def test_a_bisection_that_the_budget_ends_is_not_settled():
    outcome, strategy = fewest(lambda n: float(n >= 15), budget=3)
    assert outcome.best.values == {"n": 22}
    assert not strategy.settled(outcome.tried)


def test_where_nothing_meets_the_requirement_the_closest_is_given():
    outcome, _ = fewest(lambda n: n / 100)
    assert (outcome.facts()["best"], outcome.facts()["closest"]) == (None, {"n": 40})


def test_a_point_with_a_failed_run_cannot_win():
    outcome, _ = searched(["n=1,2,3"], lambda n: None if n == 3 else n / 4, 3, ["offloaded_share"])
    assert outcome.best.values == {"n": 2}
    assert "runs failed at 1 of 3 points" in next(outcome.warnings())


def hill(x, y, kind="a"):
    return None if x > 9 else math.exp(-((x - 3) ** 2) / 9 - math.log10(y) ** 2) / len(kind)


def climbed(budget, seed=0):
    overrides = ["x=interval(0,10)", "y=tag(log,interval(0.01,100))", "kind=choice(a,bb)"]
    return searched(overrides, hill, budget, ["offloaded_share"], seed=seed)[0]


def test_sampling_climbs_a_hill():
    assert climbed(60).best.mean("offloaded_share") > 0.9


def test_sampling_repeats_for_a_seed_and_a_larger_budget_continues_it():
    assert climbed(14).tried == climbed(20).tried[:14] != climbed(14, seed=1).tried


def test_sampling_heeds_requirements_and_spends_its_budget_on_distinct_points():
    outcome, _ = searched(
        ["n=int(interval(1,12))", "m=1,2,3"],
        lambda n, m: min(1, n * m / 20),
        30,
        minimize=["n"],
        require=["offloaded_share>=0.8"],
    )
    assert (len(outcome.tried), outcome.best.values) == (30, {"n": 6, "m": 3})


@pytest.mark.parametrize(
    ("share", "doubt"),
    [
        (0.9, None),
        (0.81, "the 95 % interval is 0.79 to 0.83"),
    ],
)
def test_fresh_jobsets_put_a_requirement_in_doubt(share, doubt):
    outcome, _ = fewest(lambda n: float(n >= 15))
    outcome.fresh = measured(outcome.best.values, share, margin=0.02)
    assert [doubt in warning for warning in outcome.warnings()] == [True] * bool(doubt)
