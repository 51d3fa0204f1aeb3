import json
import pickle
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emjs_core import (
    Assignment,
    InfeasibleError,
    InputError,
    Jobset,
    OnlineAlgorithm,
    Timetable,
    bound,
    check,
    execute,
    load_jobset,
    load_schedule,
    solve,
)
from emjs_core.algorithms.margins import Margin, with_margin
from emjs_core.algorithms.registry import BUILT_IN
from emjs_core.model.codec import Codec
from emjs_core.model.objective import with_objective
from tests.support.jobsets import SHARED, job, small_jobsets, solve_by_enumeration, street

REFERENCES = SHARED / "jobsets/modes.json"
EXPECTED = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
SEEDS = st.integers(0, 10**6)
OBJECTIVES = st.sampled_from(["energy", "jobs"])
FIRST_MODE_ONLY = {"lbs", "lbs_late", "lc_early", "lc_late"}
TOO_SLOW = {"gpu": {4: 500}}


def with_modes(jobset, modes_of):
    jobs = [dict(each) | {"modes": modes_of(each)} for each in jobset.jobs]
    return Jobset(**dict(jobset.network), jobs=jobs)


def with_random_modes(jobset, seed):
    rng = random.Random(seed)

    def mode(job, name):
        speed = rng.choice([0.4, 0.7, 1.5])
        times = {s: {u: ms * speed for u, ms in t.items()} for s, t in job.processing_ms.items()}
        own = {"weight": rng.uniform(0.2, 2), "input_mb": job.input_mb * rng.choice([0.3, 2])}
        own |= {"output_mb": job.output_mb / 2, "processing_ms": times}
        return {"name": name} | {key: value for key, value in own.items() if rng.random() < 0.7}

    return with_modes(jobset, lambda job: [mode(job, f"m{i}") for i in range(rng.randrange(3))])


def value(result):
    return result.saved_energy_mj if result.served_weight is None else result.served_weight


def optimum(jobset, objective):
    result = solve(jobset, "exact", objective=objective)
    assert result.details["status"] == "optimal"
    return value(result)


@pytest.mark.parametrize("objective", ["energy", "jobs"])
@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_values_hold(name, objective):
    jobset, expected = load_jobset(REFERENCES.with_name(name)), EXPECTED[name][objective]
    relaxation = bound(with_objective(jobset, objective), gap=1e-7)
    assert relaxation.upper_mj == pytest.approx(expected["lp"], rel=2e-6)
    assert optimum(jobset, objective) == pytest.approx(expected["optimum"], rel=1e-6)
    first = optimum(with_modes(jobset, lambda _: []), objective)
    assert first == pytest.approx(expected["optimum_in_first_modes"], rel=1e-6)


@settings(max_examples=25)
@given(small_jobsets(5), SEEDS, OBJECTIVES)
def test_adding_a_mode_never_lowers_the_optimum(plain, seed, objective):
    assert optimum(with_random_modes(plain, seed), objective) >= optimum(plain, objective) - 1e-6


@settings(max_examples=25)
@given(small_jobsets(5), SEEDS, OBJECTIVES, st.sampled_from(["full", "light", "heavy"]))
def test_each_bound_is_the_enumerated_one_and_repeating_a_mode_changes_none(
    plain, seed, objective, name
):
    jobset = with_random_modes(plain, seed)
    again = with_modes(
        jobset, lambda job: [*job.modes, dict((*job.modes, {})[0]) | {"name": "again"}]
    )
    once, twice = (with_objective(each, objective) for each in (jobset, again))
    enumerated = solve_by_enumeration(Codec(once).problem(once.jobs), name)
    for each in (once, twice):
        assert bound(each, name, gap=1e-6).upper_mj == pytest.approx(enumerated, 1e-5, 1e-6)


@settings(max_examples=25)
@given(small_jobsets(5), SEEDS, OBJECTIVES, st.booleans())
def test_a_schedule_executed_with_no_noise_realizes_its_plan(plain, seed, objective, simulated):
    jobset = with_random_modes(plain, seed)
    result = solve(jobset, "exact", objective=objective)
    faults = [
        (each.id, 0, 5, 1 + 1e-12) for each in jobset.servers if simulated
    ]  # Too slight to count.
    run = execute(jobset, result, start="planned", draws=1, faults=faults)
    assert run.saved_energy_mj == pytest.approx(result.saved_energy_mj)
    assert run.on_time.tolist() == [len(result.schedule)]
    if objective == "jobs":
        assert run.realized_weight[0] == pytest.approx(result.served_weight)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_algorithm_chooses_among_modes_or_keeps_to_the_first(name):
    modes = [{"name": "small", "weight": 0.5, "processing_ms": {"gpu": {2: 2, 4: 1}}}]
    jobset = street(job("a", processing_ms=TOO_SLOW, modes=modes))
    params = {"kappa": 1} if name == "rand_round" else {}
    result = solve(jobset, name, params, objective="jobs")
    assert [each.mode for each in result.schedule] == ([] if name in FIRST_MODE_ONLY else ["small"])
    assert result.served_weight == 0.5 * len(result.schedule)


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=6)
@given(small_jobsets(), SEEDS, OBJECTIVES)
def test_each_algorithms_schedule_is_feasible_and_within_the_bound(name, plain, seed, objective):
    jobset = with_random_modes(plain, seed)
    most = bound(with_objective(jobset, objective)).upper_mj
    assert value(solve(jobset, name, objective=objective)) <= most + 1e-9


def test_a_users_algorithm_is_offered_each_mode_at_its_weight():
    class Cheapest(OnlineAlgorithm):
        def release(self, now, jobs):
            [job] = jobs
            worth = {
                each.assignment.mode: each.saving_mj for each in self.timetable.candidates(job)
            }
            assert worth == pytest.approx({None: 1, "sharp": 3})
            yield self.timetable.book(self.timetable.cheapest(job))

    jobset = street(job("a", modes=[{"name": "sharp", "weight": 3}]))
    assert solve(jobset, Cheapest, objective="jobs").served_weight == 3


def test_an_assignment_keeps_its_mode_and_still_unpacks_into_four(tmp_path):
    jobset = street(job("a", mode="plain", modes=[{"name": "small", "input_mb": 0.01}]))
    result = solve(jobset, "exact")
    [assignment] = result.schedule
    name, upload, (server, units, start), download = assignment
    first = Assignment(name, upload, assignment.process, download)
    assert (assignment.mode, first.mode, assignment._replace(job="b").mode) == (
        "small",
        None,
        "small",
    )
    assert first != assignment == pickle.loads(pickle.dumps(assignment))
    assert first == (name, upload, (server, units, start), download)
    result.save(tmp_path / "schedule.json")
    assert json.loads((tmp_path / "schedule.json").read_text())["version"] == 2
    assert load_schedule(tmp_path / "schedule.json") == result.schedule
    [violation] = check(jobset, [assignment._replace(mode="tiny")]).violations
    assert "unknown mode 'tiny'" in str(violation)
    assert Timetable(jobset).book(assignment, jobset.jobs[0]) == assignment


def test_a_margin_stretches_every_mode():
    jobset = street(job("a", modes=[{"name": "small", "processing_ms": {"gpu": {2: 4}}}]))
    [mode] = with_margin(jobset, Margin(stretch=0.5)).jobs[0].modes
    assert mode.processing_ms == {"gpu": {2: 6}}


def test_a_mode_cannot_change_once_the_upload_has_begun():
    class Wavering(OnlineAlgorithm):
        def release(self, now, jobs):
            self.booked = self.timetable.book(self.timetable.cheapest(jobs[0]))
            return [self.booked]

        def react(self, now, events):
            return [self.booked._replace(mode="same")]

    with pytest.raises(InfeasibleError, match="changes its mode"):
        solve(street(job("a", modes=[{"name": "same"}])), Wavering)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"modes": [{"name": "x"}, {"name": "x"}]}, "two modes have the name 'x'"),
        ({"mode": "x", "modes": [{"name": "x"}]}, "two modes have the name 'x'"),
        ({"modes": [{"name": str(i)} for i in range(16)]}, "17 exceed the limit of 16"),
        ({"modes": [{"name": "x", "processing_ms": {"z": {}}}]}, r"modes\[0\].processing_ms"),
    ],
)
def test_bad_modes_are_refused_by_name(tmp_path, fields, message):
    street(job("a")).save(tmp_path / "jobset.json")
    document = json.loads((tmp_path / "jobset.json").read_text())
    document["jobs"][0] |= fields
    (tmp_path / "jobset.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"id 'a'.*{message}"):
        load_jobset(tmp_path / "jobset.json")
