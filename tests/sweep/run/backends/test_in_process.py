"""`cluster=none` runs everything in the caller's process."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import sweep
from emjs_core import InputError
from tests.support.command import (
    FAULT_SWEEP,
    assert_same_tables,
    emjs_without_ray,
    with_slow_algorithm,
)

TINY = ["workload.jobs=5", "jobsets=2", "lp.bound=false", "cluster=none", "output=out"]
ALONE = """
import sys, sweep

def watch(event, arguments):
    if event in ("os.fork", "os.posix_spawn", "subprocess.Popen"):
        started.append(arguments)

started = []
sys.addaudithook(watch)
opened = sweep.run(*sys.argv[1:])
assert all("git" in str(each) or "uname" in str(each) for each in started), started
assert "ray" not in sys.modules
import mlflow
client = mlflow.MlflowClient(opened.manifest["config"]["tracking"]["uri"])
runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
assert [run.info.status for run in runs] == ["FINISHED"] * 2
"""
INTERRUPTING = """
import os, signal, time
from emjs_core import OnlineAlgorithm

class Interrupting(OnlineAlgorithm):
    def release(self, now, jobs):
        if os.path.exists("flag"):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(600)
        self.details["process"] = os.getpid()
        return []
"""


def test_it_gives_the_tables_that_ray_gives(undisturbed, tmp_path, monkeypatch):
    monkeypatch.setenv("PAUSE_S", "0")
    words = [word for word in FAULT_SWEEP if not word.startswith("cluster.")]
    done = emjs_without_ray(
        "run", *words, "tracking=none", "output=out", cwd=with_slow_algorithm(tmp_path)
    )
    assert "limits.time_s, limits.memory_mb and limits.retries are not enforced" in done.stderr
    assert_same_tables(sweep.open_sweep(tmp_path / "out"), undisturbed)


def test_it_imports_no_ray_and_starts_only_git_and_uname_even_with_mlflow(tmp_path):
    command = [sys.executable, "-c", ALONE, *TINY, "algorithms=[lbs]"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_ctrl_c_stops_a_run_at_once_and_keeps_the_runs_before_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "interrupting.py").write_text(INTERRUPTING)
    (tmp_path / "flag").touch()
    words = [*TINY, "tracking=none", "algorithms=[lbs,interrupting.py]"]
    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt, match="To resume"):
        sweep.run(*words)
    assert signal.getsignal(signal.SIGINT) is handler
    assert sweep.open_sweep("out").table("results")["algorithm"].to_pylist() == ["lbs"]
    (tmp_path / "flag").unlink()
    results = sweep.run(*words).table("results")
    assert results["status"].to_pylist() == ["ok"] * 4
    assert set(results["details"].drop_null().to_pylist()) == {f'{{"process": {os.getpid()}}}'}


def test_it_runs_in_a_thread_and_learns_prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = [*TINY, "tracking=none", "algorithms=[priced]", "params.priced.training=2"]
    with ThreadPoolExecutor(1) as pool:
        results = pool.submit(sweep.run, *words).result().table("results")
    assert results["status"].to_pylist() == ["ok"] * 2
    assert len(list(tmp_path.glob("out/prices/*"))) == 1


def test_workers_are_refused():
    with pytest.raises(InputError, match="no effect with cluster=none"):
        sweep.run(*TINY, "cluster.workers=2")
