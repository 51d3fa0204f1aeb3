import subprocess
import sys

import pytest

import sweep
from emjs_core import InputError

CALLER = """
import os, signal
import sweep
from sweep.cluster.connection import connected
from sweep.config.schema import Cluster

def state():
    return dict(os.environ), [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)]

with connected(Cluster(address=None, workers=1)):
    import ray

    kept, before = ray.put("mine"), state()
    quick = ["workload.jobs=12", "algorithms=[lbs]", "tracking=none", "cluster.workers=1"]
    first, again = (sweep.run(*quick, "jobsets=2") for _ in range(2))
    assert len(first.table("results")) == len(again.table("results")) == 2
    assert state() == before
    assert ray.get(kept) == "mine"
"""


@pytest.mark.ray_or_browser
def test_run_leaves_the_callers_ray_signals_and_environment_alone(tmp_path):
    command = [sys.executable, "-c", CALLER]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert "2 trials, 2 done, 0 to run" in done.stderr


def test_run_raises_on_bad_input():
    with pytest.raises(InputError, match=r"Did you mean 'workload\.jobs'"):
        sweep.run("workload.job=12")
    with pytest.raises(InputError, match="should be a string"):
        sweep.run(["workload.jobs=12"])
