import itertools
import math

import pytest
from hypothesis import given

from emjs_core import bound, solve
from emjs_core.lp.ascent import Ascent
from emjs_core.lp.dive import dives, started_ascent
from emjs_core.lp.restriction import restrict
from emjs_core.model.arrays import total_mj
from emjs_core.support.clock import Allowance
from sweep import generate
from tests.support.jobsets import job, problem_of, small_jobsets, street


@pytest.fixture(scope="module")
def crowded():
    return generate("workload.jobs=40", "scenario.servers=4")


def test_a_seed_repeats_and_the_gap_is_against_the_bound(crowded):
    first, second = (solve(crowded, "refine", {"iterations": 3000}, seed=4) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.details["iterations"] == 3000
    assert first.details["gap"] == pytest.approx(
        1 - first.saved_energy_mj / bound(crowded).upper_mj
    )


def test_the_search_improves_on_its_start_and_on_lhjs(crowded):
    result = solve(crowded, "refine")
    values = {step.name: step.value_mj for step in result.steps}
    assert values["first_schedule"] < values["local_search"]
    assert result.saved_energy_mj > solve(crowded, "lhjs").saved_energy_mj


def test_it_stops_at_the_bound():
    result = solve(street(job("a"), job("b")), "refine", {"time_limit": 3600})
    assert result.details["iterations"] == 0
    assert result.details["gap"] == pytest.approx(0, abs=1e-9)


@given(small_jobsets())
def test_started_from_lhjs_it_is_never_below_it_even_with_no_time(jobset):
    result = solve(jobset, "refine", {"start": "lhjs", "time_limit": 1e-9})
    assert result.saved_energy_mj >= solve(jobset, "lhjs").saved_energy_mj - 1e-9


@pytest.mark.parametrize("name", ["refine", "robust"])
def test_a_time_limit_cuts_the_lp_short(name, crowded, monkeypatch):
    monkeypatch.setattr(Ascent, "run_round", lambda _: pytest.fail("the LP went on"))
    assert solve(crowded, name, {"time_limit": 1e-9}).saved_energy_mj > 0


def test_a_dive_with_little_time_still_reaches_the_end(crowded):
    problem, ticks = restrict(problem_of(crowded), "full"), itertools.count()
    ascent = started_ascent(problem, Allowance(float, math.inf))
    patient = next(dives(ascent, Allowance(float, math.inf)))
    [hurried] = dives(ascent, Allowance(lambda: next(ticks), 12))
    assert total_mj(hurried) > 0.85 * total_mj(patient)
