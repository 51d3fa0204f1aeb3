"""What released versions promised. Add to these; never change or remove what they hold."""

import shutil
from pathlib import Path

import emjs_core
import sweep
from emjs_core import check
from sweep.analysis.stored_trial import stored_schedule, stored_trial
from tests.support.command import emjs

STORED = Path(__file__).parent / "fixtures/sweep-v1"
CORE = """AccessPoint Assignment Context InfeasibleError InputError Job Jobset Link Network
OfflineAlgorithm OnlineAlgorithm Placement Processing Relaxation Result Server Timetable Transfer
Verdict Window Withdrawal bound check create learn_prices load_jobset load_prices load_schedule
save_prices solve"""


def test_the_public_names_exist():
    for package, names in ((emjs_core, CORE), (sweep, "Sweep generate open_sweep")):
        assert sorted(package.__all__) == sorted(names.split())
        assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_a_sweep_of_format_1_opens_whole_and_resumes(tmp_path):
    old = sweep.open_sweep(shutil.copytree(STORED, tmp_path / "sweep-v1"))
    names = ("trials", "results", "samples", "steps", "assignments")
    before = {name: old.table(name).to_pylist() for name in names}
    assert [len(before[name]) for name in names[:4]] == [2, 6, 100, 8]
    for row in before["results"]:
        jobset = stored_trial(old, row["trial_id"]).jobset
        _, schedule = stored_schedule(old, row["trial_id"], row["algorithm"])
        assert check(jobset, schedule).saved_energy_mj == row["saved_energy_mj"]

    command = old.manifest["commands"][0]["command"][1:]
    assert "2 done, 1 to run" in emjs(*command, "jobsets=3", cwd=tmp_path).stderr
    assert len(old.table("results")) == 9
    for name in names:
        assert old.table(name).to_pylist()[: len(before[name])] == before[name]
