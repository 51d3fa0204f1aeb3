import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core import (
    Assignment,
    InfeasibleError,
    InputError,
    Processing,
    Transfer,
    check,
    execute,
    load_jobset,
    load_schedule,
    solve,
)
from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise, normals_of
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.scenario.workloads.generation import generate
from tests.support.jobsets import SHARED, job, needs_shared, small_jobsets, street
from tests.support.slot_by_slot import SlotBySlot, window_at
from tests.support.worlds import perturbed, scaled, with_jobs

STARTS = st.sampled_from(["planned", "early", "ready"])
ALGORITHMS = st.sampled_from(["lbs", "lbs_late", "priced"])


def assert_agrees(jobset, schedule, actual, start):
    ours, plain = (
        execute(jobset, schedule, actual, start=start),
        SlotBySlot(jobset, schedule, actual, start),
    )
    assert ours.outcomes == plain.outcomes
    assert ours.latencies_ms.tolist() == [[jobset.slot_ms * n for n in plain.latency.values()]]
    assert set(ours.operations) == plain.ran
    assert ours.saved_energy_mj == pytest.approx(plain.energy_mj, abs=1e-9)
    assert ours.missed.tolist() == [[*plain.outcomes.values()].count("missed")]


@pytest.fixture(scope="module")
def city():
    generated = generate(build_city(Scenario(), ScenarioReader().read(Scenario())), Workload(), 0)
    return generated.jobset, generated.paths, solve(generated.jobset, "priced").schedule


@needs_shared
def test_the_reference_executions_match():
    expected = json.loads((SHARED / "executions/expected.json").read_text())
    assert expected
    for name, by_start in expected.items():
        jobset = load_jobset(SHARED / f"jobsets/{name}.json")
        schedule = load_schedule(SHARED / f"executions/{name}.schedule.json")
        actual = load_jobset(SHARED / f"executions/{name}.actual.json")
        for start, case in by_start.items():
            execution = execute(jobset, schedule, actual, start=start)
            assert execution.outcomes == case["outcomes"], (name, start)
            assert execution.saved_energy_mj == pytest.approx(case["saved_energy_mj"], abs=1e-6)


@given(small_jobsets(12), ALGORITHMS, STARTS, st.randoms(use_true_random=True))
def test_it_agrees_with_a_slot_by_slot_reading(jobset, algorithm, start, rng):
    schedule = solve(jobset, algorithm).schedule
    for _ in range(8):
        assert_agrees(
            jobset, schedule, with_jobs(jobset, (perturbed(j, rng) for j in jobset.jobs)), start
        )


@pytest.mark.parametrize("start", ["planned", "early"])
def test_each_draw_is_the_execution_on_its_own_actual_jobset(city, start):
    jobset, _, schedule = city
    drawn = execute(
        jobset, schedule, start=start, draws=11, seed=5, processing_cv=0.3, transfer_cv=0.2
    )
    all_factors = Noise(processing_cv=0.3, transfer_cv=0.2).factors_at(
        normals_of(5, range(11), 100)[..., :3]
    )
    for draw, factors in enumerate(all_factors):
        actual = with_jobs(jobset, map(scaled, jobset.jobs, *factors.T))
        plain = SlotBySlot(jobset, schedule, actual, start)
        assert drawn.realized_energy_mj[draw] == pytest.approx(plain.energy_mj)
        assert drawn.missed[draw] == [*plain.outcomes.values()].count("missed") > 0
    rng = random.Random(0)
    assert_agrees(
        jobset, schedule, with_jobs(jobset, (perturbed(j, rng) for j in jobset.jobs)), start
    )


@given(small_jobsets(12), ALGORITHMS, st.sampled_from(["planned", "early"]))
def test_with_no_noise_the_plan_is_realized(jobset, algorithm, start):
    result = solve(jobset, algorithm)
    execution = execute(jobset, result, start=start)
    assert execution.outcomes == {assignment.job: "on_time" for assignment in result.schedule}
    assert execution.saved_energy_mj == pytest.approx(result.saved_energy_mj)


@given(small_jobsets(12), ALGORITHMS, STARTS, st.randoms(use_true_random=True))
def test_the_jobs_on_time_break_no_rule_on_the_actual_jobset(jobset, algorithm, start, rng):
    schedule, jobs = (
        solve(jobset, algorithm).schedule,
        {j.id: perturbed(j, rng) for j in jobset.jobs},
    )
    actual = with_jobs(jobset, jobs.values())
    execution = execute(jobset, schedule, actual, start=start)
    starts = {(ran.job, ran.kind): ran.start for ran in execution.operations}

    def moved(name, transfer, kind):
        ring = window_at(jobs[name], transfer, starts[name, kind]).ring
        return Transfer(transfer.ap, ring, starts[name, kind])

    realized = [
        Assignment(
            name,
            moved(name, up, "uplink"),
            run._replace(start=starts[name, "server"]),
            moved(name, down, "downlink"),
        )
        for name, up, run, down in schedule
        if execution.outcomes[name] == "on_time"
    ]
    assert {violation.rule for violation in check(actual, realized).violations} <= {"no-saving"}


@given(small_jobsets(12), STARTS, st.randoms(use_true_random=True))
def test_a_jobs_noise_changes_nothing_before_its_upload(jobset, start, rng):
    schedule, jobs = solve(jobset, "lbs").schedule, [perturbed(j, rng) for j in jobset.jobs]
    before = execute(jobset, schedule, with_jobs(jobset, jobs), start=start).operations
    for upload in (ran for ran in before if ran.kind == "uplink"):
        changed = (scaled(j, 2, 0.3, 3) if j.id == upload.job else j for j in jobs)
        after = execute(jobset, schedule, with_jobs(jobset, changed), start=start).operations
        earlier = [{ran for ran in each if ran.start < upload.start} for each in (before, after)]
        assert earlier[0] == earlier[1]


def test_factors_have_the_mean_and_spread_asked_for():
    normals = normals_of(0, range(100), 1000)[..., :3]
    factors = Noise(processing_cv=0.5, transfer_cv=0.1).factors_at(normals)
    assert factors.mean(axis=(0, 1)) == pytest.approx([1, 1, 1], abs=0.005)
    assert factors.std(axis=(0, 1)) == pytest.approx([0.1, 0.5, 0.1], rel=0.02)
    measured = Noise(factors=(3, 1, 1, 0.5)).factors_at(normals)
    assert np.unique(measured, return_counts=True)[1] / measured.size == pytest.approx(
        [0.25, 0.5, 0.25], abs=0.01
    )


def test_a_position_error_moves_the_windows_and_a_draw_depends_on_its_number_alone(city):
    jobset, paths, schedule = city

    def on_time(error_m, draws):
        noise = Noise(position_error_m=error_m)
        return Executor(jobset, paths).run(schedule, noise, "planned", 1, draws).on_time.tolist()

    assert on_time(1e-9, range(2)) == [len(schedule)] * 2
    assert on_time(1e6, range(2)) == [0, 0]
    assert on_time(40, range(9))[6:] == on_time(40, range(6, 9))
    assert 0 < min(on_time(40, range(9))) < len(schedule)


ONE = [Assignment("a", Transfer("near", 1, 1), Processing("gpu", 4, 3), Transfer("near", 1, 6))]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"actual": street(job("b"))}, "other jobs: only the planned one has 'a'"),
        ({"actual": street(job("a", deadline=13))}, "the deadline 13, not 12"),
        ({"actual": street(job("a")).model_copy(update={"links": ()})}, "another network"),
        ({"actual": street(job("a", processing_ms={}))}, "no time on 4 units"),
        ({"actual": street(job("a")), "processing_cv": 0.1}, "not both"),
        ({"transfer_cv": -0.1}, "transfer_cv"),
        ({"factors": []}, "factors"),
        ({"draws": 0}, "draws"),
        ({"start": "late"}, "start"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        execute(street(job("a")), ONE, **arguments)


def test_an_infeasible_schedule_is_not_executed():
    with pytest.raises(InfeasibleError, match="deadline"):
        execute(street(job("a", deadline=5)), ONE)


def test_of_several_unknown_servers_the_first_listed_is_named():
    faults = [(f"rack{number}", 0, 5, "down") for number in range(50)]
    with pytest.raises(InputError, match="unknown server 'rack0'"):
        execute(street(job("a")), (), faults=faults)
