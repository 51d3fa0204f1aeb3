import pytest
from hypothesis import given

from emjs_core import OnlineAlgorithm, Timetable, check, learn_prices, solve
from emjs_core.algorithms import registry
from emjs_core.plugins import classes
from sweep import generate
from tests.support.jobsets import job, small_jobsets, street

BOTH = {"gpu": {2: 6, 4: 3}, "cpu": {4: 2}}


@pytest.mark.parametrize("name", ["random", "nearest", "greedy", "edf"])
@given(small_jobsets())
def test_each_is_feasible_and_offloads_a_lone_job_if_anyone_can(name, jobset):
    solve(jobset, name)
    alone = jobset.model_copy(update={"jobs": jobset.jobs[:1]})
    assert len(solve(alone, name).schedule) == len(solve(alone, "lbs").schedule)


def test_greedy_finishes_first_and_nearest_stays_near():
    jobset = street(job("a", processing_ms=BOTH))
    assert solve(jobset, "greedy").schedule[0].process == ("cpu", 4, 3)
    servers = (jobset.servers[0], jobset.servers[1].model_copy(update={"at": "far"}))
    apart = jobset.model_copy(update={"servers": servers})
    assert solve(apart, "nearest").schedule[0].process.server == "gpu"
    assert len({solve(jobset, "random", seed=n).schedule[0].process for n in range(20)}) == 3


def test_edf_holds_a_job_back_for_a_more_urgent_one():
    def patient(name, release, deadline):
        times = {"processing_ms": {"gpu": {4: 12}}, "local_ms": 5, "local_w": 9}
        windows = [{"ap": "near", "ring": 1, "start": 1, "end": 99}]
        return job(name, release=release, deadline=deadline, windows=windows, **times)

    jobset = street(patient("first", 1, 20), patient("lax", 2, 60), patient("urgent", 3, 30))
    starts = {each.job: each.process.start for each in solve(jobset, "edf").schedule}
    assert sorted(starts, key=starts.get) == ["first", "urgent", "lax"]
    assert len(solve(jobset, "greedy").schedule) == 2


def test_a_users_algorithm_of_the_same_name_wins(tmp_path):
    path = tmp_path / "greedy.py"
    path.write_text(
        "from emjs_core import OnlineAlgorithm\n"
        "class Mine(OnlineAlgorithm):\n    def release(self, now, jobs): return []\n"
    )
    for source in (registry.find(str(path)), registry.find("edf", {"edf": str(path)})):
        assert classes.load(source).__name__ == "Mine"
        assert classes.version(source).startswith("1-")


@given(small_jobsets())
def test_every_candidate_is_feasible_and_can_be_booked_by_its_assignment(jobset):
    timetable, schedule = Timetable(jobset), []
    for each in jobset.jobs:
        candidates = timetable.candidates(each)
        assert bool(candidates) == bool(timetable.cheapest(each))
        for candidate in candidates:
            verdict = check(jobset, [*schedule, candidate.assignment])
            assert verdict.feasible
            assert verdict.savings_mj[-1] == pytest.approx(candidate.saving_mj)
            assert verdict.operations[-1].end == candidate.end
        if candidates:
            schedule.append(timetable.book(candidates[-1].assignment, each))
            assert timetable.cancel(each.id).end == candidates[-1].end
            timetable.book(candidates[-1])


def test_the_caller_chooses_the_tie_break_and_cannot_book_what_is_infeasible():
    jobset = street(job("a"))
    timetable, [only] = Timetable(jobset), jobset.jobs
    latest, earliest = (timetable.cheapest(only, ties=ties) for ties in ("latest", "earliest"))
    assert (latest.end, earliest.end) == (12, 9)
    assert [each.price_mj for each in timetable.candidates(only, [0] * 6 + [1, 0])] == [12, 12]
    late = latest.assignment._replace(download=latest.assignment.download._replace(start=13))
    with pytest.raises(ValueError, match="coverage"):
        timetable.book(late, only)


class LikePriced(OnlineAlgorithm):
    uses_prices = True

    def release(self, now, jobs):
        prices = self.adapting_prices(now, jobs)
        for each in sorted(jobs, key=lambda each: -each.local_ms * each.local_w):
            if placement := self.timetable.cheapest(each, prices):
                yield self.timetable.book(placement)


def test_a_users_algorithm_can_have_the_prices_of_priced():
    jobset = generate("workload=poisson", "workload.duration_s=0.3")
    prices = learn_prices(
        [generate("workload=poisson", "workload.duration_s=0.1", "workload.rate_per_s=400")],
        sustained=True,
    )
    for given_prices in (prices, None):
        own, priced = (solve(jobset, each, prices=given_prices) for each in (LikePriced, "priced"))
        assert own.saved_energy_mj == pytest.approx(priced.saved_energy_mj, rel=0.01)
