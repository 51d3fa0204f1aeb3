import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from sweep import open_sweep
from tests.support.command import FAULT_SWEEP, assert_same_tables, emjs, with_slow_algorithm
from tests.support.jobsets import ROOT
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


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_the_launch_files_are_well_formed(tmp_path):
    subprocess.run(
        ["shellcheck", "jobs/submit.sh", "jobs/slurm.sbatch", ".ci/run", ".ci/wheel"],
        cwd=ROOT,
        check=True,
    )
    entrypoint = yaml.safe_load((ROOT / "jobs/rayjob.yaml").read_text())["spec"]["entrypoint"]
    assert "3000 trials" in emjs(*entrypoint.split()[1:], "--dry-run", cwd=tmp_path).stdout
