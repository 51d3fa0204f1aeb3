import pytest
from hypothesis import given, settings

from emjs_core import execute, solve
from sweep import generate
from tests.support.jobsets import small_jobsets

NOISE = {"processing_cv": 0.2, "transfer_cv": 0.2}


@pytest.mark.parametrize(("start", "miss"), [("early", 0.01), ("planned", 0.002)])
def test_it_keeps_to_its_share_on_fresh_draws_and_realizes_more_than_refine(start, miss):
    jobset, params = generate("workload.jobs=70"), NOISE | {"start": start, "miss": miss}
    results = (
        solve(jobset, "robust", params | {"iterations": 3000}),
        solve(jobset, "refine", {"iterations": 3000}),
    )
    ours, bold = (execute(jobset, r, start=start, draws=4000, seed=9, **NOISE) for r in results)
    assert ours.miss_share <= 1.2 * miss < bold.miss_share
    assert ours.saved_energy_mj > bold.saved_energy_mj
    assert ours.saved_energy_mj == pytest.approx(
        results[0].details["expected_energy_mj"], rel=0.005
    )


@settings(max_examples=15)
@given(small_jobsets())
def test_a_seed_repeats_on_any_jobset(jobset):
    first, again = (solve(jobset, "robust", {"iterations": 200}, seed=3) for _ in range(2))
    assert first.schedule == again.schedule
    assert first.details["expected_miss_share"] <= 0.01
