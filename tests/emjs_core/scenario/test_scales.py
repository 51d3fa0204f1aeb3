"""The keys that change a profile: its three scales, and the measured GPU times."""

import csv
import statistics

import pytest

from emjs_core import InputError
from sweep import generate
from tests.support.jobsets import ROOT

COMMON = ("common_jobs=true", "workload.jobs=40")
MEASURED = ROOT.parent / "shared/measured/h200_fp32.csv"


@pytest.mark.parametrize(("penalty", "scale"), [(0.6, 1), (0, 1), (1, 0.5), (2, 3)])
def test_a_time_is_the_whole_servers_plus_a_multiple_of_the_difference(penalty, scale):
    scales = f"scenario.allocation_penalty={penalty}", f"scenario.processing_scale={scale}"
    plain, scaled = generate(*COMMON), generate(*COMMON, *scales)
    for before, after in zip(plain.jobs, scaled.jobs, strict=True):
        assert after.model_copy(update={"processing_ms": before.processing_ms}) == before
        for server, times in before.processing_ms.items():
            whole = times[max(times)]
            wanted = {
                units: scale * (whole + penalty * (ms - whole)) for units, ms in times.items()
            }
            assert after.processing_ms[server] == pytest.approx(wanted, abs=0.01)


def test_a_penalty_compares_times_at_equal_sizes(tmp_path):
    (profile := tmp_path / "profile.csv").write_text(
        "app,hardware,units,input_mb,processing_ms\n"
        "vgg16,card,1,0.1,40\nvgg16,card,1,0.9,40\n"
        "vgg16,card,4,0.1,10\nvgg16,card,4,0.5,10\nvgg16,card,4,0.9,30\n"
    )
    for job in generate(f"scenario.profile={profile}", "scenario.allocation_penalty=0.5").jobs:
        times = job.processing_ms["s0"]
        assert times[1] == pytest.approx((40 + times[4]) / 2, abs=0.001)


def test_a_scale_that_leaves_no_time_is_refused():
    with pytest.raises(InputError, match=r"processing_scale leave resnet101 .* at least 0\.001 ms"):
        generate("scenario.processing_scale=1e-6")


@pytest.mark.parametrize("scale", [0.5, 2])
@pytest.mark.parametrize(
    "workload",
    [
        ["workload.jobs=40"],
        ["workload=window"],
        ["workload=poisson", "workload.duration_s=0.1"],
        ["workload=periodic", "workload.period_ms=500", "workload.duration_s=0.2"],
    ],
)
def test_scaled_deadlines_move_no_release(workload, scale):
    plain = generate("common_jobs=true", *workload)
    scaled = generate("common_jobs=true", *workload, f"scenario.deadline_scale={scale}")
    assert len(plain.jobs) > 10
    for before, after in zip(plain.jobs, scaled.jobs, strict=True):
        assert (after.app, after.release) == (before.app, before.release)
        assert after.deadline - after.release + 1 == scale * (before.deadline - before.release + 1)


def test_the_measured_scenario_changes_only_the_six_gpu_servers():
    small, measured = generate(*COMMON), generate(*COMMON, "scenario=measured")
    assert [server.hardware for server in measured.servers].count("h200") == 6
    for before, after in zip(small.servers, measured.servers, strict=True):
        kind = "h200" if before.hardware.startswith("rtx") else before.hardware
        assert after == before.model_copy(update={"hardware": kind})
    for before, after in zip(small.jobs, measured.jobs, strict=True):
        assert after.model_copy(update={"processing_ms": before.processing_ms}) == before
        assert (after == before) == (before.app == "surf3d")


@pytest.mark.skipif(not MEASURED.exists(), reason="the reference files are absent")
def test_the_measured_times_are_the_medians_of_the_timings():
    with MEASURED.open() as file:
        rows = list(csv.DictReader(file))
    alone = [r for r in rows if (r["mode"], r["batch"], r["neighbours"]) == ("graph", "1", "0")]
    jobs = {job.app: job for job in generate("scenario=measured").jobs if job.app != "surf3d"}
    assert len(jobs) == 3
    for app, job in jobs.items():
        for units, ms in next(iter(job.processing_ms.values())).items():
            own = [float(r["ms"]) for r in alone if r["app"] == app and int(r["sms"]) == 8 * units]
            assert ms == pytest.approx(statistics.median(own), abs=0.005)
