from collections import Counter

import numpy as np
import pytest
from scipy import stats

from emjs_core import InputError
from emjs_core.scenario.accounts import accounts
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.scenario.workloads.arrivals import logged
from emjs_core.scenario.workloads.generation import generate
from emjs_core.scenario.workloads.replay import excerpt

READER = ScenarioReader()


@pytest.fixture
def log(tmp_path):
    def read(rows, header="time", **settings):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text("\n".join([header, *map(str, rows)]) + "\n")
        workload = Workload(arrivals=str(path), **settings)
        return READER.read(Scenario(), workload), workload

    return read


def arrivals(files, workload, seed=0):
    return logged(workload, excerpt(files, workload), seed)


def test_whole_seconds_are_spread_by_seed_and_counted(log):
    files, workload = log([3, 4, 6] * 200)
    city = build_city(Scenario(), files)
    releases = np.array([job.release for job in generate(city, workload, 0).jobset.jobs])
    assert Counter((releases - 1) // 1000) == {0: 200, 1: 200, 3: 200}
    assert stats.kstest((releases - 0.5) % 1000 / 1000, "uniform").pvalue > 0.01
    assert arrivals(files, workload)["release"].tolist() == releases.tolist()
    assert arrivals(files, workload, 1)["release"].tolist() != releases.tolist()
    [(what, count)] = accounts(city, workload)["workload.arrivals"].repairs
    assert ("resolution of 1 s" in what, count) == (True, 600)


@pytest.mark.parametrize(
    ("times", "settings", "releases"),
    [
        ([4, 9, 21], {}, [1, 5001, 17001]),
        ([0, 0.5, 0.5, 0.7], {}, [1, 501, 501, 701]),
        ([0, 0, 0, 0.001, 0.001, 0.001], {}, [1, 1, 1, 2, 2, 2]),
        ([0, 0, 2], {"arrivals_spread": False}, [1, 1, 2001]),
        ([0, 2, 5, 5], {"duration_s": 3}, [1, 2001]),
    ],
)
def test_times_that_do_not_pile_up_stay(log, times, settings, releases):
    assert arrivals(*log(times, **settings))["release"].tolist() == releases


def test_a_busy_clock_of_tenths_is_spread(log):
    releases = arrivals(*log([0, 0.1] * 50))["release"]
    assert Counter((releases - 1) // 100) == {0: 50, 1: 50}
    assert len(set(releases)) > 50


def test_a_cut_tick_gives_its_share_of_every_kind_of_request(log):
    files, workload = log(["0,vgg16", "0,resnet152"] * 200, "time,app", duration_s=0.25)
    drawn = arrivals(files, workload)
    assert (len(drawn), drawn["release"].max() <= 250) == (100, True)
    assert all(30 < count < 70 for count in Counter(drawn["app"]).values())


@pytest.mark.parametrize("seed", range(8))
def test_no_start_has_more_requests_than_the_busiest(log, seed):
    rng = np.random.default_rng(seed)
    times = np.round(rng.random(60) ** 2 * 12, 3 * (seed % 2))
    files, workload = log(times, duration_s=2.5, arrivals_start_s="busiest")
    most = len(arrivals(files, workload))
    counts = []
    for start_s in excerpt(files, workload).even_ms / 1000:
        drawn = arrivals(files, workload.model_copy(update={"arrivals_start_s": start_s}))
        assert 1 <= drawn["release"].min() <= drawn["release"].max() <= 2500
        counts.append(len(drawn))
    assert max(counts) == most


def test_a_quiet_beginning_is_a_doubt_that_a_start_settles(log):
    def account(**settings):
        files, workload = log([7, *np.arange(507, 517, 0.25)], duration_s=10, **settings)
        return accounts(build_city(Scenario(), files), workload)["workload.arrivals"]

    assert (account().kept, account().rows) == (1, 41)
    assert "workload.arrivals_start_s=busiest" in account().doubts[0]
    for start, kept in (("busiest", 40), (505, 20), (0, 1)):
        settled = account(arrivals_start_s=start)
        assert (settled.kept, settled.doubts) == (kept, ())
    with pytest.raises(InputError, match="no request in the part"):
        account(arrivals_start_s=100)
