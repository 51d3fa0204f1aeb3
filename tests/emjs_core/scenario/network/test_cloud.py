"""The cloud adds servers behind a latency, and is no site."""

import pytest

import sweep
from emjs_core.scenario.overview import overview, shortcut_text
from emjs_core.support.errors import InputError
from sweep.analysis.replay.stored_trial import stored_trial
from tests.emjs_core.scenario.network.test_fleet import city_of
from tests.support.trials import swept_here

SMALL = "workload.jobs=20", "jobsets=1", "algorithms=[lbs]"


def test_a_cloud_serves_only_within_reach_and_leaves_the_sites_figures_alone(tmp_path):
    (prices := tmp_path / "prices.csv").write_text("hardware,price\nrtx3090,100\nw2235,7\n")
    cloud = "scenario.cloud.rtx3090=0,2", "scenario.cloud_latency_ms=2,500"
    given = *cloud, "scenario.fleet.w2235=1", f"scenario.hardware={prices}", *SMALL
    swept_here(tmp_path / "out", *given)
    opened = sweep.open_sweep(tmp_path / "out")
    rows = opened.query("SELECT * FROM results JOIN trials USING (trial_id)").to_pandas()
    rows = rows.set_index(["scenario.cloud.rtx3090", "scenario.cloud_latency_ms"])
    assert set(rows["scenario.access_points"]) == {13}
    assert set(rows["scenario.servers"]) == {1}
    for column in ("saved_energy_mj", "uplink_utilization"):
        assert rows[column][2, 500] == rows[column][0, 500] < rows[column][2, 2]
    costs = opened.measure("cost", by="scenario.cloud.rtx3090")
    assert costs["mean"].to_pylist() == [7, 207]
    again = stored_trial(opened, rows["trial_id"][2, 2])
    assert [server.id for server in again.jobset.servers] == ["s0", "cloud0", "cloud1"]


def test_inspect_lists_the_cloud_apart():
    with_cloud = overview(city_of(cloud={"rtx3090": 2}))
    assert with_cloud == overview(city_of()) | {"cloud": {"rtx3090": 2}}


def test_a_shortcut_through_the_cloud_is_named():
    assert not shortcut_text(city_of(cloud={"rtx3090": 1}))
    assert "through the cloud" in shortcut_text(
        city_of(cloud={"rtx3090": 1}, backhaul_latency_ms=30)
    )


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match=r"scenario\.cloud: unknown kind of server 'h100'"):
        city_of(cloud={"h100": 1})


def test_too_many_servers_in_a_fleet_and_a_cloud_are_refused_in_our_words():
    with pytest.raises(InputError, match="its 3,000 servers and the 3,000 at the sites exceed"):
        sweep.generate("scenario.fleet.rtx3090=3000", "scenario.cloud.rtx3090=3000")
