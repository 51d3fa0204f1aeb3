import ipaddress
import json
import re
import shutil

import pandas as pd
import polars
import pyarrow.compute as pc
import pytest

from emjs_core import check, solve
from sweep import generate, open_sweep
from sweep.analysis.runs import load_runs
from sweep.plan.identity import jobset_digest
from sweep.store.tables.rows import schedule_of
from tests.support.command import FINISHED, assert_same_tables, emjs, emjs_here
from tests.support.jobsets import job, street
from tests.support.shared_ray import emjs_on_ray


def test_the_tables_hold_every_run_and_open_as_they_are(finished):
    counts = {
        name: len(pd.read_parquet(finished / "out" / name))
        for name in ("trials", "results", "samples")
    }
    assert counts == {"trials": 8, "results": 24, "samples": 8 * 2 * 50}
    trials = polars.read_parquet(finished / "out/trials")
    assert sorted(trials["workload.jobs"]) == sorted(trials["jobs"]) == [20] * 4 + [40] * 4
    assert trials["bound_gap"].max() <= 1e-3
    assert re.search(r"lhjs kappa=8 +\d+\.\d ± \d", (finished / "summary.txt").read_text())


def test_a_stored_result_can_be_checked_and_repeated(finished):
    sweep, jobset = open_sweep(finished / "out"), generate("workload.jobs=20")
    joined = "SELECT * FROM results JOIN trials USING (trial_id) WHERE jobset_hash = ?"
    rows = sweep.query(joined, [jobset_digest(jobset)]).to_pylist()
    assert len(rows) == 3
    for row in rows:
        mine = (pc.field("trial_id") == row["trial_id"]) & (pc.field("params") == row["params"])
        verdict = check(jobset, schedule_of(sweep.table("assignments").filter(mine)))
        again = solve(jobset, row["algorithm"], json.loads(row["params"]), seed=row["seed"])
        assert verdict.feasible
        assert verdict.saved_energy_mj == again.saved_energy_mj == row["saved_energy_mj"]
        assert row["ratio"] == row["saved_energy_mj"] / row["bound_mj"]


def test_a_sweep_grown_in_steps_on_one_worker_equals_one_run_on_two(finished, tmp_path):
    noisy = ["execution=noisy", "execution.position_error_m=20", "tracking=none"]
    shutil.copytree(finished / "out", tmp_path / "replayed")
    emjs_on_ray("run", *FINISHED, *noisy, "output=replayed", "cluster.workers=2", cwd=tmp_path)
    assert len(open_sweep(tmp_path / "replayed").table("executions")) == 24 * 20
    common = ["output=out", "cluster.workers=1", *noisy]
    emjs_on_ray("run", "workload.jobs=40", "jobsets=2", "algorithms=[lbs]", *common, cwd=tmp_path)
    first = open_sweep(tmp_path / "out").table("results").to_pylist()
    emjs_on_ray("run", *FINISHED, *common, cwd=tmp_path)
    assert_same_tables(open_sweep(tmp_path / "out"), open_sweep(tmp_path / "replayed"))
    assert all(row in open_sweep(tmp_path / "out").table("results").to_pylist() for row in first)
    assert "8 done, 0 to run" in emjs_on_ray("run", *FINISHED, *common, cwd=tmp_path).stderr


def test_a_dry_run_prints_the_plan_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, out, _ = emjs_here("run", "workload.jobs=60,80", "jobsets=50000", "--dry-run", capsys=capsys)
    assert "100000 trials" in out
    assert "workload.jobs: 60, 80" in out
    assert not list(tmp_path.iterdir())


def test_files_are_swept_and_a_changed_one_is_refused(tmp_path):
    street(job("a")).save(tmp_path / "one.json")
    street().save(tmp_path / "none.json")
    command = ["run", "inputs=*.json", "algorithms=[lbs,lhjs]", "output=out", "tracking=none"]
    assert "their bound is 0: 1." in emjs_on_ray(*command, cwd=tmp_path).stdout
    rows = open_sweep(tmp_path / "out").query(
        "SELECT DISTINCT input, saved_energy_mj, round(ratio, 6) "
        "FROM results JOIN trials USING (trial_id) ORDER BY 1"
    )
    assert [tuple(row.values()) for row in rows.to_pylist()] == [
        ("none.json", 0, None),
        ("one.json", 35, 1),
    ]
    emjs_on_ray(*command, "seed=0,1,2", cwd=tmp_path)
    assert load_runs(open_sweep(tmp_path / "out")).frame["unit"].value_counts().tolist() == [6, 6]
    street(job("b")).save(tmp_path / "one.json")
    assert "one.json has changed" in emjs_on_ray(*command, cwd=tmp_path, status=2).stderr


def test_a_folder_records_and_keeps_the_network_of_a_sites_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("x,y,servers\n400,0,3\n600,0,0\n")
    (tmp_path / "trace.csv").write_text("x,y\n410,0\n590,0\n")
    command = ["run", "scenario.sites=sites.csv", "scenario.trace=trace.csv", "workload.jobs=2"]
    for idle in ("scenario.servers=2,4", "scenario.access_points=5", "scenario.noise_dbm=-80"):
        status, _, error = emjs_here(*command, idle, capsys=capsys)
        assert status == 2
        assert f"{idle.partition('=')[0]} has no effect" in error
    emjs_on_ray(
        *command, "jobsets=1", "algorithms=[lbs]", "output=out", "tracking=none", cwd=tmp_path
    )
    [row] = open_sweep("out").table("trials").to_pylist()
    assert (row["scenario.access_points"], row["scenario.servers"]) == (2, 3)
    (tmp_path / "sites.csv").unlink()
    (tmp_path / "trace.csv").write_text("x,y\n410,0\n430,0\n")
    assert emjs_here("show", "out", "--export", "trial", capsys=capsys)[0] == 0
    assert emjs_here("report", "out", capsys=capsys)[0] == 0
    shutil.rmtree(tmp_path / "out/kept")
    (tmp_path / "sites.csv").write_text("x,y,servers\n400,0,3\n600,0,0\n")
    assert "trace.csv" in emjs_here("show", "out", capsys=capsys)[2]


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_a_run_touches_no_address_but_loopback(tmp_path):
    tracing = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-o",
        "calls",
        "-e",
        "trace=bind,connect,sendto,sendmsg,sendmmsg",
    ]
    emjs("run", "workload.jobs=12", "jobsets=2", cwd=tmp_path, prefix=tracing)
    calls = (tmp_path / "calls").read_text(errors="replace")
    found = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls))
    assert found
    assert [
        a for a in found if not ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback
    ] == []
