import os
import random
import signal
import subprocess
import sys
import time

from sweep import open_sweep
from tests.support.command import (
    FAULT_SWEEP,
    assert_same_tables,
    emjs,
    processes_marked,
    start,
    stored_results,
    wait_until,
    with_slow_algorithm,
)
from tests.support.tracking import runs_in

RUN = ["run", *FAULT_SWEEP, "output=out"]
KILLS = int(os.environ.get("EMJS_KILLS", 3))
DIE_BEFORE_WRITING = """
import os, sys
from sweep.store.folder import Folder

table, saves, write = sys.argv.pop(1), [], Folder.write

def write_or_die(self, name, data):
    saves.extend([name] * name.startswith(table))
    if len(saves) == 2:
        os.kill(os.getpid(), 9)
    write(self, name, data)

Folder.write = write_or_die
import sweep.__main__
"""


def test_a_killed_driver_loses_nothing_that_was_saved_and_leaves_nothing_running(
    tmp_path, undisturbed
):
    folder, rng, saved = with_slow_algorithm(tmp_path), random.Random(1), 0
    env = {"MARK": str(tmp_path), "PAUSE_S": str(0.25 * KILLS)}
    for kill in range(KILLS):
        if kill % 3 == 0:
            table = rng.choice(["results", "trials", "steps", "samples"]) if kill else "results"
            command = [sys.executable, "-c", DIE_BEFORE_WRITING, table, *RUN, "tracking=none"]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            driver = subprocess.Popen(command, cwd=folder, env=os.environ | env, **quiet)
        else:
            driver = start(*RUN, "tracking=none", cwd=folder, env=env)
            time.sleep(rng.uniform(1, 12))
            driver.kill()
        assert driver.wait(120) == -signal.SIGKILL
        wait_until(lambda: not processes_marked(str(tmp_path)))
        assert stored_results(folder / "out") >= saved
        saved = stored_results(folder / "out")
    assert saved
    emjs(*RUN, "tracking=none", cwd=folder, env={"PAUSE_S": "0"})
    assert_same_tables(open_sweep(folder / "out"), undisturbed)


def test_ctrl_c_and_sigterm_save_mark_the_run_and_say_how_to_resume(tmp_path, undisturbed):
    folder, saved = with_slow_algorithm(tmp_path), 0
    for number, send in ((signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)):
        driver = start(*RUN, cwd=folder, env={"MARK": str(tmp_path), "PAUSE_S": "0.8"})
        saved = wait_until(
            lambda saved=saved: (now := stored_results(folder / "out")) > saved and now
        )
        if number == signal.SIGINT:
            assert "in use by another driver" in emjs(*RUN, cwd=folder, status=2).stderr
        send(driver.pid, number)
        assert driver.wait(120) == 128 + number
        wait_until(lambda: not processes_marked(str(tmp_path)), seconds=20)
        assert "To resume" in (folder / "log").read_text().splitlines()[-2]
        _, [parent], _ = runs_in(f"sqlite:///{folder}/results/mlflow.db")
        assert parent.info.status == "KILLED"
        saved = stored_results(folder / "out")
    assert "stopped" in emjs("status", "out", cwd=folder).stdout
    emjs(*RUN, "tracking=none", cwd=folder, env={"PAUSE_S": "0"})
    assert_same_tables(open_sweep(folder / "out"), undisturbed)
