"""Searches for a network, with real trials that run in this process."""

import json
from pathlib import Path

import pytest

import sweep
from sweep import open_sweep
from sweep.optimize.cases import easing_warnings
from sweep.optimize.goal import parse_goal
from tests.support.command import emjs_here
from tests.support.trials import computing_here

SMALL = ["algorithms=[lbs]", "jobsets=3", "lp.bound=false", "tracking=none", "output=out"]
FEWEST = ["scenario.servers=4,12", "--minimize", "scenario.servers"]
PRICES = {"rtx3090": 30, "rtx4060ti": 12}
FLEETS = [f"scenario.fleet.{kind}=int(interval(0,3))" for kind in PRICES]
LOADS = "workload.jobs=10,30"
RUSH = "workload.jobs=10,80"
SERVED = ["--require", "served_share>=0.6"]


@pytest.fixture
def optimize(tmp_path, monkeypatch, capsys):
    def run(*words):
        with computing_here():
            return emjs_here("optimize", *SMALL, *words, capsys=capsys)

    monkeypatch.chdir(tmp_path)
    rows = (f"{kind},{price},50,200\n" for kind, price in PRICES.items())
    Path("hardware.csv").write_text("hardware,price,idle_w,peak_w\n" + "".join(rows))
    return run


def test_the_cheapest_fleet_holds_at_two_loads_and_with_a_server_down(optimize):
    noisy = ["execution=noisy", "execution.draws=2", "margin.slack_ms=15"]
    words = [*FLEETS, *noisy, "scenario.hardware=hardware.csv", "--minimize", "cost"]
    words += ["--require", "served_share>=0.25"]
    words += ["--across", LOADS, "--across", "execution.down_servers=0,2"]
    status, printed, said = optimize(*words)
    assert not status, said
    stored = open_sweep("out")
    facts = stored.manifest["commands"][0]["optimize"]
    network = facts["network"]
    fleet = {key.split(".")[2]: count for key, count in facts["best"].items() if count}
    assert (facts["method"], facts["confirmed"], network["fleet"]) == ("fleets", True, fleet)
    assert network["cost"] == sum(PRICES[kind] * count for kind, count in fleet.items())
    assert 50 <= network["power_w"] / sum(fleet.values()) <= 200
    assert f"Cost: {network['cost']:g}\nPower: " in printed

    checks = facts["requirements"]
    assert [tuple(each["case"].values()) for each in checks] == [(10, 0), (10, 2), (30, 0), (30, 2)]
    assert all(each["fresh"] and each["low"] <= each["mean"] >= 0.25 for each in checks)
    assert checks[3]["mean"] < checks[2]["mean"]
    assert facts["fresh"]["measures"]["served_share"]["mean"] == min(c["mean"] for c in checks)

    measured = [case for each in facts["points"] + facts["passed_over"] for case in each["cases"]]
    measured += facts["fresh"]["cases"]
    assert {case["point_id"] for case in measured} == set(
        stored.table("trials")["point_id"].to_pylist()
    )
    assert len(stored.table("results")) == 3 * len(measured) / 2

    again = sweep.generate("scenario.sites=out/sites.csv")
    assert [each.model_dump(include={"id", "at", "hardware"}) for each in again.servers] == network[
        "servers"
    ]


def test_a_point_that_cannot_be_built_misses_the_requirement(optimize):
    faults = [
        "workload.jobs=10",
        "execution=noisy",
        "execution.draws=2",
        "execution.down_servers=2",
    ]
    words = [f"scenario.fleet.{next(iter(PRICES))}=0,1,3", "--maximize", "served_share", "--json"]
    status, printed, _ = optimize(*faults, *words)
    points = json.loads(printed)["points"]
    assert [each["verdict"] for each in points] == ["cannot be built"] * 2 + ["wins"]
    assert (status, points[0]["unbuilt"]) == (0, "it has no servers.")
    assert "has only 1" in points[1]["unbuilt"]


def test_a_searched_load_gets_a_warning_and_across_sizes_for_the_heavier(optimize):
    _, printed, said = optimize(*FEWEST, *SERVED, RUSH, "--json")
    light = json.loads(printed)["best"]
    assert light["workload.jobs"] == 10
    assert "use --across workload.jobs=" in said
    _, printed, said = optimize(*FEWEST, *SERVED, "--across", RUSH, "--json")
    assert json.loads(printed)["best"]["scenario.servers"] > light["scenario.servers"]
    assert "easiest" not in said


@pytest.mark.parametrize(
    ("key", "objective", "warned"),
    [
        ("execution.down_servers", "served_share", True),
        ("execution.processing_cv", "saved_energy_mj", True),
        ("scenario.cloud_latency_ms", "served_share", True),
        ("workload.rate_per_s", "saved_energy_mj", False),
        ("execution.start", "served_share", False),
        ("margin.slack_ms", "served_share", False),
    ],
)
def test_only_a_key_that_nothing_holds_back_gets_the_warning(key, objective, warned):
    assert any(easing_warnings([key], parse_goal([objective], (), (), {}))) == warned


def test_a_log_that_leaves_nothing_to_draw_confirms_nothing(optimize):
    Path("t.csv").write_text("time,id,x,y\n0,a,500,0\n1,a,505,0\n2,a,510,0\n3,a,515,0\n")
    columns = "app,hardware,units,processing_ms,deadline_ms,input_mb,output_mb,local_ms,local_w"
    Path("p.csv").write_text(f"{columns}\nscan,box,1,10,80,0.1,0.01,60,4\n")
    Path("log.csv").write_text("time,device\n1.003,a\n1.017,a\n1.052,a\n")
    log = ["scenario.trace=t.csv", "scenario.access_points=1", "workload.arrivals=log.csv"]
    log += ["scenario.profile=p.csv", "workload.arrivals_spread=false", "scenario.servers=1,2"]
    status, printed, said = optimize(*log, "--maximize", "served_share", "--json")
    assert not status, said
    assert not json.loads(printed)["confirmed"]
    assert "nothing was drawn" in said
