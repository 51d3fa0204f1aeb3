import json
import os
import signal

import psutil
import pytest

from emjs_core.reading.inputs.factors import read_factors
from sweep.processes import CAN_PIN, usable_cores
from sweep.profiling.tasks import Allocation, ProfilingError
from sweep.profiling.timing import (
    Measurement,
    Profiler,
    neighbours_of,
    read_source,
    slower_on_more_units,
)
from tests.support.command import emjs_without_ray, start, wait_until

QUICK = ["--hardware", "box", "--repeats", "2"]
REPORTING = """
import json, os
from os.path import join
from helper import LOG

def _private(): pass

def detect(units, batch):
    cores = sorted(os.sched_getaffinity(0))
    with open(LOG, "a") as log:
        print(json.dumps([os.getpid(), units, cores, os.environ.get("OMP_NUM_THREADS")]), file=log)
    return lambda: None
"""
FINE = "def fine(units, batch): return lambda: None\n"
needs_two_cores = pytest.mark.skipif(not CAN_PIN or len(usable_cores()) < 2, reason="pins 2 cores")


def profile(folder, code, *arguments, status=0):
    (folder / "models.py").write_text(code)
    return emjs_without_ray("profile", "models.py", *arguments, cwd=folder, status=status)


def keys_in(folder):
    return [line.rpartition(",")[0] for line in (folder / "profile.csv").read_text().splitlines()]


def set_ups(folder, *arguments):
    (folder / "helper.py").write_text("LOG = 'set-ups'")
    done = profile(folder, REPORTING, *QUICK, *arguments)
    return done, [json.loads(line) for line in (folder / "set-ups").read_text().splitlines()]


@needs_two_cores
def test_each_allocation_and_neighbour_has_its_own_process_cores_and_threads(tmp_path):
    done, seen = set_ups(tmp_path, "--units", "2,1")
    first, second = usable_cores()[:2]
    assert [each[1:] for each in seen] == [
        [1, [first], "1"],
        [1, [second], "1"],
        [2, [first, second], "2"],
    ]
    assert len({pid for pid, *_ in seen}) == 3
    assert not any(psutil.pid_exists(pid) for pid, *_ in seen)
    assert keys_in(tmp_path) == ["app,hardware,units", "detect,box,1", "detect,box,2"]
    factors = read_factors(tmp_path / "factors.csv")
    assert sum(factors.values) == pytest.approx(4, rel=1e-4)
    assert "detect: deadline_ms, input_mb, output_mb, local_ms, local_w" in done.stderr


@needs_two_cores
def test_without_pinning_neighbours_share_the_process(tmp_path):
    _, seen = set_ups(tmp_path, "--units", "600,1000", "--batch", "4", "--no-pin")
    pids, units, cores, _ = zip(*seen, strict=True)
    assert units == (600, 400, 1000)
    assert pids[0] == pids[1] != pids[2]
    assert set(map(tuple, cores)) == {usable_cores()}
    assert keys_in(tmp_path)[:2] == ["app,hardware,units,batch", "detect,box,600,4"]


def test_a_function_that_fails_costs_only_its_own_rows(tmp_path):
    code = (
        "import os\n"
        "def raises(units, batch): return lambda: 1 / 0\n"
        "def crashes(units, batch): os._exit(3)\n"
        "def returns_nothing(units, batch): pass\n"
        "def is_lazy(units, batch): return lambda: (x for x in [1])\n"
    )
    errors = profile(tmp_path, code + FINE, *QUICK, "--units", "1", status=1).stderr
    assert keys_in(tmp_path)[1:] == ["fine,box,1"]
    for text in ("line 2: ZeroDivisionError", "crashed", "return the call", "before its work"):
        assert text in errors
    assert "4 of 5 allocations failed" in errors


def test_a_function_that_hangs_is_ended(tmp_path):
    code = "import time\ndef hangs(units, batch): time.sleep(1000)\n"
    (tmp_path / "models.py").write_text(code)
    source = read_source(tmp_path / "models.py")
    with pytest.raises(ProfilingError, match="did not finish"):
        next(Profiler(source, 1, False, 2, timeout_s=0.5).measure(Allocation("hangs", 1, 1)))
    assert not [p for p in psutil.Process().children() if "sweep.profiling.child" in p.cmdline()]


def test_a_neighbour_that_fails_leaves_the_time_alone(tmp_path):
    code = "def picky(units, batch):\n    assert units > 1\n    return lambda: None\n"
    done = profile(tmp_path, code, *QUICK, "--units", "2,3", "--no-pin")
    assert "timed alone, but not on a busy server: line 2: AssertionError" in done.stderr
    assert keys_in(tmp_path)[1:] == ["picky,box,2", "picky,box,3"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_finished_rows_and_leaves_no_process(tmp_path, number):
    hangs = "def hangs(units, batch):\n    open(f'pid-{os.getpid()}', 'w')\n    time.sleep(1000)\n"
    (tmp_path / "models.py").write_text("import os, time\n" + FINE + hangs)
    process = start("profile", "models.py", *QUICK, "--units", "1", cwd=tmp_path)
    [mark] = wait_until(lambda: list(tmp_path.glob("pid-*")))
    os.kill(process.pid, number)
    assert process.wait(60) == 130
    assert keys_in(tmp_path)[1:] == ["fine,box,1"]
    assert not psutil.pid_exists(int(mark.name.removeprefix("pid-")))


def test_local_measures_the_device(tmp_path):
    (tmp_path / "profile.csv").write_text("app,hardware,units,processing_ms\nfine,box,1,5\n")
    done = profile(tmp_path, FINE, "--local", "--repeats", "2")
    assert keys_in(tmp_path) == ["app,hardware,units,processing_ms", "fine,box,1,5"]
    assert "fine: deadline_ms, input_mb, output_mb, local_w" in done.stderr
    assert not (tmp_path / "factors.csv").exists()


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        (FINE, "--hardware box --units 9999", "asks for 9999 cores"),
        (FINE, "--hardware box --units 0,1", "whole numbers"),
        (FINE, "--hardware box --units 1 --batch 1.5", "whole numbers"),
        (FINE, "--hardware =box --units 1", "begins with a letter"),
        (FINE, "--units 1", "Give --hardware"),
        (FINE, "--hardware box --units 1 -o factors.csv", "is for the factors"),
        (FINE, "--hardware box --units 1 -o models.py/profile.csv", "is not a folder"),
        (FINE, "--local --batch 2", "takes no"),
        (FINE, "--local", "on a server first"),
        ("import absent", "--hardware box --units 1", "line 1: ModuleNotFoundError"),
        ("from os import getcwd", "--hardware box --units 1", "no public function"),
    ],
)
def test_bad_input_is_refused(tmp_path, code, arguments, message):
    assert message in profile(tmp_path, code, *arguments.split(), status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["models.py"]


def test_the_models_are_in_a_python_file(tmp_path):
    (tmp_path / "m.txt").write_text(FINE)
    done = emjs_without_ray("profile", "m.txt", *QUICK, "--units", "1", cwd=tmp_path, status=2)
    assert "m.txt should be a Python file" in done.stderr


def test_only_a_slowdown_of_over_a_tenth_is_doubted():
    alone = Measurement(Allocation("a", 1, 1), [9, 11])
    assert alone.doubt() is None
    assert alone._replace(busy_ms=[10, 12]).doubt() is None
    assert "10.5 % slower" in alone._replace(busy_ms=[10, 12.1]).doubt()


def test_more_units_that_are_slower_are_kept_with_a_warning(tmp_path):
    code = (  # It brings its own clock, on which a call takes 10 ms for each unit.
        "import itertools, time\n"
        "def crowded(units, batch):\n"
        "    time.perf_counter_ns = itertools.count(0, units * 10**7).__next__\n"
        "    return lambda: None\n"
    )
    done = profile(tmp_path, code, *QUICK, "--units", "1,2", "--no-pin")
    assert done.stderr.count("slower than with fewer units") == 1
    assert "crowded (units 2, batch 1) is slower" in done.stderr
    assert "20 ms, against 10 ms with units 1" in done.stderr
    rows = (tmp_path / "profile.csv").read_text().splitlines()
    assert rows[1:] == ["crowded,box,1,10", "crowded,box,2,20"]


def test_an_allocation_is_compared_with_the_quickest_smaller_one_of_its_application_and_batch():
    times_ms = {("a", 1, 1): 30, ("a", 2, 1): 10, ("a", 4, 1): 10.9, ("a", 8, 1): 11.5}
    times_ms |= {("a", 8, 4): 50, ("b", 8, 1): 50}
    [text] = slower_on_more_units([Measurement(Allocation(*k), [v]) for k, v in times_ms.items()])
    assert text.startswith("a (units 8, batch 1) is slower")
    assert "11.5 ms, against 10 ms with units 2" in text


@pytest.mark.parametrize(("units", "others"), [(2, [2, 2, 2]), (3, [3, 2]), (6, [2]), (8, [])])
def test_neighbours_fill_the_server(units, others):
    assert [each.units for each in neighbours_of(Allocation("a", units, 1), 8)] == others
