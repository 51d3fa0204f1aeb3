import os
import subprocess
import sys

import pytest

from sweep import open_sweep
from tests.support.command import (
    FAULT_SWEEP,
    QUICK,
    assert_same_tables,
    holding,
    start,
    stored_results,
    wait_until,
    with_slow_algorithm,
)
from tests.support.servers import SECRET, free_port, kill_group, serving
from tests.support.shared_ray import emjs_on_ray
from tests.support.tracking import runs_in


def test_a_full_disk_stops_the_sweep_with_its_tables_intact(tmp_path, undisturbed):
    folder = with_slow_algorithm(tmp_path)
    (folder / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=100k", "none", "disk"]
    if os.geteuid() != 0 or subprocess.run(mount, cwd=folder).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        command = ["run", *FAULT_SWEEP, "output=disk/out", "tracking=none"]
        assert "No space left" in emjs_on_ray(*command, cwd=folder, status=1).stderr
        assert stored_results(folder / "disk/out") < 180
        subprocess.run(["mount", "-o", "remount,size=10m", "disk"], cwd=folder, check=True)
        emjs_on_ray(*command, cwd=folder)
        assert_same_tables(open_sweep(folder / "disk/out"), undisturbed)
    finally:
        subprocess.run(["umount", "-l", "disk"], cwd=folder, check=True)


def test_a_sweep_outlives_its_mlflow_server_and_track_completes_it(tmp_path, undisturbed):
    folder, port = with_slow_algorithm(tmp_path), free_port()
    server = ["env", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false", sys.executable, "-m", "mlflow"]
    server += ["server", "--host", "127.0.0.1", "--port", port, "--workers", 1]
    uri = f"http://me:{SECRET}@127.0.0.1:{port}"
    command = ["run", *FAULT_SWEEP, "output=out", f"tracking.uri={uri}"]
    down = emjs_on_ray(*command, "jobsets=2", cwd=folder).stderr
    assert "emjs track out" in down
    with serving(server, port, folder) as process:
        driver = start(*command, cwd=folder, env={"HOLD": str(folder / "hold")})
        wait_until(lambda: stored_results(folder / "out") > 6)
        with holding(folder / "hold"):
            kill_group(process)
        assert driver.wait(200) == 0, (folder / "log").read_text()
    assert "emjs track out" in (folder / "log").read_text()
    assert_same_tables(open_sweep(folder / "out"), undisturbed)
    with serving(server, port, folder):
        emjs_on_ray("track", "out", cwd=folder)
        emjs_on_ray("track", "out", "--uri", uri, cwd=folder)
        _, [parent], children = runs_in(f"http://127.0.0.1:{port}")
    assert parent.info.status == "FINISHED"
    assert [child.data.metrics["runs_ok"] for child in children] == [60] * 3
    stored = (folder / "out/manifest.json").read_text() + (folder / "log").read_text()
    assert SECRET not in stored + down + repr(parent)


def test_two_sweeps_share_a_new_sqlite_store(tmp_path):
    for name in "ab":
        emjs_on_ray("run", *QUICK, "jobsets=2", "algorithms=[lbs]", f"output={name}", cwd=tmp_path)
    writers = [start("track", *words, cwd=tmp_path) for words in (["a", "--per-trial"], ["b"])]
    assert [writer.wait(200) for writer in writers] == [0, 0], (tmp_path / "log").read_text()
    _, parents, nested = runs_in(f"sqlite:///{tmp_path}/results/mlflow.db")
    assert [parent.info.status for parent in parents] == ["FINISHED"] * 2
    assert len(nested) == 2 + 2
