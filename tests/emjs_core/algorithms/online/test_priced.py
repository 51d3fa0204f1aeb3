import numpy as np
import pytest

from emjs_core import InputError, create, learn_prices, load_prices, save_prices, solve
from sweep import generate
from tests.support.jobsets import job, street


def crowded(seed):
    return generate("workload.jobs=50", "scenario.servers=4", f"seed={seed}")


@pytest.mark.parametrize(("price", "admitted"), [(0.1, 1), (10.0, 0)])
def test_a_job_is_admitted_only_if_it_saves_more_than_its_price(price, admitted):
    jobset, algorithm = street(job("a")), create("priced")
    algorithm.start(jobset.network, prices=np.full((8, 20), price))
    assert len(algorithm.release(1, jobset.jobs)) == admitted


def test_saved_prices_beat_lbs_on_other_jobsets_and_replanning_beats_that(tmp_path):
    prices, path = learn_prices(map(crowded, range(8))), tmp_path / "prices.json"
    save_prices(prices, path)
    assert (load_prices(path) == prices).all()
    jobsets, learned = [crowded(seed) for seed in range(10, 16)], {"prices": str(path)}
    lbs, priced, replan = (
        sum(solve(jobset, name, params).saved_energy_mj for jobset in jobsets)
        for name, params in (("lbs", {}), ("priced", learned), ("replan", learned))
    )
    assert lbs < priced < replan


def test_prices_for_another_network_are_refused():
    with pytest.raises(InputError, match="each of the 8 machines"):
        create("priced").start(street().network, prices=np.zeros((3, 20)))
