import os
import shutil
import signal
import sqlite3
from contextlib import closing, suppress

import psutil
import pytest
from filelock import FileLock

from sweep import open_sweep
from sweep.tracking import tracker
from tests.support.command import (
    FAULT_SWEEP,
    emjs_here,
    holding,
    processes_marked,
    start,
    wait_until,
    with_slow_algorithm,
)
from tests.support.servers import free_port
from tests.support.tracking import runs_in


@pytest.fixture
def uri(finished, tmp_path):
    """A copy of the finished project's store, which is quicker than a new one."""
    shutil.copytree(finished / "results", tmp_path / "results")
    return f"sqlite:///{tmp_path}/results/mlflow.db"


@pytest.mark.ray_or_browser
def test_results_show_while_it_runs_and_the_status_needs_no_help_from_the_driver(tmp_path, uri):
    def family():
        _, parents, children = runs_in(uri)
        for parent in (run for run in parents if run.info.run_name == "live"):
            above = parent.info.run_id
            return parent, [run for run in children if run.data.tags["mlflow.parentRunId"] == above]
        return None, []

    env = {"MARK": str(tmp_path), "HOLD": str(tmp_path / "hold"), "PAUSE_S": "1"}
    command = ["run", *FAULT_SWEEP, "jobsets=600", "output=live"]
    driver = start(*command, cwd=with_slow_algorithm(tmp_path), env=env)
    try:
        wait_until(lambda: sum("runs_ok" in run.data.metrics for run in family()[1]) == 3)
        parent, _ = family()
        assert parent.info.status == "RUNNING"
        assert 0 < parent.data.metrics["progress"] < 1
        with holding(tmp_path / "hold"):
            driver.send_signal(signal.SIGSTOP)  # As slow to stop as a driver can be.
            for process in psutil.Process(driver.pid).children():  # `ray job stop` signals these.
                with suppress(psutil.NoSuchProcess):
                    process.terminate()
            wait_until(lambda: family()[0].info.status == "KILLED")
    finally:
        driver.kill()
        driver.wait()
    wait_until(lambda: not processes_marked(str(tmp_path)))
    assert {run.info.status for run in family()[1]} == {"FINISHED"}


@pytest.mark.parametrize("signalled", [False, True])
def test_a_locked_store_is_given_up_on(finished, tmp_path, uri, signalled, monkeypatch, capsys):
    monkeypatch.setattr(tracker, "AFTER_SIGNAL_S" if signalled else "SILENCE_S", 1)
    sweep = open_sweep(finished / "out")
    settings = tracker.settings_of(sweep, uri=uri)
    before = dict(os.environ), signal.getsignal(signal.SIGTERM), psutil.Process().children()
    with (
        FileLock(tmp_path / "results/.mlflow.db.lock"),
        closing(sqlite3.connect(tmp_path / "results/mlflow.db")) as store,
    ):
        store.execute("BEGIN EXCLUSIVE")
        with tracker.Tracker(sweep.folder, settings, lambda: signalled) as tracking:
            tracking.follow()
            assert not tracking.finish("FINISHED")
    message = capsys.readouterr().err
    assert f"emjs track {sweep.folder}" in message
    assert ("after the signal" if signalled else "may be locked") in message
    assert (dict(os.environ), signal.getsignal(signal.SIGTERM)) == before[:2]
    assert set(psutil.Process().children()) <= set(before[2])


def test_without_boto3_the_metrics_are_still_logged(finished, tmp_path, uri, monkeypatch, capsys):
    client, [old], _ = runs_in(uri)
    client.rename_experiment(old.info.experiment_id, "old")
    client.create_experiment("emjs", "s3://bucket/artifacts")
    (tmp_path / "boto3.py").write_text("raise ModuleNotFoundError(name='boto3')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MLFLOW_S3_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    status, _, error = emjs_here("track", finished / "out", "--uri", uri, capsys=capsys)
    assert status == 1
    assert "boto3: pip install 'emjs-sweep[s3]'" in error
    _, [parent], children = runs_in(uri)
    assert parent.info.status == "FINISHED"
    assert [run.data.metrics["runs_ok"] for run in children] == [4] * 6
