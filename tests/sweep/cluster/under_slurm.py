"""`make slurm`. The file's name keeps it out of `make test`: it takes minutes, and needs Slurm."""

import shutil
import time
from datetime import datetime

import pytest

from sweep import open_sweep
from tests.support.command import (
    FAULT_SWEEP,
    assert_same_tables,
    holding,
    processes_marked,
    stored_results,
    wait_until,
    with_slow_algorithm,
)
from tests.support.hosts import ADDRESSES, Hosts
from tests.support.jobsets import ROOT
from tests.support.slurm import NODES, Slurm
from tests.support.tracking import runs_in

SUBMIT = ["sbatch", "--parsable", "--nodes=2", "--cpus-per-task=1", ROOT / "jobs/slurm.sbatch"]
SUBMIT += [*FAULT_SWEEP, "output=out"]


@pytest.fixture
def slurm():
    assert shutil.which("slurmd"), "Slurm is not on PATH. Debian's package is slurm-wlm."
    hosts = Hosts()
    slurm = Slurm(hosts)
    try:
        hosts.wire()
        slurm.start()
        yield slurm
    finally:
        print(slurm.logs())
        hosts.close()


def has_ended(slurm, job):
    time.sleep(1)
    return slurm.job(job)["JobState"] not in ("PENDING", "RUNNING", "COMPLETING")


def test_a_job_saves_before_its_time_limit_and_the_next_resumes(slurm, undisturbed):
    folder = with_slow_algorithm(slurm.folder / "driver")
    marked = ["env", f"MARK={folder}", "PAUSE_S=1"]
    job = slurm.run(*marked, *SUBMIT)
    wait_until(lambda: stored_results(folder / "out") or has_ended(slurm, job))
    with holding(slurm.folder / "hold"):
        # With one to two minutes left, the signal is due at Slurm's next look at the clock.
        elapsed = datetime.now() - datetime.fromisoformat(slurm.job(job)["StartTime"])
        slurm.run("scontrol", "update", f"JobId={job}", f"TimeLimit={elapsed.seconds // 60 + 2}")
        wait_until(lambda: has_ended(slurm, job))
    assert slurm.job(job)["ExitCode"] == "143:0"
    assert "What finished is saved" in (folder / f"slurm-{job}.out").read_text()
    wait_until(lambda: not processes_marked(str(folder)), seconds=40)
    _, [parent], _ = runs_in(f"sqlite:///{folder}/results/mlflow.db")
    assert parent.info.status == "KILLED"
    saved = open_sweep(folder / "out").table("results").to_pylist()
    assert 0 < len(saved) < len(undisturbed.table("results"))

    job = slurm.run(*marked, *SUBMIT)
    wait_until(lambda: has_ended(slurm, job), seconds=400)
    assert slurm.job(job)["JobState"] == "COMPLETED"
    wait_until(lambda: not processes_marked(str(folder)), seconds=40)
    resumed = open_sweep(folder / "out")
    assert_same_tables(resumed, undisturbed)
    rows = resumed.table("results").to_pylist()
    assert all(row in rows for row in saved)
    nodes = resumed.manifest["commands"][-1]["trials_by_node"]
    assert nodes.keys() == {ADDRESSES[node] for node in NODES}
    _, [parent], _ = runs_in(f"sqlite:///{folder}/results/mlflow.db")
    assert parent.info.status == "FINISHED"
