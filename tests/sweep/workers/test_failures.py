import os

import psutil
import pytest

from sweep import open_sweep
from sweep.workers.memory import spare_bytes
from tests.support.command import QUICK, emjs, emjs_here
from tests.support.shared_ray import emjs_on_ray

UNRULY = """
import ctypes
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from emjs_core import Assignment, OfflineAlgorithm


class Unruly(OfflineAlgorithm):
    how: str = "raises"

    def solve(self, context):
        if self.how == "litters":
            earlier = Path("litter").read_text().split()
            assert not any(map(os.path.exists, earlier))
            Path("litter").write_text(" ".join([*earlier, tempfile.mkdtemp()]))
            if len(earlier) < 2:
                os.kill(os.getpid(), 9)
            return []
        if os.environ.get("MENDED"):
            return []
        if self.how == "hangs":
            ctypes.PyDLL(None).sleep(1000)
        if self.how == "crashes":
            ctypes.string_at(0)
        if self.how == "eats":
            hoard = [b"x" * 2**24 for _ in range(200)]
            ctypes.PyDLL(None).sleep(len(hoard))
        if self.how == "swells":
            threshold = float(os.environ["RAY_memory_usage_threshold"])
            floor = (1 - threshold) * psutil.virtual_memory().total - 2**30
            hoard, end = [], time.monotonic() + 120
            while time.monotonic() < end:
                if psutil.virtual_memory().available > floor:
                    hoard.append(np.ones(2**21))
                else:
                    time.sleep(0.05)
        if self.how == "cheats":
            return [Assignment("j0", ("ap0", 1, 1), ("s0", 8, 1), ("ap0", 1, 1))]
        raise ZeroDivisionError("no luck")
"""
CAUSES = {
    "raises": ("error", "ZeroDivisionError: no luck"),
    "hangs": ("timeout", "time limit of 4 s"),
    "crashes": ("error", "crashed with SIGSEGV"),
    "eats": ("error", "out of memory"),
    "cheats": ("infeasible", "job 'j0'"),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "unruly.py").write_text(UNRULY)
    return tmp_path


def test_each_failure_is_a_row_with_its_cause_and_can_be_retried_alone(folder, capsys):
    command = ["run", *QUICK, "jobsets=2", "output=out", "limits.time_s=4", "limits.memory_mb=900"]
    command += ["algorithms=[lbs,unruly.py,lhjs]", f"params.unruly.how={','.join(CAUSES)}"]
    emjs_on_ray(*command, cwd=folder, status=1)
    rows = open_sweep(folder / "out").table("results").to_pylist()
    good = [row for row in rows if row["algorithm"] != "unruly"]
    assert [row["status"] for row in good] == ["ok"] * 4
    for how, (status, cause) in CAUSES.items():
        failed = [row for row in rows if f'"{how}"' in row["params"]]
        assert [(row["status"], cause in row["error"], row["ratio"]) for row in failed] == [
            (status, True, None)
        ] * 2
    shown = emjs_here("status", folder / "out", capsys=capsys)[1]
    assert all(cause in shown for _, cause in CAUSES.values())

    emjs(*command, "retry_failed=true", cwd=folder, env={"MENDED": "1"})
    again = open_sweep(folder / "out").table("results").to_pylist()
    assert [row["status"] for row in again] == ["ok"] * 14
    assert all(row in again for row in good)


def test_a_run_that_exhausts_the_node_fails_alone(folder):
    """Other tests take and free gigabytes meanwhile: they get room, and the run takes the rest."""
    node = psutil.virtual_memory()
    if spare_bytes() < 10 * 2**30:
        pytest.skip("needs 10 GiB free, so that nothing but Ray's lowered threshold is reached")
    threshold = (node.total - node.available + 8 * 2**30) / node.total
    command = ["run", *QUICK, "jobsets=3", "output=out", "cluster.workers=2", "limits.retries=0"]
    command += ["algorithms=[lbs,unruly.py,lhjs]", "params.unruly.how=swells"]
    emjs(*command, cwd=folder, status=1, env={"RAY_memory_usage_threshold": str(threshold)})
    rows = open_sweep(folder / "out").table("results").to_pylist()
    assert [row["status"] for row in rows if row["algorithm"] != "unruly"] == ["ok"] * 6
    errors = [row["error"] for row in rows if row["algorithm"] == "unruly"]
    assert errors == ["out of memory: it was exhausting the node's memory"] * 3


def test_a_sandboxs_temporary_files_go_when_it_is_killed_and_when_the_sweep_ends(folder):
    (folder / "litter").touch()
    command = ["run", *QUICK, "jobsets=1", "limits.retries=2", "algorithms=[unruly.py]"]
    emjs(*command, "params.unruly.how=litters", "lp.bound=false", cwd=folder)
    assert list(map(os.path.exists, (folder / "litter").read_text().split())) == [False] * 3


def test_a_sweep_in_which_everything_fails_stops_early(folder):
    command = [
        "run",
        *QUICK,
        "jobsets=5000",
        "output=out",
        "algorithms=[unruly.py]",
        "lp.bound=false",
    ]
    assert "no luck" in emjs_on_ray(*command, cwd=folder, status=1).stderr
    trials = open_sweep(folder / "out").table("trials")
    assert 20 <= len(trials) < 5000
    assert trials["bound_mj"].null_count == len(trials)
