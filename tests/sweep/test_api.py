import json
import subprocess
import sys

import pytest

import sweep
from emjs_core import InputError, OnlineAlgorithm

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


UNDER_HYDRA = """
from concurrent.futures import ThreadPoolExecutor
import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
import emjs_core, sweep

class Idle(emjs_core.OfflineAlgorithm):
    def solve(self, context):
        return ()

def state():
    return GlobalHydra.instance().hydra, hydra.version.getbase(), HydraConfig.get().job.name

def use(number):
    small = [f"workload.jobs={5 + number}", "lp.bound=false"]
    assert sweep.make_env(*small).action_space
    here = ["jobsets=1", "cluster=none", "tracking=none", f"output=out{number}"]
    opened = sweep.run(*small, *here, algorithms=Idle)
    assert opened.table("results")["status"].to_pylist() == ["ok"]
    print(opened.manifest["git"]["working_folder"]["commit"])
    return sweep.generate(*small, f"scenario={['small', 'large'][number % 2]}")

@hydra.main(version_base="1.2", config_path=".", config_name="config")
def main(config):
    before = state()
    with ThreadPoolExecutor(3) as pool:
        jobsets = list(pool.map(use, range(3)))
    assert jobsets[2] == sweep.generate("workload.jobs=7", "scenario=small")
    assert state() == before
    assert hydra.compose("config") == config == {"mine": 1}

main()
"""


def test_a_script_runs_its_class_from_threads_under_its_own_hydra(tmp_path):
    def output(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "config.yaml").write_text("mine: 1")
    (tmp_path / "study.py").write_text(UNDER_HYDRA)
    output("git", "init")
    output("git", "-c", "user.name=a", "-c", "user.email=a", "commit", "--allow-empty", "-m", "a")
    assert output(sys.executable, "study.py").count(output("git", "rev-parse", "HEAD").strip()) == 3


class Some(OnlineAlgorithm):
    most: int = 0
    note: str = ""

    def release(self, now, jobs):
        for job in jobs[: self.most]:
            if placement := self.timetable.cheapest(job):
                yield self.timetable.book(placement)


def test_a_search_varies_one_parameter_of_an_object_and_keeps_the_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = "workload.jobs=6", "jobsets=2", "lp.bound=false", "cluster=none", "tracking=none"
    mine = Some(note="a, 'b' \"c\"")
    ranges = "params.some.most=0,5", "output=out"
    found = sweep.optimize(*small, *ranges, maximize="saved_energy_mj", algorithms=mine)
    assert found["best"]
    stored = map(json.loads, set(sweep.open_sweep("out").table("results")["params"].to_pylist()))
    assert {(each["most"], each["note"]) for each in stored} == {(0, mine.note), (5, mine.note)}


@pytest.mark.parametrize(
    ("overrides", "algorithms", "message"),
    [
        (["algorithms=[lbs]"], ["lbs"], "both as an override and as an argument"),
        ([], [Some(most=1), Some(most=2)], "algorithms has some 2 times"),
        ([], [len], "should be a name, a path"),
        ([], [Some(note={1})], "holds a set"),
    ],
)
def test_wrong_plugins_are_explained(tmp_path, monkeypatch, overrides, algorithms, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        sweep.run(*overrides, algorithms=algorithms)
