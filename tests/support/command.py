"""Runs `emjs` as a user does."""

import io
import os
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress

import pandas as pd
import psutil

from sweep.store.tables.schema import SCHEMAS

EMJS = [sys.executable, "-m", "sweep"]
QUICK = ["workload.jobs=12", "tracking=none"]
FINISHED = ["workload.jobs=20,40", "jobsets=4", "algorithms=[lhjs,lbs]", "params.lhjs.kappa=2,8"]


def emjs(*arguments, cwd, status=0, prefix=(), env=None):
    done = subprocess.run(
        [*prefix, *EMJS, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def emjs_here(*arguments, capsys):
    """Run a command that starts no Ray, in this process. Return its status, output and errors."""
    return exit_status(arguments), *capsys.readouterr()


def emjs_without_ray(*arguments, cwd, status=0):
    """Like `emjs`, but in this process. A sweep or a search runs with `cluster=none`."""
    if arguments[0] in ("run", "optimize"):
        arguments = *arguments, "cluster=none"
    done = captured(arguments, cwd)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def captured(arguments, cwd):
    with chdir(cwd), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as error:
        status = exit_status(arguments)
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), error.getvalue())


def exit_status(arguments):
    from sweep.cli.main import main

    argv, sys.argv = sys.argv, ["emjs", *map(str, arguments)]
    try:
        main()
    except SystemExit as stop:
        return stop.code
    finally:
        sys.argv = argv


def start(*arguments, cwd, prefix=(), env=None):
    """Start a command in its own process group. Its messages go to `log` in `cwd`."""
    with open(cwd / "log", "ab") as log:
        command, env = [*prefix, *EMJS, *map(str, arguments)], os.environ | (env or {})
        return subprocess.Popen(
            command, cwd=cwd, env=env, stdout=log, stderr=log, start_new_session=True
        )


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def stored_results(folder):
    return len(pd.read_parquet(folder / "results")) if list(folder.glob("results/part-*")) else 0


def tables_without_timings(sweep):
    tables = {}
    for name in SCHEMAS:
        frame = sweep.table(name).to_pandas()
        timings = [column for column in frame if "runtime" in column or "decision" in column]
        frame = frame.drop(columns=timings)
        keys = [column for column in frame if not SCHEMAS[name].field(column).type.num_fields]
        tables[name] = frame.sort_values(keys, ignore_index=True)
    return tables


def assert_same_tables(a, b):
    expected = tables_without_timings(b)
    for name, frame in tables_without_timings(a).items():
        pd.testing.assert_frame_equal(frame, expected[name], check_exact=True, obj=name)


SLOW_ALGORITHM = """
import os
import time

from emjs_core import OfflineAlgorithm


class Slow(OfflineAlgorithm):
    def solve(self, context):
        time.sleep(float(os.environ.get("PAUSE_S", 0.3)))
        while os.path.exists(os.environ.get("HOLD", "")):
            time.sleep(0.05)
        with open(os.environ.get("FINISHED_LOG", os.devnull), "a") as log:
            print(context.seed, time.time(), file=log)
        with context.step("greedy") as step:
            step.value_mj = context.rng.random()
        return context.assignments(context.relaxation("heavy").instances[:1])
"""
FAULT_SWEEP = [
    "workload.jobs=12",
    "jobsets=60",
    "algorithms=[slow.py,lhjs,lbs]",
    "cluster.workers=2",
    "execution=noisy",
    "execution.draws=3",
]


def with_slow_algorithm(folder):
    """Prepare a working folder for `FAULT_SWEEP`. It stalls while the file `$HOLD` exists."""
    (folder / "slow.py").write_text(SLOW_ALGORITHM)
    return folder


@contextmanager
def holding(path):
    """Keep a sweep that has `HOLD=path` from finishing, however slow the block is."""
    path.touch()
    try:
        yield
    finally:
        path.unlink()


def processes_marked(mark):
    """Return the live processes whose environment has `MARK=mark`."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("MARK") == mark and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found
