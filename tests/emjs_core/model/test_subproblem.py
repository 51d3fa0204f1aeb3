import numpy as np
import pytest

from emjs_core import bound, solve
from emjs_core.algorithms.offline import local_ratio
from emjs_core.lp import highs
from emjs_core.model.arrays import total_mj
from emjs_core.model.subproblem import Subproblem, Timeline, is_long
from sweep import generate
from tests.support.jobsets import job, problem_of, solve_by_enumeration, street


def burst(index):
    lifetime = {"release": 20 * index + 1, "deadline": 20 * index + 9}
    windows = [{"ap": "near", "ring": 1, "start": 1, "end": 9999}]
    return [job(f"{index}/{k}", local_w=2 + k, windows=windows, **lifetime) for k in range(7)]


@pytest.fixture(scope="module")
def sustained():
    jobset = generate("workload.jobs=420", "workload.window_ms=1500", "scenario.servers=3")
    assert is_long(problem_of(jobset))
    return jobset


@pytest.fixture
def no_highs(monkeypatch):
    monkeypatch.setattr(highs, "run", lambda *_: pytest.fail("HiGHS was called"))


@pytest.mark.parametrize("bursts", [30, 70])
def test_the_bound_of_independent_bursts_is_the_sum_of_theirs(bursts):
    one = solve_by_enumeration(problem_of(street(*burst(0))), "full")
    jobs = [each for index in range(bursts) for each in burst(index)]
    lp = bound(street(*np.random.default_rng(0).permutation(jobs)))
    assert lp.lower_mj - 1e-6 <= bursts * one <= lp.upper_mj
    assert lp.gap <= 1e-3


def test_a_subproblem_has_the_lp_that_its_jobs_have_alone():
    whole = problem_of(street(*burst(0), *burst(5), *burst(9)))
    subproblem = Subproblem(whole, Timeline(whole).alive(100, 120))
    assert subproblem.members.tolist() == list(range(7, 14))
    alone = solve_by_enumeration(problem_of(street(*burst(5))), "full")
    assert solve_by_enumeration(subproblem.problem, "full") == pytest.approx(alone)


def test_lhjs_keeps_its_guarantee_on_a_long_jobset_without_highs(sustained, no_highs):
    result = solve(sustained, "lhjs")
    values = {step.name: step.value_mj for step in result.steps}
    assert result.saved_energy_mj >= values["heavy_lp"] / 7 > 0
    assert not bound(sustained, "heavy", gap=0.05, basic=True).basic


def test_local_ratio_is_the_same_when_it_looks_only_at_neighbours_in_time(sustained, monkeypatch):
    lp, problem = bound(sustained, "heavy", gap=0.05), problem_of(sustained)
    near = local_ratio.round_by_local_ratio(problem, lp.instances, lp.weights)
    everywhere = np.zeros(len(lp.weights), int), np.full(len(lp.weights), len(lp.weights))
    monkeypatch.setattr(local_ratio, "_reach", lambda _: everywhere)
    far = local_ratio.round_by_local_ratio(problem, lp.instances, lp.weights)
    assert total_mj(near) == total_mj(far) > 0


def test_refine_improves_a_long_jobset_subproblem_by_subproblem(sustained, no_highs):
    result = solve(sustained, "refine", {"iterations": 20_001})
    values = {step.name: step.value_mj for step in result.steps}
    assert result.details["iterations"] == 20_001
    assert (
        solve(sustained, "lbs").saved_energy_mj < values["first_schedule"] < values["local_search"]
    )
    assert result.details["gap"] < 0.1
