import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core import InputError, execute, solve
from sweep import open_sweep
from sweep.analysis.measures.catalogue import causes, measures_named
from sweep.analysis.measures.single import observation_of, values_in
from sweep.analysis.runs import known_measures, load_runs
from sweep.config.grid import expand
from sweep.optimize.goal import parse_goal
from sweep.optimize.measuring import measure
from sweep.tracking.entries import entries
from tests.support.command import emjs_here
from tests.support.jobsets import job, small_jobsets, street
from tests.support.sweeps import rewritten
from tests.support.trials import swept_here

NOISY = ["workload.jobs=40", "jobsets=2", "algorithms=[lbs]", "execution=noisy"]
REPORTING = """
from emjs_core import OnlineAlgorithm
class Counting(OnlineAlgorithm):
    def release(self, now, jobs):
        self.details["Seen"] = self.details.get("Seen", 0) + len(jobs)
        self.details["note"] = "text"
"""


def with_apps(jobset):
    jobs = (each.model_copy(update={"app": "ab"[n % 2]}) for n, each in enumerate(jobset.jobs))
    return jobset.model_copy(update={"jobs": tuple(jobs)})


def means(sweep, name):
    return sweep.measure(name)["mean"].to_pylist()


@given(small_jobsets(12), st.integers(0, 99))
def test_causes_and_applications_add_up_and_latencies_are_exact(jobset, seed):
    jobset = with_apps(jobset)
    execution = execute(jobset, solve(jobset, "lbs"), draws=3, seed=seed, processing_cv=0.5)
    values = values_in(observation_of(execution))
    if not jobset.jobs:
        assert "served_share" not in values
        return
    shares = ["served_share", *(each.name for each in causes())]
    assert sum(values[name] for name in shares) == pytest.approx(1)
    apps = [each.app for each in jobset.jobs]
    for name in (*shares, "on_time_share", "latency_mean_ms"):
        parts = (values[f"{name}.app.{app}"] for app in apps)
        assert sum(parts) / len(apps) == pytest.approx(values[name])
    assert values["served_share"] == pytest.approx((execution.outcomes_by_draw == "on_time").mean())
    assert values["too_late_share"] == pytest.approx((execution.causes == "too_late").mean())
    for suffix, own in (("", slice(None)), (".app.a", slice(0, None, 2))):
        ordered = np.sort(execution.latencies_ms[:, own], None)
        for percent in (50, 95, 99):
            rank = math.ceil(percent * len(ordered) / 100)
            assert values[f"latency_p{percent}_ms{suffix}"] == ordered[rank - 1]


@pytest.mark.parametrize(
    "workload",
    [
        ["workload.jobs=60"],
        ["workload=poisson", "workload.rate_per_s=400", "workload.duration_s=0.2505"],
    ],
)
def test_with_no_noise_the_realized_measures_are_the_planned_ones(tmp_path, workload):
    quiet = ["execution.processing_cv=0", "execution.transfer_cv=0", "execution.draws=3"]
    runs = load_runs(swept_here(tmp_path, *NOISY[1:], *workload, *quiet))
    planned, executed = (rows.sort_values("trial_id") for rows in (runs.ok, runs.executed))
    counted = [
        name for name in planned if name.startswith(("requests", "latency", "busy", "load_"))
    ]
    assert len(counted) > 50
    assert np.allclose(planned[counted], executed[counted], equal_nan=True)
    assert (planned["load_share"] > 0.1).all()


def test_the_load_is_that_of_the_stored_schedule(tmp_path):
    sweep = swept_here(tmp_path, "workload.jobs=80", "jobsets=1", "algorithms=[lbs]")
    sql = """SELECT (SELECT sum(units * (process_end - process_start + 1)) FROM assignments)
        / (SELECT max(deadline) FROM jobs) / (SELECT server_units FROM trials) AS load"""
    assert means(sweep, "server_load") == pytest.approx(sweep.query(sql)["load"].to_pylist())


def test_a_job_left_on_a_slow_device_is_late_although_nothing_is_missed():
    jobset = street(job("quick"), job("slow", local_ms=50, processing_ms={}))
    values = values_in(observation_of(execute(jobset, solve(jobset, "lbs"))))
    assert (values["miss_share"], values["on_time_share"]) == (0, 0.5)
    assert (values["turned_away_share"], values["latency_p99_ms"]) == (0.5, 50)


def test_arrivals_with_no_device_count_against_the_network(tmp_path, capsys):
    flood = ["workload=poisson", "workload.rate_per_s=20000", "workload.duration_s=0.1"]
    sweep = swept_here(tmp_path, *flood, "jobsets=1", "algorithms=[lbs]")
    [trial] = sweep.table("trials").to_pylist()
    requests = trial["jobs"] + trial["unserved_arrivals"]
    offloaded = sweep.table("results")["offloaded_jobs"][0].as_py()
    assert trial["unserved_arrivals"] > trial["jobs"]
    assert means(sweep, "served_share") == [pytest.approx(offloaded / requests)]
    assert means(sweep, "no_device_share") == [pytest.approx(1 - trial["jobs"] / requests)]
    assert "no_device" in emjs_here("status", sweep.folder, capsys=capsys)[1]


def test_an_application_that_is_served_badly_shows_in_every_view(tmp_path, capsys):
    overrides = ["workload.jobs=120", "jobsets=3", "algorithms=[lbs]"]
    sweep = swept_here(tmp_path, *overrides)
    sql = """SELECT app, avg(share) AS share FROM (
        SELECT trial_id, app, count(server) / count(*) AS share
        FROM jobs LEFT JOIN assignments USING (trial_id, job) GROUP BY ALL)
        GROUP BY app ORDER BY share LIMIT 1"""
    [[app, share]] = (row.values() for row in sweep.query(sql).to_pylist())
    name = f"served_share.app.{app}"
    [whole] = means(sweep, "served_share")
    assert means(sweep, name) == [pytest.approx(share)]
    assert share < whole - 0.1
    assert f"{app} {100 * share:.1f} %" in emjs_here("status", sweep.folder, capsys=capsys)[1]
    compared = ["compare", sweep.folder, sweep.folder, "--measure", "served_share.each_app"]
    assert f"{app} of A" in emjs_here(*compared, capsys=capsys)[1]
    [logged] = entries(load_runs(sweep), per_trial=False)
    assert logged.metrics[f"{name}_mean"] == pytest.approx(share)
    [point] = measure(sweep, expand(overrides), [{}])
    for wanted, met in (("", True), (".each_app", False), (f".app.{app}", False)):
        goal = parse_goal(["ratio"], [], [f"served_share{wanted}>={share + 0.01}"], {})
        assert goal.met_by(point) == met


def test_more_draws_equal_all_at_once(tmp_path):
    swept_here(tmp_path / "grown", *NOISY, "execution.draws=3")
    grown = swept_here(tmp_path / "grown", *NOISY, "execution.draws=7")
    whole = swept_here(tmp_path / "whole", *NOISY, "execution.draws=7")
    sql = "SELECT * FROM outcomes ORDER BY trial_id, start, draw"
    assert len(whole.query(sql)) == 16
    assert grown.query(sql) == whole.query(sql)


def test_uncounted_runs_are_unknown_until_their_command_counts_them(tmp_path, capsys):
    whole = swept_here(tmp_path / "out", *NOISY, "execution.draws=4")
    old = rewritten(
        tmp_path, tmp_path / "old", lambda name, rows: rows[: 0 if name == "outcomes" else None]
    )
    with pytest.raises(InputError, match="run its command again"):
        open_sweep(old).measure("served_share")
    assert "unknown" in emjs_here("status", old, capsys=capsys)[1]
    again = swept_here(old, *NOISY, "execution.draws=2")
    for table, order in (("outcomes", "start, draw"), ("executions", "draw"), ("results", "1")):
        sql = f"SELECT * FROM {table} ORDER BY trial_id, {order}"
        assert again.query(sql) == whole.query(sql)


def test_merged_sweeps_hold_each_draw_once(tmp_path, capsys):
    few = swept_here(tmp_path / "few", *NOISY, "execution.draws=2")
    many = swept_here(tmp_path / "many", *NOISY, "execution.draws=4")
    assert not emjs_here("merge", few.folder, many.folder, "-o", tmp_path / "m", capsys=capsys)[0]
    merged = swept_here(tmp_path / "m", *NOISY, "execution.draws=4")
    sql = "SELECT * FROM outcomes ORDER BY trial_id, start, draw"
    assert merged.query(sql) == many.query(sql)
    assert merged.summary()["served_share"].to_pylist() == means(many, "served_share")[1:]


def test_an_online_algorithms_details_are_measures(tmp_path):
    (tmp_path / "counting.py").write_text(REPORTING)
    own = f"algorithms=[{tmp_path}/counting.py]"
    sweep = swept_here(tmp_path / "out", "workload.jobs=30", "jobsets=2", own)
    assert means(sweep, "details.Seen") == [30]
    assert means(sweep, "decision_p99_ms")[0] > 0
    with pytest.raises(InputError, match=r"It has details\.Seen"):
        known_measures(load_runs(sweep), measures_named(["details.note"]), sweep)


def test_execute_gives_the_measures(tmp_path, capsys):
    jobset = street(job("a"), job("far", windows=[]))
    jobset.save(tmp_path / "jobset.json")
    solve(jobset, "lbs").save(tmp_path / "schedule.json")
    files = [tmp_path / "jobset.json", tmp_path / "schedule.json"]
    for how in (["--actual", files[0]], ["--draws", "2"]):
        printed = emjs_here("execute", *files, *how, "--json", capsys=capsys)[1]
        values = json.loads(printed)["measures"]
        assert (values["served_share"], values["no_coverage_share"]) == (0.5, 0.5)
        assert "cost" not in values
