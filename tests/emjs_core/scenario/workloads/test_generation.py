import math

import numpy as np
import pytest

from emjs_core import InputError
from emjs_core.model.backhaul import forwarding_in
from emjs_core.reading.traces.trace import Fixes, build_trace
from emjs_core.scenario.network.coverage import LIFETIME, Masts, Paths
from emjs_core.scenario.workloads.sampling import _deal_devices
from emjs_core.scenario.workloads.utilization import utilization
from sweep import generate
from tests.support.jobsets import job, problem_of, street


@pytest.mark.parametrize(
    ("name", "sizes"), [("small", (13, 12)), ("medium", (16, 18)), ("large", (21, 24))]
)
def test_the_three_mecs_have_the_papers_sizes_and_a_connected_backhaul(name, sizes):
    jobset = generate(f"scenario={name}", "workload.jobs=200")
    assert (len(jobset.access_points), len(jobset.servers)) == sizes
    assert sum(server.units == 8 for server in jobset.servers) == sizes[1] / 2
    assert np.isfinite(forwarding_in(jobset).ms_per_mb).all()
    assert len({job.device for job in jobset.jobs}) == 200


def test_jobs_follow_the_papers_workload():
    lifetimes = {"resnet101": 80, "resnet152": 110, "vgg16": 90, "surf3d": 130}
    jobs = generate("workload.jobs=200").jobs
    assert {job.app: job.deadline - job.release + 1 for job in jobs} == lifetimes
    assert all(job.deadline <= 180 and 0.01 <= job.input_mb <= 1.2 for job in jobs)
    assert all(
        job.output_mb == pytest.approx(job.input_mb / 2, abs=1e-6)
        for job in jobs
        if job.app == "surf3d"
    )


def test_a_seed_gives_one_jobset():
    assert generate("seed=1") == generate("seed=1") != generate("seed=2")


def test_a_device_is_reused_only_after_its_job():
    jobs = generate("workload.jobs=900", "workload.window_ms=1800").jobs
    free_from = {}
    for each in sorted(jobs, key=lambda job: job.release):
        assert each.release >= free_from.get(each.device, 0)
        free_from[each.device] = each.deadline + 1


def test_too_few_devices_is_a_clear_error():
    with pytest.raises(InputError, match="3000 jobs need more devices"):
        generate("workload.jobs=3000")


def test_windows_change_where_the_path_crosses_a_ring_with_the_masts_height():
    path = Fixes(
        ["car"], np.zeros(2, np.int32), np.array([0.0, 300]), np.array([[0.0, 0], [300, 0]]), False
    )
    masts = Masts.at(np.zeros((1, 2)), np.array([100.0, 200]) ** 2 - 30**2)
    windows = Paths(
        build_trace(path, "").tracks, masts, np.array([(0, 1, 250)], LIFETIME), 0.0, 1.0
    ).windows()
    windows = list(map(tuple, windows.tolist()))
    inner, outer = (math.floor(math.sqrt(radius**2 - 30**2)) + 1 for radius in (100, 200))
    assert windows == [(0, 0, 1, 1, inner), (0, 0, 2, inner + 1, outer)]


def test_utilization_takes_each_jobs_least_demand():
    reached = utilization(problem_of(street(job("a"), job("stranded", windows=[]))))
    assert reached == pytest.approx((2 / 8 / 3, 3 / 9 / 2))


@pytest.mark.parametrize("name", ["low_low", "low_high", "high_low", "high_high", "balanced"])
def test_a_class_gives_jobsets_inside_its_ranges(name):
    ranges = {"low": (0, 0.9), "high": (1.1, 99), "balanced": (0.9, 1.1)}
    for seed in range(2):
        reached = utilization(problem_of(generate(f"workload={name}", f"seed={seed}")))
        for value, level in zip(reached, name.split("_") * 2, strict=False):
            assert ranges[level][0] <= value < ranges[level][1]


def test_a_utilization_out_of_reach_is_a_clear_error():
    with pytest.raises(InputError, match="The closest, with 10 jobs"):
        generate("workload=high_high", "workload.jobs=10")


@pytest.mark.parametrize("workload", ["workload.jobs=100", "workload=poisson"])
def test_common_jobs_are_the_same_on_any_network(workload):
    shared = ["common_jobs=true", workload, *["workload.duration_s=0.2"] * ("poisson" in workload)]
    base, faster, narrower = (
        generate(*shared, f"scenario.{change}").jobs
        for change in ("servers=12", "backhaul_mb_s=1251", "ring_radii_m=[80,130]")
    )
    assert base == faster
    for a, b in zip(base, narrower, strict=True):
        assert (a.app, a.input_mb, a.release) == (b.app, b.input_mb, b.release)
    assert 0.7 < np.mean([a.device == b.device for a, b in zip(base, narrower, strict=True)]) < 1
    assert generate(*shared[1:]).jobs != generate(*shared[1:], "scenario.backhaul_mb_s=1251").jobs


def test_a_common_job_changes_its_device_only_if_one_network_does_not_cover_it():
    covered, shuffled = np.arange(400) % 4, np.random.default_rng(0).permutation(400)
    a, b = (_deal_devices(shuffled, covered != hole, 30) for hole in (0, 1))
    assert len(set(a)) == len(set(b)) == 300
    assert ((a == b) | (covered[a] == 1) | (covered[b] == 0))[:30].all()
