"""The search for the cheapest fleet, and its confirmation, on measures that a formula gives."""

from itertools import product

import numpy as np
import pytest

from sweep.analysis.statistics.estimates import Estimate
from sweep.config.overrides import parse_overrides
from sweep.optimize.fleets import Fleets
from sweep.optimize.goal import parse_goal
from sweep.optimize.outcome import Outcome
from sweep.optimize.points import Measured
from sweep.optimize.ranges import ranges_in
from sweep.optimize.search import pursue

EACH_APP = "served_share.each_app>=0.9"
NOISE = 0.005


class Town:
    """Three kinds serve two applications. Prices, speeds and noise follow from a seed."""

    def __init__(self, seed, most=4):
        rng = np.random.default_rng(seed)
        self.seed = seed
        self.most = most
        self.prices = dict(zip("abc", rng.integers(10, 40, 3).tolist(), strict=True))
        self.speeds = rng.uniform(0.4, 1.1, (2, 3)) / most

    def measure(self, values, seed=None):
        counts = [values[kind] for kind in self.prices]
        if not any(counts):
            return Measured(values, {}, 0, unbuilt="it has no servers.")
        slack = values.get("slack", 0.5)
        supply = self.speeds @ counts * (1 - slack / 5)
        shares = 0.99 * supply / (1 + supply**4) ** 0.25 - 0.15 * (1 - slack) ** 3
        rng = np.random.default_rng([self.seed, seed or 0, *counts, int(100 * slack)])
        measures = {
            f"served_share.app.{app}": Estimate(share, share - 3 * NOISE, share + 3 * NOISE, 10)
            for app, share in zip("xy", (shares + rng.normal(0, NOISE, 2)).tolist(), strict=True)
        }
        cost = float(np.dot(counts, list(self.prices.values())))
        watts = 100.0 * sum(counts)
        measures["cost"] = Estimate(cost, cost, cost, 10)
        measures["server_power_w"] = Estimate(watts, watts, watts, 10)
        return Measured(values, measures, 10, seed=seed)

    def search(self, *more, require=(EACH_APP,), budget=999, seed=None, **options):
        spans = [f"{kind}=int(interval(0,{self.most}))" for kind in self.prices]
        self.ranges = ranges_in(parse_overrides([*spans, *more], intervals=True))
        goal = parse_goal((), ["cost"], require, self.ranges)
        outcome = Outcome(goal, "fleets", "", budget=budget)

        def run(points, fresh_seed):
            return [self.measure(point, fresh_seed) for point in points]

        pursue(outcome, Fleets(self.ranges, goal, self.prices, **options), run, seed)
        assert len({str(each.values) for each in outcome.tried}) == len(outcome.tried) <= budget
        return outcome

    def agrees_with_grid(self, outcome):
        """Return whether the search found the grid's cost, in at most a third of its points."""
        levels = product(*(each.spaced(5) for each in self.ranges.values()))
        grid = [self.measure(dict(zip(self.ranges, each, strict=True))) for each in levels]
        best = outcome.goal.leader(grid)
        assert outcome.goal.met_by(best)
        return (
            outcome.best.mean("cost") == best.mean("cost") and len(outcome.tried) <= len(grid) / 3
        )


@pytest.mark.parametrize(("most", "more"), [(3, ()), (4, ()), (4, ["slack=interval(0.0,1.0)"])])
def test_the_search_finds_the_grids_cost_in_a_third_of_its_points(most, more):
    towns = [Town(seed, most) for seed in range(10)]
    assert sum(town.agrees_with_grid(town.search(*more)) for town in towns) >= 9


def test_a_fleet_that_draws_too_much_power_does_not_rule_out_smaller_ones():
    town = Town(1)
    watts = town.search().best.mean("server_power_w")
    assert town.agrees_with_grid(town.search(require=[EACH_APP, f"server_power_w<={watts}"]))


def test_a_requirement_that_no_fleet_meets_ends_the_search_early():
    outcome = Town(0).search(require=["served_share.each_app>=0.9999"])
    assert (outcome.best, outcome.cut_short) == (None, False)
    assert len(outcome.tried) < 12


def test_a_hopeless_fleet_is_not_run():
    town = Town(2)
    plain = town.search()
    pruned = town.search(hopeless=lambda values: not plain.goal.met_by(town.measure(values)))
    assert pruned.best.mean("cost") == plain.best.mean("cost")
    assert all(map(plain.goal.met_by, pruned.tried))


def test_a_budget_that_runs_out_is_named():
    assert not Town(0).search().cut_short
    facts = Town(0).search(budget=3).facts()
    assert facts["budget_ran_out"]
    assert "the budget of 3 points ran out" in facts["warnings"][0]


class Lucky(Town):
    """Its fresh jobsets are harder: they halve the servers of so many winners."""

    unlucky = 2

    def measure(self, values, seed=None):
        if not seed or seed > self.unlucky * 1_000_000:
            return super().measure(values)
        halved = super().measure({kind: count // 2 or count for kind, count in values.items()})
        return Measured(values, halved.measures, 10, seed=seed)


def test_a_winner_that_fails_on_fresh_jobsets_is_passed_over_for_the_next():
    first = Lucky(3).search()
    outcome = Lucky(3).search(seed=0)
    facts = outcome.facts()
    assert [each["seed"] for each in facts["passed_over"]] == [1_000_000, 2_000_000]
    assert facts["passed_over"][0]["values"] == first.best.values
    assert facts["best"] not in [each["values"] for each in facts["passed_over"]]
    assert (facts["confirmed"], facts["fresh"]["meets"]) == (True, True)
    verdicts = [each["verdict"] for each in facts["points"]]
    assert (verdicts.count("passed over"), verdicts.count("wins")) == (2, 1)
    assert len(outcome.tried) > len(first.tried)


def test_if_every_winner_fails_on_fresh_jobsets_there_is_none():
    town = Lucky(3)
    town.unlucky = 999
    outcome = town.search(seed=0, budget=12)
    assert (outcome.best, outcome.facts()["confirmed"]) == (None, False)
    assert "on fresh jobsets too" in outcome.headline
