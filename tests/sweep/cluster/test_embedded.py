import subprocess
import sys

FAILING_START = """
import os
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
import ray
from sweep.cli.main import main
def time_out(**_):
    raise Exception("The current node timed out during startup.")
ray.init = time_out
main()
"""


def test_a_ray_that_does_not_start_is_an_error_with_its_cause(tmp_path):
    words = ["run", "workload.jobs=10", "algorithms=[lbs]", "lp.bound=false", "tracking=none"]
    command = [sys.executable, "-c", FAILING_START, *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "Ray did not start" in done.stderr
    assert "timed out during startup" in done.stderr
    assert "Traceback" not in done.stderr
