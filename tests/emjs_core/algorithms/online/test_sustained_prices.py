import json
import pickle
from functools import cache

import numpy as np
import pytest

from emjs_core import InputError, Timetable, create, learn_prices, load_prices, save_prices, solve
from emjs_core.algorithms import registry
from emjs_core.algorithms.prices.public import SustainedPrices
from emjs_core.execution.simulator.simulator import releases
from sweep import generate
from tests.support.jobsets import job, street

ONLINE = [name for name in registry.BUILT_IN if registry.is_online(registry.find(name))]


@cache
def traffic(seed, duration_s=1, burst_factor=1):
    workload = {"rate_per_s": 150, "duration_s": duration_s, "burst_factor": burst_factor}
    overrides = (f"workload.{key}={value}" for key, value in workload.items())
    return generate("workload=poisson", *overrides, "scenario.servers=2", f"seed={seed}")


@pytest.fixture(scope="module")
def prices():
    return learn_prices([traffic(1), traffic(2)], sustained=True)


def decisions(name, jobset, prices):
    algorithm = create(name)
    algorithm.start(jobset.network, seed=1, prices=prices)
    return [(now, list(algorithm.release(now, jobs))) for now, jobs in releases(jobset)]


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize("name", ONLINE)
def test_no_decision_in_sustained_traffic_depends_on_a_later_job(name, learned, prices):
    jobset, given = traffic(0, 2, 3), prices if learned else None
    early = [each for each in jobset.jobs if each.release <= 1200]
    later = [each.model_copy(update={"local_w": 50}) for each in jobset.jobs[len(early) :: 2]]
    whole, cut, changed = (
        decisions(name, jobset.model_copy(update={"jobs": jobs}), given)
        for jobs in (jobset.jobs, early, early + later)
    )
    assert any(made for _, made in cut)
    assert whole[: len(cut)] == cut == changed[: len(cut)]
    assert whole != changed


@pytest.mark.parametrize("burst_factor", [1, 3])
def test_prices_from_one_second_beat_lbs_long_after_it(burst_factor, prices, tmp_path):
    path = tmp_path / "prices.json"
    save_prices(prices, path)
    jobset = traffic(0, 5, burst_factor)
    late = jobset.model_copy(update={"jobs": [j for j in jobset.jobs if j.release > 2000]})
    priced = solve(late, "priced", {"prices": str(path)})
    assert priced.saved_energy_mj > 1.05 * solve(late, "lbs").saved_energy_mj


def test_learned_prices_rise_with_the_rate(prices):
    assert prices.usual_rate_per_s == pytest.approx(150, rel=0.25)
    low, usual, high = (prices.at(rate)[-2:].sum() for rate in (20, 150, 600))
    assert low < usual < high


def test_a_burst_raises_prices_and_a_lull_lowers_them():
    def admits(now, others):
        window = {"ap": "near", "ring": 1, "start": now, "end": now + 11}
        times = {"release": now, "deadline": now + 11, "windows": [window]}
        crowd = [job(f"{now}-{n}", **times, processing_ms={}) for n in range(others)]
        return len(algorithm.release(now, street(*crowd, job(f"{now}", **times)).jobs))

    algorithm = create("priced")
    by_rate = SustainedPrices(np.array([500.0, 1000.0]), np.outer([0, 10], np.ones(8)), 0.0)
    algorithm.start(street().network, prices=by_rate)
    assert [admits(1, 0), admits(100, 30), admits(101, 0), admits(300, 0)] == [1, 0, 0, 1]


def test_an_algorithm_sees_sustained_prices_by_machine_at_the_usual_rate(prices):
    algorithm = create("lbs")
    algorithm.start(traffic(1).network, prices=prices)
    assert (algorithm.learned_prices == prices.at(prices.usual_rate_per_s)).all()


def test_only_sustained_prices_are_saved_as_version_2(prices, tmp_path):
    path = tmp_path / "prices.json"
    for version, saved in ((1, np.ones((8, 3))), (2, np.ones(8)), (2, prices)):
        save_prices(saved, path)
        assert json.loads(path.read_text())["version"] == version
    assert all(map(np.array_equal, load_prices(path), prices))


def test_a_table_by_slot_ends_with_its_last_column():
    jobset = traffic(0, 2, 3)
    made = decisions("priced", jobset, np.full((28, 1000), 1e3))
    starts = [each.upload.start for _, placed in made for each in placed]
    assert 1000 <= min(starts) < 1500


@pytest.mark.parametrize(
    ("rates", "rows", "message"),
    [([], [], "one or more"), ([2, 1], [[1, 1]], "increasing"), ([1, 2], [[1]], "needs 2 prices")],
)
def test_a_malformed_file_of_sustained_prices_is_refused(rates, rows, message, tmp_path):
    header = {"format": "emjs-prices", "version": 2, "usual_rate_per_s": 1}
    path = tmp_path / "prices.json"
    path.write_text(json.dumps(header | {"rates_per_s": rates, "mj_per_unit_slot": rows}))
    with pytest.raises(InputError, match=message):
        load_prices(path)


def test_jobsets_without_jobs_give_free_machines():
    assert not learn_prices([street()], sustained=True).at(100).any()


def test_the_released_keyword_and_pickled_name_still_work(prices):
    again = learn_prices([traffic(1), traffic(2)], lasting=True)
    assert all(map(np.array_equal, again, prices))
    released = pickle.dumps(prices, protocol=0).replace(b"prices.public", b"lasting_prices")
    released = released.replace(b"SustainedPrices", b"LastingPrices")
    assert b"emjs_core.algorithms.lasting_prices\nLastingPrices" in released
    assert (pickle.loads(released).at(100) == prices.at(100)).all()


def test_every_form_of_the_same_prices_gives_the_same_placement(prices):
    jobset = traffic(0)
    by_machine = prices.at(prices.usual_rate_per_s)
    by_slot = np.repeat(by_machine[:, None], jobset.horizon + 1, axis=1)
    timetable = Timetable(jobset)
    paid = []
    for each in jobset.jobs[::10]:
        found = [timetable.cheapest(each, form) for form in (prices, by_machine.tolist(), by_slot)]
        assert len({it and (it.assignment, it.price_mj) for it in found}) == 1
        paid += [it.price_mj for it in found if it]
    assert max(paid) > 0


@pytest.mark.parametrize("prices", [1.0, np.ones((8, 2, 2)), np.ones(3), np.ones((3, 20))])
def test_prices_of_the_wrong_shape_are_refused(prices):
    with pytest.raises(InputError, match="one row for each"):
        create("priced").start(street().network, prices=prices)
