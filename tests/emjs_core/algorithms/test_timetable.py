import numpy as np
import pytest
from hypothesis import given

from emjs_core import Timetable, check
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
