import pytest
from hypothesis import given

from benchmarks.plain_lbs import PlainLbs
from emjs_core import create, solve
from emjs_core.execution.simulator.simulator import releases
from sweep import generate
from tests.support.jobsets import job, small_jobsets, street


@pytest.mark.parametrize(
    ("name", "upload", "process", "download"),
    [
        ("lbs", 1, ("gpu", 2, 3), 9),
        ("lbs_late", 4, ("gpu", 2, 6), 12),
        ("lc_early", 1, ("gpu", 4, 3), 6),
        ("lc_late", 7, ("gpu", 4, 9), 12),
    ],
)
def test_each_variant_places_a_lone_job_as_printed(name, upload, process, download):
    [placed] = solve(street(job("a")), name).schedule
    assert (placed.upload.start, placed.process, placed.download.start) == (
        upload,
        process,
        download,
    )


def test_a_tie_between_servers_goes_to_the_one_listed_first():
    jobset = street(job("a", processing_ms={"cpu": {2: 6}, "gpu": {2: 6}}))
    assert solve(jobset, "lbs").schedule[0].process.server == "gpu"


@given(small_jobsets())
def test_the_kernel_equals_plain_python(jobset):
    assert solve(jobset, "lbs").schedule == solve(jobset, PlainLbs()).schedule


def test_a_user_can_drive_it_past_its_first_horizon():
    jobset, lbs = generate("workload.jobs=60", "workload.window_ms=900"), create("lbs")
    lbs.start(jobset.network)
    decisions = [each for now, jobs in releases(jobset) for each in lbs.release(now, jobs)]
    assert tuple(decisions) == solve(jobset, PlainLbs()).schedule
    assert not hasattr(jobset.network, "jobs")
