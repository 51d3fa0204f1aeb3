import subprocess
import sys

import pytest

from sweep import open_sweep

pytestmark = pytest.mark.ray_or_browser

NEVER_STARTS = """
def time_out(**_):
    raise Exception("The current node timed out during startup.")
ray.init = time_out
"""
STARTS_AT_THE_SECOND_TRY = """
import psutil
from ray._private import services

get_node, first, programs = services.get_node, [], set()
def time_out_once(*arguments):
    if not first:
        words = [word for each in psutil.Process().children() for word in each.cmdline()]
        programs.update(map(os.path.basename, words))
        first.extend(each for each in psutil.Process().children() if "--log" in str(each.cmdline()))
        raise Exception("The current node timed out during startup.")
    assert len(first) > 2 and "log_monitor.py" in programs
    assert not {"monitor.py", "dashboard.py"} & programs
    assert not [each for each in first if each.is_running() and each.status() != "zombie"]
    return get_node(*arguments)
services.get_node = time_out_once
"""


def run_with(fault, folder):
    code = "import os\nos.environ['RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER'] = '0'\n"
    code += f"import ray\n{fault}\nimport sweep.__main__"
    words = ["run", "workload.jobs=10", "jobsets=1", "algorithms=[lbs]", "lp.bound=false"]
    command = [sys.executable, "-c", code, *words, "tracking=none", "output=out"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_a_ray_that_does_not_start_is_an_error_with_its_cause(tmp_path):
    done = run_with(NEVER_STARTS, tmp_path)
    assert done.returncode == 2
    assert "Ray did not start on this machine" in done.stderr
    assert "cluster=none" in done.stderr
    assert "timed out during startup" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_failed_start_is_cleared_away_and_tried_again(tmp_path):
    done = run_with(STARTS_AT_THE_SECOND_TRY, tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Trying again") == 1
    assert open_sweep(tmp_path / "out").table("results")["status"].to_pylist() == ["ok"]
