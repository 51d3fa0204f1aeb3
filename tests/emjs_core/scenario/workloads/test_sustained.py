import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from emjs_core import InputError, load_jobset
from emjs_core.model.codec import Codec
from emjs_core.model.job_table import JobTable
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.scenario.workloads import arrivals
from emjs_core.scenario.workloads.generation import generate
from emjs_core.scenario.workloads.utilization import utilization
from sweep.config.grid import expand
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from tests.support.jobsets import problem_of

READER = ScenarioReader()


def drawn(scenario=None, seed=0, **settings):
    scenario, workload = scenario or Scenario(), Workload(**settings)
    reader = ScenarioReader() if scenario.trace or workload.arrivals else READER
    return generate(build_city(scenario, reader.read(scenario, workload)), workload, seed)


def releases_by_device(jobs):
    releases = defaultdict(list)
    for job in jobs:
        releases[job.device].append(job.release)
    return releases


@pytest.fixture
def road(tmp_path, monkeypatch):
    """One car, at 50 m/s for 20 s, past masts at 0 and 300 m whose one ring reaches 200 m."""
    monkeypatch.chdir(tmp_path)
    Path("trace.csv").write_text("time,id,x,y\n0,car,0.01,0\n20,car,1000.01,0\n")
    Path("sites.csv").write_text("id,x,y\nwest,0,0\neast,300,0\n")
    radio = {"ring_radii_m": (200,), "uplink_mb_s": (60,), "downlink_mb_s": (60,), "height_m": 0}
    return Scenario(trace="trace.csv", sites="sites.csv", **radio)


def test_poisson_arrivals_have_their_rate_and_exponential_gaps():
    workload = Workload(rate_per_s=1000, duration_s=2, slot_ms=0.001)
    releases = [arrivals.poisson(workload, 2000, seed)["release"] for seed in range(200)]
    counts, gaps = list(map(len, releases)), np.concatenate(list(map(np.diff, releases)))
    assert np.mean(counts) == pytest.approx(2000, rel=0.005)
    assert np.var(counts) == pytest.approx(2000, rel=0.3)
    assert stats.kstest(gaps, "expon", args=(0, 1000)).statistic < 0.004


def test_bursts_keep_the_mean_rate_and_reach_their_own():
    workload = Workload(rate_per_s=1000, duration_s=100, burst_factor=4)
    release = arrivals.poisson(workload, 100_000, seed=0)["release"]
    assert abs(len(release) - 100_000) < 4 * math.sqrt(100_000)
    rates = np.bincount((release - 1) // 20) * 50
    assert np.mean(rates > 2000) == pytest.approx(0.2, abs=0.01)
    assert np.median(rates[rates > 2000]) == pytest.approx(4000, rel=0.05)


@pytest.mark.parametrize("rate", [300, 6000])
def test_each_arrival_is_counted_or_gets_a_free_covered_device(rate):
    jobset, _, no_device, *_ = drawn(rate_per_s=rate, duration_s=0.4)
    unserved = sum(no_device.values())
    offered = arrivals.poisson(Workload(rate_per_s=rate, duration_s=0.4), 400, seed=0)
    assert len(jobset.jobs) + unserved == len(offered)
    assert (unserved > 0) == (rate > 300)
    busy_until = defaultdict(int)
    for job in jobset.jobs:
        assert busy_until[job.device] < job.release == min(each.start for each in job.windows)
        busy_until[job.device] = job.deadline


def test_every_free_device_is_as_likely_as_another(tmp_path):
    (tmp_path / "users.csv").write_text("x,y\n" + "".join(f"{500 + x},0\n" for x in range(10)))
    still = Scenario(trace=str(tmp_path / "users.csv"), access_points=1, servers=1)
    jobs = drawn(still, rate_per_s=5, duration_s=200).jobset.jobs
    counts = [len(each) for each in releases_by_device(jobs).values()]
    assert len(counts) == 10
    assert stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize("jitter", [0, 30])
def test_a_device_releases_once_a_period(jitter):
    generated = drawn(period_ms=400, jitter_ms=jitter, duration_s=1.2)
    releases = releases_by_device(generated.jobset.jobs).values()
    gaps = np.concatenate([np.diff(each) for each in releases])
    assert generated.unserved == 0
    assert np.median([len(each) for each in releases]) == 3
    assert 0.8 * jitter <= abs(gaps - 400).max() <= jitter
    assert np.ptp([each[0] for each in releases]) > 350


def test_a_periodic_device_rests_while_uncovered_and_is_counted_while_busy(road):
    jobset, paths, no_device, *_ = drawn(road, period_ms=50, duration_s=19.87)
    unserved = sum(no_device.values())
    assert paths.start_s == pytest.approx(0)
    assert len(jobset.jobs) + unserved == 200
    assert 200 / 3 <= len(jobset.jobs) <= 200 / 2


def test_jobs_are_handed_over_along_a_known_path(road):
    times = (0, 1.95, 3.95, 5.95, 8, 9.95, 12)
    Path("log.csv").write_text("time,device,app\n" + "".join(f"{t},car,vgg16\n" for t in times))
    jobset, _, no_device, *_ = drawn(road, arrivals="log.csv")
    unserved = sum(no_device.values())
    assert [[(w.ap, w.start, w.end) for w in job.windows] for job in jobset.jobs] == [
        [("west", 1, 90)],
        [("east", 2001, 2040), ("west", 1951, 2040)],
        [("east", 3951, 4040), ("west", 3951, 4000)],
        [("east", 5951, 6040)],
        [("east", 8001, 8090)],
        [("east", 9951, 10_000)],
    ]
    assert unserved == 1


def test_another_network_meets_the_same_jobs():
    small, large = (
        drawn(scenario, rate_per_s=300, duration_s=0.5)
        for scenario in (Scenario(), Scenario(access_points=21, servers=24))
    )
    pairs = list(zip(small.jobset.jobs, large.jobset.jobs, strict=True))
    own = {"windows", "processing_ms", "device"}
    assert all(a.model_dump(exclude=own) == b.model_dump(exclude=own) for a, b in pairs)
    assert small.paths.start_s == large.paths.start_s
    assert np.mean([a.device == b.device for a, b in pairs]) > 0.7


def test_utilization_follows_the_rate_and_not_the_duration():
    def compute(rate, duration_s):
        generated = drawn(rate_per_s=rate, duration_s=duration_s)
        return utilization(problem_of(generated.jobset), generated.duration_ms).compute

    assert compute(250, 8) == pytest.approx(compute(250, 2), rel=0.15)
    assert compute(500, 2) == pytest.approx(2 * compute(250, 2), rel=0.15)


def test_a_long_jobset_is_packed_and_saved_whole(tmp_path):
    jobset = drawn(rate_per_s=600, duration_s=2).jobset
    codec = Codec(jobset)
    assert len(jobset.jobs) > 1024
    jobs = list(jobset.jobs)
    assert codec.pack(jobset.jobs) == codec.pack(jobs) == codec.pack(JobTable.of(jobs, jobset))
    jobset.save(tmp_path / "long.json")
    assert load_jobset(tmp_path / "long.json") == jobset


def test_the_window_at_a_rate_counts_only_the_time_in_which_it_releases():
    span_ms = 0.2167 * (100 + 70 + 90) + 0.35 * 50
    assert len(drawn(rate_per_s=1000, in_window=True).jobset.jobs) == round(span_ms)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("workload=poisson workload.duration_s=1,500,2", "from 120 to 300 s"),
        ("workload=poisson workload.duration_s=60 scenario.speed=7", "scenario.speed=7"),
        ("workload=poisson workload.duration_s=60 workload.rate_per_s=7000", "limit of 200,000"),
        ("workload=poisson workload.duration_s=60 workload.slot_ms=0.01", "1,000,000 slots"),
        ("workload=periodic workload.duration_s=60 workload.period_ms=20", "limit of 200,000"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_most_that_does(overrides, cause):
    def plan(key, value):
        others = [each for each in overrides.split() if not each.startswith(key)]
        Inputs(Plan(expand([*others, f"{key}={value}"])))

    with pytest.raises(InputError, match=cause) as refusal:
        plan("seed", 0)
    fixes = re.findall(r"(workload\.\w+)=([\d.]*\d)", str(refusal.value))
    assert len(fixes) == 1 + ("limit" in cause)
    for key, value in fixes:
        plan(key, value)
        with pytest.raises(InputError, match=cause):
            plan(key, float(value) * (0.999 if key.endswith("period_ms") else 1.001))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("workload=poisson workload.jobs=50", "workload.jobs has no effect"),
        ("workload.duration_s=5", "workload.duration_s has no effect"),
        ("workload=poisson workload.period_ms=50", "each say when jobs arrive"),
        ("workload=poisson workload.burst_factor=6", "at most 5"),
        ("workload.rate_per_s=500", "needs duration_s"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        Plan(expand(overrides.split()))
