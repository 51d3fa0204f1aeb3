"""A fleet gives the servers by kind, whatever the kinds are called."""

from collections import Counter

import pytest

import sweep
from emjs_core.scenario.files import DATA, ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.overview import dealt_text
from emjs_core.scenario.settings import Scenario
from emjs_core.support.errors import InputError
from sweep.config.grid import expand
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from tests.support.trials import swept_here

READER = ScenarioReader()


def city_of(**settings):
    scenario = Scenario(**settings)
    return build_city(scenario, READER.read(scenario))


@pytest.mark.parametrize("common", ["true", "false"])
def test_renaming_hardware_changes_nothing(tmp_path, common):
    names = {"rtx3090": "A-100.v2", "rtx2080ti": "Zed 9", "w2235": "7"}
    counts = {"rtx3090": 2, "rtx2080ti": 3, "w2235": 2}
    text = (DATA / "profile.csv").read_text()
    for old, new in names.items():
        text = text.replace(old, new)
    (profile := tmp_path / "renamed.csv").write_text(text)
    both = f"common_jobs={common}", "workload.jobs=20"
    first = sweep.generate(*both, *(f"scenario.fleet.{k}={n}" for k, n in counts.items()))
    fleet = [f"scenario.fleet.{names[k]}={n}" for k, n in reversed(counts.items())]
    second = sweep.generate(*both, f"scenario.profile={profile}", *fleet)
    assert Counter(server.hardware for server in first.servers) == counts
    assert second.jobs == first.jobs
    renamed = (s.model_copy(update={"hardware": names[s.hardware]}) for s in first.servers)
    assert second.servers == tuple(renamed)


def test_one_more_server_moves_at_most_one_of_each_other_kind():
    counts = {"rtx3090": 3, "rtx2080ti": 4, "w2235": 3}
    before = {(s.at, s.hardware) for s in city_of(fleet=counts).servers}
    for kind, count in counts.items():
        after = {(s.at, s.hardware) for s in city_of(fleet=counts | {kind: count + 1}).servers}
        moved = Counter(hardware for _, hardware in before - after)
        assert kind not in moved
        assert set(moved.values()) <= {1}


def test_a_count_of_0_is_the_point_without_the_kind():
    def point(*overrides):
        return Plan(expand(overrides, axes=False)).points[0].point.id

    alone = point("scenario.fleet.rtx3090=2")
    assert point("scenario.fleet.w2235=0", "scenario.fleet.rtx3090=2") == alone
    assert len({alone, point(), point("scenario.fleet.w2235=0")}) == 3
    assert city_of(fleet={"w2235": 0}).servers == ()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["scenario.fleet.rtx309=0"], "unknown kind of server 'rtx309'. Did you mean 'rtx3090'"),
        (["scenario.fleet.w2235=1.5"], "w2235 should be a whole number"),
        (["scenario.fleet=3"], "should count each kind"),
        (["fleet.w2235=3"], "Did you mean 'scenario.fleet.w2235'"),
        (["scenario.fleet.w2235=1", "scenario.servers=3"], "scenario.fleet counts the servers"),
    ],
)
def test_a_bad_fleet_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        Inputs(Plan(expand(overrides, axes=False)))


def test_a_fleet_conflicts_with_the_servers_of_a_sites_file(tmp_path):
    x, y = city_of().masts.points[0]
    (sites := tmp_path / "sites.csv").write_text(f"id,x,y,servers\na,{x},{y},2\n")
    given = [f"scenario.sites={sites}", "scenario.fleet.w2235=1", "workload.jobs=1"]
    with pytest.raises(InputError, match="both say which servers") as refusal:
        sweep.generate(*given)
    fix = str(refusal.value).split("'")[-2]
    assert len(sweep.generate(*given, fix).servers) == 1


def test_the_mix_dealt_from_a_users_profile_is_named():
    profile = str(DATA / "profile.csv")
    city = city_of(profile=profile, servers=2)
    first, second = (server.hardware for server in city.servers)
    assert f"1 {first}, 1 {second}. To choose the mix, give scenario.fleet" in dealt_text(city)
    assert not dealt_text(city_of(profile=profile, fleet={"w2235": 1}))
    assert not dealt_text(city_of())


def test_each_kind_is_an_axis(tmp_path):
    axes = ["scenario.fleet.rtx3090=0,2", "scenario.fleet.w2235=0,1"]
    swept_here(tmp_path, *axes, "workload.jobs=10", "jobsets=2", "algorithms=[lbs]")
    opened = sweep.open_sweep(tmp_path)
    means = opened.measure("saved_energy_mj", by="scenario.fleet.rtx3090").to_pydict()
    assert means["scenario.fleet.rtx3090"] == [0, 2]
    assert means["mean"][0] < means["mean"][1]
    size = '"scenario.fleet.rtx3090" + "scenario.fleet.w2235"'
    rows = opened.query(f'SELECT {size} AS size, "scenario.servers" AS n FROM trials').to_pydict()
    assert rows["size"] == rows["n"]
    assert set(rows["size"]) == {0, 1, 2, 3}
