import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from sweep import open_sweep
from tests.support.command import FAULT_SWEEP, QUICK, assert_same_tables, emjs, with_slow_algorithm
from tests.support.jobsets import ROOT
from tests.support.shared_ray import emjs_on_ray
from tests.support.tracking import runs_in


def test_a_long_tmpdir_an_awkward_path_and_uv_run_all_work(tmp_path, undisturbed):
    folder, temporary = tmp_path / "mes résultats", tmp_path / ("t" * 150)
    folder.mkdir(), temporary.mkdir()
    uv = [
        Path(sys.executable).with_name("uv"),
        "run",
        "--no-project",
        "--offline",
        "--python",
        sys.executable,
    ]
    env = {"TMPDIR": str(temporary), "PAUSE_S": "0"}
    emjs(
        "run",
        *FAULT_SWEEP,
        "output=nuit d'été",
        cwd=with_slow_algorithm(folder),
        prefix=uv,
        env=env,
    )
    assert_same_tables(open_sweep(folder / "nuit d'été"), undisturbed)
    assert len(runs_in(f"sqlite:///{folder}/results/mlflow.db")[2]) == 3


CHATTY = """
import os
import time

from emjs_core import OfflineAlgorithm


class Chatty(OfflineAlgorithm):
    def solve(self, context):
        print("worker", os.getppid(), "speaks", flush=True)
        time.sleep(0.5)
        return []
"""


@pytest.mark.skipif(not shutil.which("taskset"), reason="taskset is not installed")
def test_one_allowed_cpu_gets_one_worker_whose_prints_reach_a_log_without_colour(tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    command = ["run", "-m", *QUICK, "jobsets=4", "algorithms=[chatty.py]", "lp.bound=false"]
    one_cpu = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    done = emjs(*command, cwd=tmp_path, prefix=one_cpu)
    assert len(set(re.findall(r"worker (\d+) speaks", done.stdout))) == 1
    assert "\x1b" not in done.stdout + done.stderr


def test_the_slurm_scripts_ports_are_neither_slurms_nor_rays():
    [line] = re.findall(r"^port=.*", (ROOT / "jobs/slurm.sbatch").read_text(), re.MULTILINE)
    loop = f"for SLURM_JOB_ID in {{1..20000}}; do {line}; echo $port $((port + 1)); done"
    ports = list(map(int, subprocess.check_output(["bash", "-c", loop]).split()))
    assert 19999 < min(ports) < max(ports) < 32768


def test_each_slurm_step_asks_for_the_jobs_cpus():
    steps = re.findall(r"srun --.*", (ROOT / "jobs/slurm.sbatch").read_text())
    assert steps
    assert all("--cpus-per-task=" in step for step in steps)


def test_kuberays_operator_is_the_only_source_of_the_token():
    text = (ROOT / "jobs/rayjob.yaml").read_text()
    assert yaml.safe_load(text)["spec"]["rayClusterSpec"]["authOptions"] == {"mode": "token"}
    assert "RAY_AUTH_TOKEN" not in text


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_the_launch_files_are_well_formed(tmp_path):
    subprocess.run(
        ["shellcheck", "jobs/submit.sh", "jobs/slurm.sbatch", ".ci/run", ".ci/wheel"],
        cwd=ROOT,
        check=True,
    )
    entrypoint = yaml.safe_load((ROOT / "jobs/rayjob.yaml").read_text())["spec"]["entrypoint"]
    command = entrypoint.replace("s3://", "").split()[1:]  # A dry run reads its output.
    assert "3000 trials" in emjs_on_ray(*command, "--dry-run", cwd=tmp_path).stdout
