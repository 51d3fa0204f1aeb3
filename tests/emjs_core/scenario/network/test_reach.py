import numpy as np
import pytest

from benchmarks.city import overrides_for
from emjs_core import InputError, Jobset, bound, solve
from emjs_core.model.backhaul import forwarding_in
from emjs_core.scenario.network import reach
from emjs_core.support import progress
from sweep import generate
from tests.support.command import emjs_here


def test_a_job_keeps_its_nearest_capable_servers_and_the_cloud():
    common = ["scenario=large", "workload.jobs=60", "scenario.cloud.rtx3090=1"]
    whole, near = generate(*common), generate(*common, "scenario.reach=3")
    ms = np.add(*forwarding_in(whole))
    column = {server.id: at for at, server in enumerate(whole.servers)}
    row = {ap.id: at for at, ap in enumerate(whole.access_points)}
    for full, cut in zip(whole.jobs, near.jobs, strict=True):
        assert cut.model_copy(update={"processing_ms": full.processing_ms}) == full
        assert cut.processing_ms.items() <= full.processing_ms.items()
        kept, left = (
            [column[s] for s in each.processing_ms if "cloud" not in s] for each in (cut, full)
        )
        assert len(kept) == 3
        assert ("cloud0" in cut.processing_ms) == ("cloud0" in full.processing_ms)
        from_sites = [ms[row[window.ap]] for window in full.windows]
        assert any(max(each[kept]) <= sorted(each[left])[2] + 1e-9 for each in from_sites)
    assert 0.9 < bound(near).upper_mj / bound(whole).lower_mj < 1.002


def test_a_large_city_is_valid_and_spreads_its_jobs_over_the_devices(tmp_path, capsys):
    overrides = [*overrides_for(81, tmp_path)[:-1], "workload.duration_s=0.15"]
    jobset = generate(*overrides)
    assert Jobset.model_validate(jobset.model_dump()) == jobset
    by_site = np.bincount([int(job.device) // 40 for job in jobset.jobs])
    assert len(by_site) == 81
    assert by_site.var() == pytest.approx(by_site.mean(), rel=0.5)
    assert len(solve(jobset, "priced").schedule) > len(jobset.jobs) / 2
    unlimited = [each for each in overrides if "reach" not in each]
    assert "scenario.reach=8" in emjs_here("run", *unlimited, "--dry-run", capsys=capsys)[2]


@pytest.mark.parametrize("workload", ["workload=poisson", "workload.jobs=2000"])
def test_jobs_that_would_list_too_many_allocations_are_refused(monkeypatch, workload):
    monkeypatch.setattr(reach, "MAX_OPTIONS", 50_000)
    with pytest.raises(InputError, match=r"2,000 jobs, each with 30 alloc.*Set scenario.reach"):
        generate(workload)
    monkeypatch.setattr(reach, "MAX_OPTIONS", 500)
    assert len(generate("workload.jobs=50", "scenario.reach=2").jobs) == 50


def test_the_bound_and_online_runs_report_their_progress(monkeypatch):
    monkeypatch.setattr(progress, "EVERY_S", 0)
    jobset = generate("workload=poisson", "workload.duration_s=0.7", "workload.rate_per_s=700")
    reports = []
    with progress.watched(lambda *report: reports.append(report)):
        bound(jobset, gap=0.02)
        solve(jobset, "lbs")
    for task in ("the full LP", "deciding"):
        shares = [share for name, share in reports if name == task]
        assert 0 <= shares[0] < shares[-1] <= 1
        assert shares == sorted(shares)
