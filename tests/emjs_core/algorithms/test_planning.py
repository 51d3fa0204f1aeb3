import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emjs_core import (
    InfeasibleError,
    InputError,
    OnlineAlgorithm,
    bound,
    check,
    execute,
    learn_prices,
    solve,
)
from emjs_core.algorithms.registry import BUILT_IN
from emjs_core.lp.enumeration import enumerate_instances
from emjs_core.model.codec import Codec
from tests.support.jobsets import job, small_jobsets, street

BRIEF = {"refine": {"iterations": 200}, "robust": {"iterations": 200, "miss": 1}}
COSTLY = street(job("frugal", local_w=0.01, deadline=30), job("instant", local_ms=0, deadline=30))


class First(OnlineAlgorithm):
    def release(self, now, jobs):
        self.details["seen_mj"] = sum(each.local_ms * each.local_w for each in jobs)
        found = (self.timetable.cheapest(each) for each in jobs)
        return [self.timetable.book(each) for each in found if each]


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_algorithm_serves_jobs_that_cost_energy(name):
    assert not solve(COSTLY, name, BRIEF.get(name)).schedule
    result = solve(COSTLY, name, BRIEF.get(name), objective="jobs")
    assert result.served_weight == len(result.schedule) > 0
    assert result.saved_energy_mj < 0
    assert not [key for key in result.details if key.endswith("_mj")]
    assert all(step.value_mj is None for step in result.steps)
    assert not any(hasattr(sample, "saved_energy_mj") for sample in result.samples)


def test_a_users_algorithm_plans_on_weights_and_is_scored_on_the_true_jobset():
    result = solve(COSTLY, First, objective="jobs")
    assert result.details == {"seen_weight": pytest.approx(2)}
    verdict = check(COSTLY, result.schedule, objective="jobs")
    assert (verdict.served_weight, verdict.saved_energy_mj) == (2, result.saved_energy_mj)
    assert {each.rule for each in check(COSTLY, result.schedule).violations} == {"no-saving"}
    execution = execute(COSTLY, result)
    assert execution.realized_weight.tolist() == [2]
    assert execution.saved_energy_mj == pytest.approx(result.saved_energy_mj)
    with pytest.raises(InfeasibleError, match="no-saving"):
        execute(COSTLY, result.schedule)


@pytest.mark.parametrize("name", ["lbs", "priced", "refine", "exact"])
def test_the_heavier_of_two_rivals_is_served(name):
    jobset = street(job("hungry", local_w=9, deadline=6), job("dear", weight=2.5, deadline=6))
    assert [each.job for each in solve(jobset, name).schedule] == ["hungry"]
    result = solve(jobset, name, objective="jobs")
    assert ([each.job for each in result.schedule], result.served_weight) == (["dear"], 2.5)


def test_a_tie_between_windows_goes_to_the_faster():
    windows = [{"ap": "near", "ring": ring, "start": 1, "end": 12} for ring in (2, 1)]
    [only] = solve(street(job("a", windows=windows)), "lbs", objective="jobs").schedule
    assert (only.upload.ring, only.download.ring) == (1, 1)


def test_a_margin_is_judged_by_what_the_objective_can_offload():
    with pytest.raises(InputError, match="no job survives"):
        solve(COSTLY, "lbs", slack_ms=29, objective="jobs")


def test_prices_for_jobs_ignore_energy():
    def prices(local_w):
        jobs = (job(str(n), local_w=local_w, deadline=6) for n in range(3))
        return learn_prices([street(*jobs)], objective="jobs")

    assert prices(0.01).any()
    assert (prices(0.01) == prices(9)).all()


def test_an_unknown_objective_is_refused():
    for call in (solve, lambda jobset, _, **given: check(jobset, (), **given)):
        with pytest.raises(InputError, match="unknown objective 'job'"):
            call(COSTLY, "lbs", objective="job")


def most_weight(jobset):
    """Try every combination of instances. Huge local energies make all of them count."""
    jobs = [each.model_copy(update={"local_ms": 1.0, "local_w": 1e9}) for each in jobset.jobs]
    codec = Codec(jobset)
    instances = codec.assignments(jobs, enumerate_instances(codec.problem(jobs), "full"))
    options = [[each for each in instances if each.job == own.id] for own in jobs]
    weights = [own.weight * bool(each) for own, each in zip(jobs, options, strict=True)]
    best = 0.0

    def extend(schedule, at, weight):
        nonlocal best
        best = max(best, weight)
        for option in [*options[at], None] if at < len(jobs) else ():
            if weight + sum(weights[at:]) <= best:
                return
            if option is None:
                extend(schedule, at + 1, weight)
            elif check(jobset, [*schedule, option], objective="jobs").feasible:
                extend([*schedule, option], at + 1, weight + weights[at])

    extend([], 0, 0.0)
    return best


@settings(max_examples=40, derandomize=True)
@given(small_jobsets(max_jobs=3), st.lists(st.sampled_from([1.0, 0.5, 7.0]), min_size=3))
def test_the_bound_is_at_least_the_enumerated_optimum(jobset, weights):
    pairs = zip(jobset.jobs, weights, strict=False)
    jobs = tuple(each.model_copy(update={"weight": weight}) for each, weight in pairs)
    jobset = jobset.model_copy(update={"jobs": jobs})
    optimum = most_weight(jobset)
    assert optimum <= bound(jobset, objective="jobs").upper_mj <= 1.002 * sum(weights[: len(jobs)])
    assert solve(jobset, "exact", objective="jobs").served_weight == optimum
