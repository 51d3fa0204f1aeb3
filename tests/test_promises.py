"""What released versions promised. Add to these; never change or remove what they hold."""

import json
import pickle
import shutil
import tarfile
from functools import cache
from importlib import import_module
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import emjs_core
import sweep
from emjs_core import check
from emjs_core.lp.relaxation import ENGINE_VERSION
from sweep.analysis.replay.stored_trial import stored_run, stored_schedule, stored_trial
from sweep.analysis.runs import load_runs
from sweep.cli.report import report
from tests.support.command import emjs, emjs_here
from tests.support.sweeps import contents

STORED = Path(__file__).parent / "fixtures/sweep-v1"
CORE = """AccessPoint Assignment Context InfeasibleError InputError Job Jobset Link Network
OfflineAlgorithm OnlineAlgorithm Placement Processing Relaxation Result Server Timetable Transfer
Verdict Window Withdrawal bound check create learn_prices load_jobset load_prices load_schedule
save_prices solve Execution execute Event Wake Policy JobMeasure
WorkloadContext WorkloadGenerator Mode"""
SWEEP = "Sweep generate open_sweep run make_env optimize"


def unordered(rows):
    return sorted(map(repr, rows))


def test_the_public_names_exist():
    for package, names in ((emjs_core, CORE), (sweep, SWEEP)):
        assert sorted(package.__all__) == sorted(names.split())
        assert all(getattr(package, name).__doc__ for name in package.__all__)


@pytest.mark.ray_or_browser
def test_a_sweep_of_format_1_opens_whole_and_resumes(tmp_path, finished, capsys):
    old = sweep.open_sweep(shutil.copytree(STORED, tmp_path / "sweep-v1"))
    stored = contents(tmp_path)
    names = ("trials", "results", "samples", "steps", "assignments")
    before = {name: old.table(name).to_pylist() for name in names}
    assert [len(before[name]) for name in names[:4]] == [2, 6, 100, 8]
    assert {(r["unserved_arrivals"], r["workload.burst_factor"]) for r in before["trials"]} == {
        (0, 1)
    }
    for row in before["results"]:
        jobset = stored_trial(old, row["trial_id"]).jobset
        schedule = stored_schedule(old, stored_run(old, row["trial_id"], row["algorithm"]))
        assert check(jobset, schedule).saved_energy_mj == row["saved_energy_mj"]

    merging = ["merge", old.folder, STORED, "-o", tmp_path / "merged"]
    assert contents(tmp_path) == stored
    assert "2 trials, 6 runs" in emjs_here(*merging, capsys=capsys)[1]

    command = old.manifest["commands"][0]["command"][1:]
    assert "lhjs has changed" in emjs(*command, "jobsets=3", cwd=tmp_path).stderr
    assert len(old.table("results")) == 9
    for name in names:
        stale = [row for row in before[name] if row.get("algorithm") == "lhjs"]
        kept = [row for row in before[name] if row not in stale]
        aside = (tmp_path / "sweep-v1/set-aside").glob(f"*-{name}-*")
        assert unordered(old.table(name).to_pylist()[: len(kept)]) == unordered(kept)
        assert unordered(r for p in aside for r in pq.read_table(p).to_pylist()) == unordered(stale)
    merging = ["merge", old.folder, finished / "out", "-o", tmp_path / "both"]
    assert "11 trials, 33 runs" in emjs_here(*merging, capsys=capsys)[1]
    assert old.table("trials")["lp_engine"].to_pylist() == [1, 1, ENGINE_VERSION]
    added = old.table("trials").to_pylist()[-1]
    assert old.table("jobs")["trial_id"].to_pylist() == [added["trial_id"]] * added["jobs"]
    assert all(key.startswith("lp.") for key in sweep.open_sweep(old.folder.name).manifest["fixed"])


def test_a_sweep_of_format_2_opens_whole(tmp_path, capsys):
    folder = shutil.copytree(STORED.with_name("sweep-v2"), tmp_path / "sweep-v2")
    old, stored = sweep.open_sweep(folder), contents(tmp_path)
    counts = {"trials": 2, "results": 6, "samples": 100, "steps": 8, "executions": 12}
    assert {name: len(old.table(name)) for name in counts} == counts
    assert len(old.table("jobs")) == sum(old.table("trials")["jobs"].to_pylist())
    for row in old.table("results").to_pylist():
        jobset = stored_trial(old, row["trial_id"]).jobset
        schedule = stored_schedule(old, stored_run(old, row["trial_id"], row["algorithm"]))
        assert check(jobset, schedule).saved_energy_mj == row["saved_energy_mj"]
    assert contents(tmp_path) == stored
    command = old.manifest["commands"][0]["command"][1:]
    status, plan, _ = emjs_here(*command, f"output={folder}", "--dry-run", capsys=capsys)
    assert not status
    assert "holds: 2 trials, 6 runs and 12 executions" in plan


def test_a_sweep_of_format_3_opens_whole(tmp_path, capsys):
    folder = shutil.copytree(STORED.with_name("sweep-v3"), tmp_path / "sweep-v3")
    old, stored = sweep.open_sweep(folder), contents(tmp_path)
    counts = {"trials": 2, "results": 8, "executions": 16, "outcomes": 24, "jobs": 16}
    assert {name: len(old.table(name)) for name in counts} == counts
    served = "SELECT sum(list_sum(served)) AS n FROM outcomes WHERE start IS NULL"
    assert old.query(served)["n"][0].as_py() == len(old.table("assignments")) > 0
    assert set(old.measure("served_share")["down_servers"].to_pylist()) == {None, 1}
    for trial_id in old.table("trials")["trial_id"].to_pylist():
        assert stored_trial(old, trial_id).jobset.version == 2
    assert contents(tmp_path) == stored
    command = old.manifest["commands"][0]["command"][1:]
    status, plan, _ = emjs_here(*command, f"output={folder}", "--dry-run", capsys=capsys)
    assert not status
    assert "holds: 2 trials, 8 runs and 16 executions" in plan


def test_a_sweep_of_format_4_opens_whole(tmp_path, capsys):
    folder = shutil.copytree(STORED.with_name("sweep-v4"), tmp_path / "sweep-v4")
    old, stored = sweep.open_sweep(folder), contents(tmp_path)
    counts = {"trials": 2, "results": 2, "executions": 4, "outcomes": 6}
    assert {name: len(old.table(name)) for name in counts} == counts
    assert set(old.table("executions")["down_ids"].to_pylist()) == {'["s0"]', '["s1"]'}
    assert {len(each) for each in old.table("outcomes")["served_by_tenth"].to_pylist()} == {10}
    for trial_id in old.table("trials")["trial_id"].to_pylist():
        assert stored_trial(old, trial_id).jobset.servers[0].hardware == "h200"
    assert contents(tmp_path) == stored
    command = old.manifest["commands"][0]["command"][1:]
    status, plan, _ = emjs_here(*command, f"output={folder}", "--dry-run", capsys=capsys)
    assert not status
    assert "holds: 2 trials, 2 runs and 4 executions" in plan


REPORTED = json.loads((STORED.parent / "reported.json").read_text())
"""For each stored folder, all figures, tables and columns that the releases wrote in its report.

The folders are the fixtures `sweep-v*`, and the sweeps and searches in `reported.tar.xz`.
"""


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """Return a function that gives a stored folder with today's report. Images are left empty."""
    root = tmp_path_factory.mktemp("reported")
    with tarfile.open(STORED.parent / "reported.tar.xz") as archive:
        archive.extractall(root, filter="data")

    @cache
    def folder_of(name):
        if not (root / name).exists():
            shutil.copytree(STORED.with_name(name), root / name)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("sweep.report.page.fixed.MOST_VIEWS", 0)
            patch.setattr("sweep.report.page.document.lay_out", lambda _: None)
            patch.setattr("sweep.report.page.document.inline", lambda *_: {})
            patch.setattr("sweep.report.page.document.render", lambda *_: b"")
            report(str(root / name))
        return root / name

    return folder_of


def table_in(folder, name):
    return pd.read_csv(folder / f"report/tables/{name}.csv")


@pytest.mark.parametrize("name", REPORTED)
def test_a_report_has_every_file_and_column_that_a_release_wrote(reported, name):
    folder = reported(name)
    figures, tables = REPORTED[name]["figures"], REPORTED[name]["tables"]
    promised = {f"report/figures/{stem}.{kind}" for stem in figures for kind in ("pdf", "png")}
    promised |= {f"report/tables/{stem}.{kind}" for stem in tables for kind in ("csv", "tex")}
    assert {path for path in promised if not (folder / path).exists()} == set()
    for stem, columns in tables.items():
        assert set(columns) <= set(table_in(folder, stem).columns), stem
    page = (folder / "report.html").read_text()
    assert {path for path in promised if f'href="{path}"' not in page} == set()


@pytest.mark.parametrize("name", REPORTED)
def test_the_page_shows_the_distribution_and_over_sizes_the_scaling(reported, name):
    page = (reported(name) / "report.html").read_text()
    has_bound = name not in ("paired-v1", "no-bound-v2")
    assert f'"figure-{"ratio" if has_bound else "energy"}_by_algorithm"' in page
    has_sizes = name in ("paired-v1", "margins-v2", "no-bound-v2", "sustained-v2")
    assert ('"figure-runtime_scaling"' in page) == has_sizes


def test_the_realized_differences_have_the_meanings_of_both_releases(reported):
    folder = reported("margins-v2")
    rows = load_runs(sweep.open_sweep(folder)).executed.query("algorithm == 'lbs'")
    keys = ["processing_cv", "transfer_cv", "margin.stretch"]
    means = 100 * rows.groupby(keys)["realized_ratio"].mean()
    table = table_in(folder, "realized_differences").set_index(["setting", "algorithm"])
    row = table.loc["processing_cv=0.2 transfer_cv=0.2 stretch=0.1", "lbs"]
    assert row["difference"] == pytest.approx(means[0.2, 0.2, 0.1] - means[0.1, 0.1, 0])
    assert row["margin difference"] == pytest.approx(means[0.2, 0.2, 0.1] - means[0.2, 0.2, 0])
    assert row["difference"] != pytest.approx(row["margin difference"])


def test_the_files_by_application_and_server_add_up_to_the_results(reported):
    folder = reported("sweep-v2")
    old = sweep.open_sweep(folder)
    results = old.table("results").to_pandas().groupby("algorithm")
    saved = table_in(folder, "server_work").groupby("algorithm")["Saved, mJ a trial"].sum()
    assert dict(saved) == pytest.approx(dict(results["saved_energy_mj"].mean()))
    jobs = old.table("jobs").to_pandas()["app"].value_counts()
    shares = table_in(folder, "turned_away")
    refused = shares["Jobs turned away, %"] / 100 * shares["app"].map(jobs)
    expected = jobs.sum() - results["offloaded_jobs"].sum()
    assert dict(refused.groupby(shares["algorithm"]).sum()) == pytest.approx(dict(expected))


def test_a_search_has_files_of_its_winner_and_of_all_points(reported):
    folder = reported("search-v2")
    assert len(table_in(folder, "summary")) == 1
    everything = table_in(folder, "summary_all_points")
    assert everything["ok"].sum() == len(sweep.open_sweep(folder).table("results"))


def test_reporting_again_deletes_no_file_and_names_those_that_it_left(tmp_path, capsys):
    folder = shutil.copytree(STORED, tmp_path / "sweep-v1")
    earlier = folder / "report/tables/paired_differences_runtime.csv"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("of a report with --measure")
    status, _, said = emjs_here("report", folder, "--algorithms", "lbs", capsys=capsys)
    assert (status, earlier.read_text()) == (0, "of a report with --measure")
    assert earlier.name in said
    assert "summary.csv" not in said


RELEASED_PATHS = {
    "emjs_core.api": "bound solve",
    "emjs_core.errors": "InputError",
    "emjs_core.lp.relaxation": "Relaxation",
    "emjs_core.model.checker": "Verdict check",
    "emjs_core.model.jobset": "Job Jobset Window load_jobset",
    "emjs_core.model.network": "AccessPoint Link Network Server",
    "emjs_core.model.schedule": "Assignment Processing Transfer load_schedule",
    "emjs_core.offline.interface": "Context OfflineAlgorithm",
    "emjs_core.online.interface": "OnlineAlgorithm Withdrawal",
    "emjs_core.prices": "learn_prices load_prices save_prices",
    "emjs_core.registry": "create",
    "emjs_core.result": "InfeasibleError Result",
    "emjs_core.timetable": "Placement Timetable",
    "sweep.generation": "generate",
    "sweep.store.tables": "Sweep open_sweep",
}


@pytest.mark.parametrize("path", RELEASED_PATHS)
def test_a_public_name_is_found_under_its_released_path(path):
    package = import_module(path.partition(".")[0])
    for name in RELEASED_PATHS[path].split():
        assert getattr(import_module(path), name) is getattr(package, name)


def test_objects_that_version_1_pickled_load():
    jobset, result, _, algorithm = pickle.loads((STORED.parent / "objects-v1.pickle").read_bytes())
    assert isinstance(result, emjs_core.Result)
    assert check(jobset, result.schedule).saved_energy_mj == result.saved_energy_mj > 0
    assert emjs_core.solve(jobset, algorithm).schedule == emjs_core.solve(jobset, "lbs").schedule


def test_a_jobset_that_version_1_pickled_has_the_later_fields():
    jobset, *_ = pickle.loads((STORED.parent / "objects-v1.pickle").read_bytes())
    assert {job.weight for job in jobset.jobs} == {None}
    assert emjs_core.solve(jobset, "lbs", objective="jobs").served_weight > 0


def test_objects_that_version_3_pickled_load():
    stored = pickle.loads((STORED.parent / "objects-v3.pickle").read_bytes())
    jobset, result, execution, latencies_ms, algorithms = stored
    assert check(jobset, result.schedule).saved_energy_mj == result.saved_energy_mj > 0
    assert execution.latencies_ms.tolist() == latencies_ms
    assert execution.realized_weight.tolist() == execution.on_time.tolist()
    for algorithm in algorithms:
        assert emjs_core.solve(jobset, algorithm).schedule
