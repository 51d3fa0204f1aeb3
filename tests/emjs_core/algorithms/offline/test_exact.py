import pytest
from hypothesis import given, settings

from emjs_core import solve
from emjs_core.algorithms import registry
from sweep import generate
from tests.support.jobsets import job, small_jobsets, street


@settings(max_examples=25)
@given(small_jobsets())
def test_no_algorithm_exceeds_exact_and_one_group_of_search_equals_it(jobset):
    exact = solve(jobset, "exact")
    assert exact.details["status"] == "optimal"
    assert exact.details["bound_mj"] == pytest.approx(exact.saved_energy_mj, abs=1e-6)
    for name in registry.BUILT_IN.keys() - {"exact"}:
        assert solve(jobset, name).saved_energy_mj <= exact.saved_energy_mj + 1e-6
    search = solve(jobset, "search", {"allocation": "any", "effort": 10})
    assert search.saved_energy_mj == pytest.approx(exact.saved_energy_mj)


def test_search_keeps_earlier_groups_fixed():
    jobset = street(job("cheap", deadline=6, local_w=1), job("dear", deadline=7))
    alone = solve(jobset, "search", {"q": 1})
    assert [assignment.job for assignment in alone.schedule] == ["cheap"]
    assert alone.details == {"groups": 2, "groups_proven_optimal": 2}
    assert [assignment.job for assignment in solve(jobset, "search").schedule] == ["dear"]


def test_search_takes_the_largest_allocation_and_repeats_when_effort_runs_out():
    jobset = generate("workload.jobs=40", "scenario.servers=4")
    first, second = (solve(jobset, "search", {"effort": 0.01}) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.details["groups_proven_optimal"] < first.details["groups"]
    units = {server.id: server.units for server in jobset.servers}
    assert all(each.process.units == units[each.process.server] for each in first.schedule)


def test_exact_says_when_time_ran_out():
    result = solve(generate("workload.jobs=100"), "exact", {"time_limit": 0.2})
    assert result.details["status"] == "time limit"


def test_a_huge_job_that_cannot_be_offloaded_does_not_drown_the_others():
    jobset = street(job("a"), job("huge", local_ms=1e10, local_w=1e6, deadline=3))
    assert solve(jobset, "exact").saved_energy_mj == pytest.approx(35)
