import numpy as np
import pytest

from emjs_core import Jobset, bound, check
from emjs_core.lp import two_phases
from emjs_core.lp.relaxation import LpSettings, solve_relaxation
from emjs_core.lp.shared import SharedLps
from emjs_core.model.codec import Codec
from emjs_core.model.subproblem import is_long
from sweep import generate
from sweep.plan.work import SavedLps
from sweep.store.folder.lp_cache import LpCache
from tests.support.jobsets import job, problem_of, street

GAP = 5e-3


@pytest.fixture(scope="module")
def crowded():
    jobset = generate("workload.jobs=420", "workload.window_ms=900", "scenario.servers=3")
    assert is_long(problem_of(jobset))
    return jobset


@pytest.fixture(scope="module")
def usual(crowded):
    return solve_relaxation(problem_of(crowded), "full", LpSettings(GAP))


@pytest.mark.parametrize("squeezing_rounds", [two_phases.SQUEEZING_ROUNDS, 1])
def test_both_bounds_hold_and_close_the_gap(crowded, usual, monkeypatch, squeezing_rounds):
    monkeypatch.setattr(two_phases, "SQUEEZING_ROUNDS", squeezing_rounds)
    lp = bound(crowded, gap=GAP)
    assert lp.gap <= GAP
    assert max(lp.lower_mj, usual.lower_mj) <= min(lp.upper_mj, usual.upper_mj)
    assert lp.lower_mj == pytest.approx(lp.instances["saving_mj"] @ lp.weights)
    assert np.bincount(lp.instances["job"], lp.weights).max() <= 1 + 1e-9
    codec = Codec(crowded)
    load = np.zeros(lp.prices.shape)
    for it, weight in zip(lp.instances, lp.weights, strict=True):
        load[it["uplink"], it["upload_start"] : it["upload_end"]] += weight
        load[it["server"], it["process_start"] : it["process_end"]] += weight * it["units"]
        load[it["downlink"], it["download_start"] : it["download_end"]] += weight
    assert (load <= codec.mec.capacity[:, None] + 1e-9).all()
    for assignment in codec.assignments(crowded.jobs, lp.instances[::200]):
        assert check(crowded, [assignment]).feasible


def test_algorithms_get_the_usual_solution_also_from_a_cache(crowded, usual, tmp_path):
    settings = LpSettings(GAP)
    lps = SharedLps(crowded, settings)
    assert lps.bound().upper_mj != usual.upper_mj
    LpCache(tmp_path, settings).save("trial", SavedLps("hash", lps.solutions))
    again = SharedLps(crowded, settings, LpCache(tmp_path, settings).load("trial").solutions)
    assert again.bound().runtime_s == lps.bound().runtime_s
    assert np.array_equal(again.relaxation("full", basic=False).weights, usual.weights)


@pytest.mark.parametrize("access_points", [(), street().access_points])
def test_a_long_jobset_with_no_server_is_bounded_by_nothing(access_points):
    local = {"windows": [], "processing_ms": {}}
    jobs = [job(f"j{n}", release=n, deadline=n + 5, **local) for n in range(1, 450)]
    assert (
        bound(Jobset(slot_ms=1, access_points=access_points, servers=(), jobs=jobs)).upper_mj == 0
    )
