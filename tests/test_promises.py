"""What released versions promised. Add to these; never change or remove what they hold."""

import pickle
import shutil
from importlib import import_module
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import emjs_core
import sweep
from emjs_core import check
from emjs_core.lp.relaxation import ENGINE_VERSION
from sweep.analysis.stored_trial import stored_schedule, stored_trial
from tests.support.command import emjs, emjs_here
from tests.support.sweeps import contents

STORED = Path(__file__).parent / "fixtures/sweep-v1"
CORE = """AccessPoint Assignment Context InfeasibleError InputError Job Jobset Link Network
OfflineAlgorithm OnlineAlgorithm Placement Processing Relaxation Result Server Timetable Transfer
Verdict Window Withdrawal bound check create learn_prices load_jobset load_prices load_schedule
save_prices solve Execution execute Event Wake Policy"""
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
        _, schedule = stored_schedule(old, row["trial_id"], row["algorithm"])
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
        _, schedule = stored_schedule(old, row["trial_id"], row["algorithm"])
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
