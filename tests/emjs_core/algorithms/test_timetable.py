import numpy as np
import pytest
from hypothesis import given

from emjs_core import InputError, Timetable, check
from emjs_core.lp.enumeration import enumerate_instances
from emjs_core.model.load import fits
from tests.support.jobsets import job, small_jobsets, street


def worth(it, prices):
    price = prices[it["uplink"], it["upload_start"] : it["upload_end"]].sum()
    price += it["units"] * prices[it["server"], it["process_start"] : it["process_end"]].sum()
    price += prices[it["downlink"], it["download_start"] : it["download_end"]].sum()
    return it["saving_mj"] - price


@given(small_jobsets())
def test_the_cheapest_placement_is_the_best_of_all_that_fit(jobset):
    timetable, schedule = Timetable(jobset.network), []
    prices = np.random.default_rng(0).random((len(timetable.load), 30)) / 2
    for each in jobset.jobs:
        instances = enumerate_instances(timetable.codec.problem([each]))
        free = [it for it in instances if fits(timetable.codec.mec, timetable.load, it)]
        found = timetable.cheapest(each, prices)
        best = max([0, *(worth(it, prices) for it in free)])
        assert (found.saving_mj - found.price_mj if found else 0) == pytest.approx(best)
        schedule += [timetable.book(found)] if found else []
    assert check(jobset, schedule).feasible


def test_a_cancelled_booking_frees_its_place():
    jobset = street(job("a", deadline=6), job("b", deadline=6))
    timetable = Timetable(jobset.network)
    first, second = map(timetable.cheapest, jobset.jobs)
    timetable.book(first)
    with pytest.raises(ValueError, match="taken"):
        timetable.book(second)
    timetable.cancel("a")
    assert timetable.book(second).job == "b"


def test_an_upload_can_be_held_back():
    jobset = street(job("a"))
    found = Timetable(jobset.network).cheapest(jobset.jobs[0], not_before=5)
    assert found.assignment.upload.start == 5


def late_job():
    window = {"ap": "near", "ring": 1, "start": 1020, "end": 1031}
    return street(job("a", release=1020, deadline=1031, windows=[window])).jobs[0]


def test_a_late_job_pays_for_its_own_slots_and_reads_no_distant_ones():
    prices = np.random.default_rng(0).random((8, 5000)) / 10
    prices[:, :700] = prices[:, 1032:] = np.nan
    timetable = Timetable(street().network)
    found = timetable.cheapest(late_job(), prices)
    instances = enumerate_instances(timetable.codec.problem([late_job()]))
    best = max(worth(it, prices) for it in instances)
    assert found.saving_mj - found.price_mj == pytest.approx(best)
    assert timetable.cheapest(late_job(), np.ones((8, 1000))).price_mj == pytest.approx(0, abs=1e-9)
    prices[0, 1025] = -1
    with pytest.raises(InputError, match="finite, from 0"):
        timetable.cheapest(late_job(), prices)


def test_one_price_for_each_machine_holds_in_every_slot():
    timetable, flat = Timetable(street().network), np.linspace(0.01, 0.08, 8)
    found = timetable.cheapest(late_job(), flat.tolist())
    assert found[:3] == timetable.cheapest(late_job(), np.outer(flat, np.ones(1032)))[:3]
    assert found.price_mj > 0
    with pytest.raises(InputError, match="each of the 8 machines"):
        timetable.cheapest(late_job(), flat[1:])
