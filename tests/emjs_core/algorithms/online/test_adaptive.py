import pytest
from hypothesis import given

from emjs_core import InputError, check, create, execute, solve
from sweep import generate
from tests.support.jobsets import ROOT, small_jobsets

NOISE = {"processing_cv": 0.1, "transfer_cv": 0.1, "draws": 3, "start": "ready"}


@pytest.fixture(scope="module")
def jobset():
    return generate("workload=poisson", "workload.rate_per_s=800", "workload.duration_s=1")


@given(small_jobsets(12))
def test_its_schedule_with_no_noise_is_feasible(jobset):
    result = solve(jobset, "adaptive")
    assert check(jobset, result.schedule).saved_energy_mj == result.saved_energy_mj


def test_it_needs_no_margin_and_learns_which_servers_are_slow(jobset):
    slow = [(server.id, 0, None, 1.5) for server in jobset.servers[:3]]
    ours = execute(jobset, create("adaptive"), faults=slow, **NOISE)
    fixed = execute(jobset, solve(jobset, "priced", slack_ms=12), faults=slow, **NOISE)
    assert ours.miss_share < 0.04 < 0.1 < fixed.miss_share
    assert ours.saved_energy_mj > 1.1 * fixed.saved_energy_mj


def test_it_avoids_a_server_while_that_is_down(jobset):
    name = jobset.servers[0].id
    execution = execute(jobset, create("adaptive"), faults=[(name, 200, 500, "down")], **NOISE)
    lost = (execution.causes == "server_down").any(axis=0)
    assert 0 < max(each.release for each, was in zip(jobset.jobs, lost, strict=True) if was) <= 251
    starts = [each.start for each in execution.operations if each.machine == name]
    assert min(start for start in starts if start > 500) < 650


def test_its_misses_follow_the_share_asked_for(jobset):
    bold, careful = (
        execute(jobset, create("adaptive", {"miss": miss}), **NOISE).miss_share
        for miss in (0.1, 0.002)
    )
    assert 5 * careful < bold < 0.15
    with pytest.raises(InputError, match="miss"):
        create("adaptive", {"miss": 0})


def test_with_exact_times_it_serves_as_priced_does_late_in_a_long_run():
    plan = ROOT / "examples/plan"
    files = {"sites": "sites", "trace": "users", "profile": "profile"}
    jobset = generate(
        *(f"scenario.{key}={plan / name}.csv" for key, name in files.items()),
        *("scenario.fleet.small=4", "scenario.fleet.large=1"),
        *("workload=poisson", "workload.rate_per_s=200", "workload.duration_s=12"),
    )
    late = {job.id for job in jobset.jobs if job.release > 6000 and job.app == "segment"}
    priced, adaptive = (
        len(late & {each.job for each in solve(jobset, name, objective="jobs").schedule})
        for name in ("priced", "adaptive")
    )
    assert adaptive >= priced - 0.02 * len(late)


def test_a_failed_job_tells_it_of_an_outage_before_the_notice_does(jobset):
    down = [(jobset.servers[0].id, 0, None, "down")]
    lost = [
        (
            execute(
                jobset, create("adaptive"), faults=down, detect_ms=ms, draws=1, start="ready"
            ).causes
            == "server_down"
        ).sum()
        for ms in (0, 500, 100_000)
    ]
    assert 0 == lost[0] < lost[1] == lost[2] < 10
