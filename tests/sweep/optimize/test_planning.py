"""Searches for a network, with real trials that run in this process."""

import json
from pathlib import Path

import pytest

import sweep
from emjs_core import InputError
from sweep import open_sweep
from sweep.analysis.stored_search import stored_search
from sweep.optimize.cases import easing_warnings
from sweep.optimize.goal import parse_goal
from tests.support.command import emjs_here

SMALL = ["algorithms=[lbs]", "jobsets=3", "lp.bound=false", "tracking=none", "output=out"]
SMALL += ["cluster=none"]
FEWEST = ["scenario.servers=4,12", "--minimize", "scenario.servers"]
PRICES = {"rtx3090": 30, "rtx4060ti": 12}
FLEETS = [f"scenario.fleet.{kind}=int(interval(0,3))" for kind in PRICES]
LOADS = "workload.jobs=10,30"
RUSH = "workload.jobs=10,80"
SERVED = ["--require", "served_share>=0.6"]


@pytest.fixture
def optimize(tmp_path, monkeypatch, capsys):
    def run(*words):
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


UNEVEN = [
    *("scenario.profile=uneven.csv", "scenario.fleet.large=1", "scenario.fleet.small=2,3"),
    *(
        "workload.jobs=12",
        "execution=noisy",
        "execution.processing_cv=0",
        "execution.transfer_cv=0",
    ),
]


def write_uneven():
    Path("uneven.csv").write_text(
        "app,hardware,units,processing_ms\nvgg16,large,1,5\nvgg16,small,1,60\n"
    )


def test_a_server_down_is_judged_by_the_worst_one_however_few_the_draws(optimize):
    write_uneven()
    words = [*UNEVEN, "execution.down_servers=1", "execution.draws=1", "--maximize", "served_share"]
    status, printed, said = optimize(*words, "--require", "served_share>=0", "--json")
    assert not status, said
    facts = json.loads(printed)
    [check] = facts["requirements"]
    by_failure = open_sweep("out").query(
        """SELECT down_ids, avg(list_sum(served) / 12) AS share FROM outcomes
        WHERE list_contains(?, trial_id) AND down_servers = 1 GROUP BY ALL ORDER BY share""",
        [facts["runs"][0]["trial_ids"]],
    )
    assert len(by_failure) == len(facts["network"]["servers"])
    assert check["mean"] == pytest.approx(by_failure["share"][0].as_py())
    assert check["mean"] < by_failure["share"][-1].as_py() - 0.1
    [worst] = (
        each for each in facts["network"]["servers"] if [each["id"]] == check["worst_failure"]
    )
    assert worst["hardware"] == "large"


def test_too_many_failures_are_tried_among_the_largest_servers_with_a_warning(optimize):
    words = ["scenario.servers=14,15", "workload.jobs=3", "execution=noisy"]
    words += ["execution.down_servers=2", "--maximize", "served_share"]
    status, _, said = optimize(*words)
    assert not status, said
    assert "only the 55 among the largest servers were tried" in said


TRAFFIC = ["workload=poisson", "workload.rate_per_s=50", "workload.duration_s=0.2"]


def test_a_winner_is_confirmed_on_ten_times_the_traffic_after_a_warm_up(optimize):
    status, printed, said = optimize(*FEWEST, *SERVED, *TRAFFIC, "--json")
    assert not status, said
    facts = json.loads(printed)
    assert (facts["confirmed_s"], facts["warm_up_s"]) == (2, 0.2)
    stored = open_sweep("out")
    [late] = stored.query(
        """SELECT avg(share) AS share FROM (
            SELECT count(server) / count(*) AS share FROM jobs LEFT JOIN assignments
            USING (trial_id, job) WHERE list_contains(?, trial_id) AND release > 200
            GROUP BY trial_id)""",
        [facts["runs"][0]["trial_ids"]],
    ).to_pylist()
    assert facts["requirements"][0]["mean"] == pytest.approx(late["share"])
    own, fresh = (facts[key]["measures"]["saved_energy_mj"]["mean"] for key in ("search", "fresh"))
    assert own / 3 < fresh < 3 * own


def test_a_winner_that_fades_is_passed_over(optimize):
    Path("fading.py").write_text(
        "from emjs_core import OnlineAlgorithm\n\n\n"
        "class Fading(OnlineAlgorithm):\n"
        "    until: int = 0\n\n"
        "    def release(self, now, jobs):\n"
        "        for job in jobs if now < self.until else ():\n"
        "            if placement := self.timetable.cheapest(job):\n"
        "                yield self.timetable.book(placement)\n"
    )
    facts = sweep.optimize(
        *SMALL[1:],
        "algorithms=[fading.py]",
        "params.fading.until=1000,9000",
        *TRAFFIC,
        minimize="params.fading.until",
        require=["served_share>=0.6"],
    )
    assert facts["best"] == {"params.fading.until": 9000}
    [passed_over] = facts["passed_over"]
    assert "still falling" in " ".join(passed_over["caveats"])
    assert "falling" not in " ".join(facts["fresh"]["caveats"])


def test_a_short_trace_limits_the_confirmation_with_a_warning(optimize):
    status, printed, said = optimize(*FEWEST, *SERVED, *TRAFFIC, "scenario.end_s=121.13", "--json")
    assert not status, said
    assert json.loads(printed)["confirmed_s"] == pytest.approx(1, abs=1e-4)
    assert "confirmed on only 1 s" in said


def test_a_second_search_shows_only_its_own_runs(optimize):
    words = [*FEWEST, *SERVED, "workload.jobs=10"]
    goal = {"minimize": "scenario.servers", "require": ["served_share>=0.6"]}
    first = ["algorithms=[greedy]", "jobsets=5", "execution=noisy", "margin.slack_ms=20"]
    sweep.optimize(*SMALL[2:], *first, FEWEST[0], "workload.jobs=10", **goal)
    assert not optimize(*words)[0]
    runs = stored_search(open_sweep("out")).runs
    assert (runs.labels, len(runs.frame), len(runs.executed)) == (["lbs"], 3, 0)


@pytest.mark.parametrize(
    ("algorithm", "wanted", "message"),
    [
        ("lbs", "served_share.app.vgg61>=0.5", "Did you mean 'vgg16'"),
        ("adaptive", "details.misses<=0", "comes from the run with no noise"),
    ],
)
def test_a_requirement_that_cannot_be_judged_is_refused_at_once(
    optimize, algorithm, wanted, message
):
    with pytest.raises(InputError, match=message):
        sweep.optimize(
            *SMALL[1:],
            f"algorithms=[{algorithm}]",
            FEWEST[0],
            "execution=noisy",
            minimize="scenario.servers",
            require=[wanted],
        )
    assert not Path("out").exists()


def test_tuning_parameters_prints_only_what_was_asked_about(optimize):
    words = ["margin.slack_ms=0,5", "margin.stretch=0,0.1", "workload.jobs=10"]
    _, printed, _ = optimize(*words, "--maximize", "served_share")
    assert printed.count("served_share") == 2
    assert not any(word in printed for word in ("latency", "hardware", "To load"))
