import os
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


def test_kernels_that_several_processes_cache_at_once_are_reused_from_another_copy(tmp_path):
    shutil.copytree(ROOT / "emjs_core", tmp_path / "copy/emjs_core")
    script = (
        "import numpy as np; from emjs_core.lp.pricing import accumulate as kernel\n"
        "for kind in '{}':\n"
        "    kernel(np.ones((1, 3), kind), out := np.ones((1, 3), kind))\n"
        "    assert out[0, 2] == 2\n"
        "print(sum(kernel.stats.cache_misses.values()))"
    )
    env = os.environ | {"EMJS_CACHE_DIR": str(tmp_path / "cache")}
    racers = [
        subprocess.Popen([sys.executable, "-c", script.format(k)], env=env)
        for k in ("fd", "df", "d")
    ]
    assert [racer.wait() for racer in racers] == [0, 0, 0]
    misses = subprocess.check_output(
        [sys.executable, "-c", script.format("fd")], env=env, cwd=tmp_path / "copy"
    )
    assert int(misses) == 0
    assert not list((tmp_path / "copy").rglob("*.nb[ic]"))


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_the_launch_files_are_well_formed(tmp_path):
    subprocess.run(
        ["shellcheck", "jobs/submit.sh", "jobs/slurm.sbatch", ".ci/run", ".ci/wheel"],
        cwd=ROOT,
        check=True,
    )
    entrypoint = yaml.safe_load((ROOT / "jobs/rayjob.yaml").read_text())["spec"]["entrypoint"]
    assert "3000 trials" in emjs(*entrypoint.split()[1:], "--dry-run", cwd=tmp_path).stdout
