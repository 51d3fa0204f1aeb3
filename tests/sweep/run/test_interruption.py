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
    holding,
    processes_marked,
    start,
    stored_results,
    wait_until,
    with_slow_algorithm,
)
from tests.support.shared_ray import emjs_on_ray
from tests.support.tracking import runs_in

RUN = ["run", *FAULT_SWEEP, "output=out"]
KILLS = int(os.environ.get("EMJS_KILLS", 3))
DIE_BEFORE_WRITING = """
import os, sys
from sweep.store.folder.folder import Folder

table, saves, write = sys.argv.pop(1), [], Folder.write

def write_or_die(self, name, data):
    saves.extend([name] * name.startswith(table))
    if len(saves) == 2:
        os.kill(os.getpid(), 9)
    write(self, name, data)

Folder.write = write_or_die
import sweep.__main__
"""


def finish_times(folder):
    """Return when the slow algorithm first finished each trial."""
    lines = (folder / "finished").read_text().splitlines()
    return [float(when) for when in dict(line.split() for line in lines[::-1]).values()]


def test_a_killed_driver_loses_at_most_ten_seconds_and_leaves_nothing_running(tmp_path):
    folder, rng, saved = with_slow_algorithm(tmp_path), random.Random(1), 0
    run = [*RUN, "tracking=none", f"jobsets={25 * KILLS}"]
    emjs_on_ray(*run, "output=undisturbed", cwd=folder)
    log = folder / "finished"
    env = {"MARK": str(tmp_path), "PAUSE_S": "0.8", "FINISHED_LOG": str(log)}
    for kill in range(KILLS):
        log.write_text("")
        if kill % 3 == 0:
            table = rng.choice(["results", "trials", "steps", "executions"]) if kill else "results"
            command = [sys.executable, "-c", DIE_BEFORE_WRITING, table, *run]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            driver = subprocess.Popen(command, cwd=folder, env=os.environ | env, **quiet)
        else:
            driver = start(*run, cwd=folder, env=env)
            if kill % 3 == 1:
                wait_until(log.read_text)
                time.sleep(10)
            time.sleep(rng.uniform(0.5, 7))
            driver.kill()
        assert driver.wait(120) == -signal.SIGKILL
        long_ago = sum(when < time.time() - 10 for when in finish_times(folder))
        wait_until(lambda: not processes_marked(str(tmp_path)))
        assert stored_results(folder / "out") >= saved + 3 * long_ago
        saved = stored_results(folder / "out")
    emjs_on_ray(*run, cwd=folder)
    assert_same_tables(open_sweep(folder / "out"), open_sweep(folder / "undisturbed"))


def test_ctrl_c_and_sigterm_save_mark_the_run_and_say_how_to_resume(tmp_path, undisturbed):
    folder, saved = with_slow_algorithm(tmp_path), 0
    env = {"MARK": str(tmp_path), "PAUSE_S": "0.8", "HOLD": str(folder / "hold")}
    for number, send in ((signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)):
        driver = start(*RUN, cwd=folder, env=env)
        wait_until(lambda saved=saved: stored_results(folder / "out") > saved)
        with holding(folder / "hold"):
            if number == signal.SIGINT:
                assert "in use by another driver" in emjs_on_ray(*RUN, cwd=folder, status=2).stderr
            send(driver.pid, number)
            assert driver.wait(120) == 128 + number
        wait_until(lambda: not processes_marked(str(tmp_path)), seconds=20)
        assert "To resume" in (folder / "log").read_text().splitlines()[-2]
        _, [parent], _ = runs_in(f"sqlite:///{folder}/results/mlflow.db")
        assert parent.info.status == "KILLED"
        saved = stored_results(folder / "out")
    assert "stopped" in emjs_on_ray("status", "out", cwd=folder).stdout
    emjs_on_ray(*RUN, "tracking=none", cwd=folder)
    assert_same_tables(open_sweep(folder / "out"), undisturbed)
