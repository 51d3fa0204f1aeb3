import numpy as np
import pandas as pd
import pytest

from sweep.analysis.measures.caveats import drift_caveats
from sweep.analysis.runs import load_runs
from sweep.analysis.summary import caveats, planned_summary
from tests.support.trials import swept_here


def observations(rng, points, end_share):
    size = 5 * points
    counts = {"jobs_middle": 1000, "jobs_end": 1000, "label": "own", "setting": -1}
    served = {"served_middle": rng.binomial(1000, 0.9, size)}
    served["served_end"] = rng.binomial(1000, end_share, size)
    return pd.DataFrame(counts | served | {"stratum": np.arange(size) // 5})


@pytest.mark.parametrize("points", [1, 200])
def test_steady_service_gets_no_remark_however_many_points_there_are(points):
    rng = np.random.default_rng(0)
    assert not any(list(drift_caveats(observations(rng, points, 0.9))) for _ in range(20))
    assert list(drift_caveats(observations(rng, points, 0.8)))


def test_a_sweep_says_that_service_falls_in_its_executions(tmp_path):
    traffic = ["workload=poisson", "workload.rate_per_s=100", "workload.duration_s=2"]
    faults = ["execution=noisy", "execution.draws=1", "execution.down_servers=10"]
    late = [*faults, "execution.fault_from_ms=1500"]
    for name, words in (("steady", faults), ("late", late)):
        stored = swept_here(
            tmp_path / name, *traffic, *words, "algorithms=[lbs]", "jobsets=2", "lp.bound=false"
        )
        runs = load_runs(stored)
        assert ("still falling" in " ".join(caveats(runs, planned_summary(runs)))) == (
            name == "late"
        )


def test_a_warm_up_leaves_out_the_same_requests_with_and_without_a_device(tmp_path):
    trace = tmp_path / "users.csv"
    trace.write_text("x,y\n500,500\n505,505\n")
    traffic = ["workload=poisson", "workload.rate_per_s=100", "workload.duration_s=1"]
    traffic += [f"scenario.trace={trace}", "scenario.access_points=1", "workload.warm_up_s=0,0.5"]
    stored = swept_here(
        tmp_path / "out", *traffic, "algorithms=[lbs]", "jobsets=1", "lp.bound=false"
    )
    runs = load_runs(stored)
    whole, late = runs.ok.sort_values("workload.warm_up_s").to_dict("records")
    assert whole["jobset_hash"] == late["jobset_hash"]
    assert whole["requests"] == late["jobs"] + late["unserved_arrivals"]
    sql = "SELECT * FROM jobs WHERE trial_id = ? AND release > 500"
    assert late["requests"] - late["requests_no_device"] == len(
        stored.query(sql, [late["trial_id"]])
    )
    assert 0.3 < late["requests_no_device"] / whole["requests_no_device"] < 0.7
    assert "warm-up of 0.5 s" in " ".join(caveats(runs, planned_summary(runs)))
