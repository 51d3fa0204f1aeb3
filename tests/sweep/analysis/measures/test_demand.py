"""Requests that fall on any device, and what the views say when they do not."""

import json

import pandas as pd
import pytest

import emjs_core
from emjs_core.algorithms.prices.learning import learn
from emjs_core.algorithms.registry import BUILT_IN
from emjs_core.support.errors import InputWarning
from sweep import generate
from sweep.analysis.measures.caveats import demand_caveats
from sweep.analysis.runs import load_runs
from sweep.analysis.summary import caveats, planned_summary
from sweep.config.grid import expand
from sweep.optimize.goal import parse_goal
from sweep.optimize.measuring import measure
from sweep.optimize.outcome import Outcome
from sweep.optimize.space import Space
from sweep.plan.trials import Plan
from sweep.tracking.entries import entries
from tests.support.command import emjs_here
from tests.support.trials import swept_here

ALL = "workload.demand=all"
FEW_SITES = ["scenario.access_points=4", "workload.jobs=60", "jobsets=8", "algorithms=[lbs]"]
POISSON = ["workload=poisson", "workload.duration_s=0.2"]
KINDS = {
    "jobs": ["workload.jobs=60"],
    "window": ["workload=window"],
    "poisson": POISSON,
    "periodic": ["workload=periodic", "workload.duration_s=0.1"],
    "log": ["workload.arrivals=log.csv"],
}


@pytest.fixture(scope="module")
def sparse(tmp_path_factory):
    """The same network under the default demand, and under `all`."""
    folder = tmp_path_factory.mktemp("demand")
    return swept_here(folder / "a", *FEW_SITES), swept_here(folder / "b", *FEW_SITES, ALL)


def mean(sweep, name):
    return sweep.measure(name)["mean"][0].as_py()


def test_uncovered_devices_get_their_part_of_the_requests(sparse, capsys):
    covered, anywhere = sparse
    [uncovered] = set(anywhere.table("trials")["uncovered_share"].to_pylist())
    assert uncovered == pytest.approx(0.24, abs=0.03)
    assert mean(anywhere, "no_coverage_share") == pytest.approx(uncovered, abs=0.06)
    assert mean(anywhere, "served_share") <= 1 - mean(anywhere, "no_coverage_share")
    jobs = anywhere.query("SELECT avg(1 - covered::int) AS share FROM jobs")
    assert jobs["share"][0].as_py() == pytest.approx(mean(anywhere, "no_coverage_share"))
    anywhere.summary()
    assert ALL not in capsys.readouterr().err
    assert mean(covered, "no_coverage_share") < 0.01


def test_a_job_with_no_window_can_be_shown(sparse, tmp_path, capsys):
    sweep = sparse[1]
    trial = sweep.query("SELECT trial_id FROM jobs WHERE NOT covered")["trial_id"][0]
    show = ["show", sweep.folder, "--trial", trial, "-a", "lbs", "-o", tmp_path / "run.png"]
    assert emjs_here(*show, capsys=capsys)[0] == 0
    assert (tmp_path / "run.png").stat().st_size
    assert emjs_here("inspect", FEW_SITES[0], ALL, capsys=capsys)[0] == 0


def test_every_view_of_the_default_demand_says_what_it_leaves_out(sparse, capsys):
    sweep = sparse[0]
    runs = load_runs(sweep)
    [text] = demand_caveats(runs.frame)
    assert ALL in text
    assert text in caveats(runs, planned_summary(runs))
    assert {entry.caveats for entry in entries(runs, per_trial=True)} == {text}
    for view in sweep.summary, lambda: mean(sweep, "served_share"), lambda: generate(FEW_SITES[0]):
        view()
        assert text in capsys.readouterr().err
    for command in ["status", sweep.folder], ["compare", sweep.folder, sweep.folder]:
        assert text in "".join(emjs_here(*command, capsys=capsys)[1:])
    goal = parse_goal(["served_share"], (), (), {})
    outcome = Outcome(goal, "grid", "", list(measure(sweep, expand(FEW_SITES), [{"seed": 0}])))
    facts = json.loads(json.dumps(outcome.facts()))
    assert f"at seed=0: {text}" in facts["warnings"]
    assert facts["search"]["caveats"] == [text]


def test_nothing_is_said_of_little_or_unknown_uncovered_time():
    def said(*shares):
        rows = {"trial_id": range(len(shares)), "uncovered_share": shares, "jobs": 1}
        rows |= {"unserved_arrivals": 0, "workload.demand": "covered"}
        return " ".join(demand_caveats(pd.DataFrame(rows)))

    assert said(None) == said(0.02, None) == ""
    assert said(0.1, None, 0.3).startswith("In 2 of the trials, no site covers 10 to 30 %")


@pytest.mark.parametrize("demand", ["covered", "all"])
def test_twenty_devices_cannot_take_twenty_thousand_requests_a_second(demand, tmp_path, capsys):
    trace = tmp_path / "t.csv"
    trace.write_text(
        "device,x,y\n" + "".join(f"d{n},{1000 + 5 * n},{1000 + n % 3}\n" for n in range(20))
    )
    flood = [*POISSON, "workload.rate_per_s=20000", f"workload.demand={demand}", "jobsets=1"]
    sweep = swept_here(tmp_path / "out", f"scenario.trace={trace}", *flood, "algorithms=[lbs]")
    assert mean(sweep, "served_share") < 0.02
    assert mean(sweep, "offloaded_share") > 0.5
    said = capsys.readouterr().err
    assert "found no free" in said
    assert ALL in said
    assert sweep.table("trials")["uncovered_share"].to_pylist() == [0]


@pytest.mark.parametrize("kind", KINDS)
def test_common_jobs_are_the_same_requests_on_every_network(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("time_ms\n" + "".join(f"{3 * n}\n" for n in range(60)))
    few, many = (
        generate(*KINDS[kind], ALL, "common_jobs=true", f"scenario.access_points={count}").jobs
        for count in (3, 13)
    )
    own = {"windows", "processing_ms"}
    assert [job.model_dump(exclude=own) for job in few] == [j.model_dump(exclude=own) for j in many]
    assert sum(not job.windows for job in few) > sum(not job.windows for job in many)


def test_a_range_of_utilization_is_met_with_uncovered_jobs():
    assert not all(job.windows for job in generate("workload=low_low", FEW_SITES[0], ALL).jobs)


def test_both_demands_share_a_seed_but_no_trial():
    plan = Plan(expand(["workload.demand=covered,all", "workload.jobs=9", "jobsets=1"]))
    (a, _), (b, _) = plan.trials()
    assert a.seed == b.seed
    assert a.id != b.id


@pytest.mark.parametrize("covered", [0, 1])
def test_jobs_with_no_window_stay_local_in_every_algorithm(covered):
    jobset = generate("scenario.access_points=3", "workload.jobs=10", ALL)
    jobs = tuple(job for job in jobset.jobs if covered or not job.windows)
    jobset = jobset.model_copy(update={"jobs": jobs})
    outside = {job.id for job in jobs if not job.windows}
    assert outside
    upper_mj = emjs_core.bound(jobset).upper_mj
    assert (upper_mj > 0) == covered
    for name in BUILT_IN:
        result = emjs_core.solve(jobset, name)
        assert not outside & {each.job for each in result.schedule}
        assert (result.saved_energy_mj > 0) == covered
        assert result.saved_energy_mj <= upper_mj + 1e-6
    for sustained in (False, True):
        assert learn([jobset], sustained)


def test_a_profile_too_slow_for_its_deadline_is_named(tmp_path, capsys):
    profile = tmp_path / "p.csv"
    profile.write_text(
        "app,hardware,units,processing_ms,deadline_ms,local_ms,input_mb,output_mb,local_w\n"
        "slow,gpu,1,10,100,300,0.1,0.01,2\nquick,gpu,1,10,100,100,0.1,0.01,2\n"
    )
    for command in ["inspect"], ["run", "--dry-run", f"output={tmp_path / 'out'}"]:
        status, _, said = emjs_here(*command, f"scenario.profile={profile}", capsys=capsys)
        assert status == 0
        assert "slow takes 300 ms on its device" in said
        assert "quick takes" not in said


def test_a_margin_that_rules_out_an_application_is_named(tmp_path, capsys):
    text = "no job of resnet101 survives the margin stretch=0, slack_ms=62"
    settings = ["workload.jobs=80", "algorithms=[lbs]", f"output={tmp_path / 'out'}"]
    for slack_ms in (18, 62):
        run = ["run", "--dry-run", *settings, f"margin.slack_ms={slack_ms}"]
        assert emjs_here(*run, capsys=capsys)[2].count("survives") == (slack_ms == 62)
    space = Space([*settings, "margin.slack_ms=0,62"], None)
    space.check(parse_goal(["served_share"], (), (), space.ranges))
    assert text in capsys.readouterr().err
    with pytest.warns(InputWarning, match=text):
        emjs_core.solve(generate(settings[0]), "lbs", slack_ms=62)
