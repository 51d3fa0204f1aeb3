import json
import shlex

import pytest
import ray

from sweep import open_sweep
from sweep.config.grid import expand
from sweep.plan.backlog import Backlog, Stored
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.run import learning
from sweep.run.backends.on_ray import RayBackend
from sweep.run.signals import Interruption
from sweep.store.folder.folder import Folder
from tests.support.command import emjs_here
from tests.support.shared_ray import emjs_on_ray
from tests.support.trials import rows_of

SPARSE = ["workload=poisson", "workload.rate_per_s=2", "workload.duration_s=20", "jobsets=1"]
SPARSE += ["algorithms=[lbs,priced]", "margin.slack_ms=0,60,0", "objective=energy,energy,jobs"]
SPARSE += ["paired=[margin.slack_ms,objective]", "tracking=none", "output=out"]


@pytest.fixture(scope="module")
def sparse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sparse")
    emjs_on_ray("run", *SPARSE, cwd=folder)
    return folder / "out"


def test_a_training_jobset_in_which_no_job_survives_the_margin_stops_nothing(sparse):
    assert open_sweep(sparse).table("results")["status"].to_pylist() == ["ok"] * 6


@pytest.mark.parametrize("label", ["priced", "priced slack_ms=60", "priced objective=jobs"])
def test_the_printed_command_repeats_a_row_that_used_learned_prices(
    sparse, tmp_path, capsys, label
):
    showing = ["show", sparse, "-a", label, "--export", tmp_path, "-o", tmp_path / "a.png"]
    printed = emjs_here(*showing, capsys=capsys)[2]
    command = shlex.split(printed.partition("To repeat this run: emjs")[2].splitlines()[0])
    _, output, warnings = emjs_here(*command, "--json", capsys=capsys)
    stored = json.loads((tmp_path / "schedule.json").read_text())["saved_energy_mj"]
    assert (json.loads(output)["saved_energy_mj"], warnings) == (stored, "")
    unlearned = ["solve", tmp_path / "jobset.json", "-a", "priced", "-p", "training=24"]
    assert "training has no effect" in emjs_here(*unlearned, capsys=capsys)[2]


def test_a_failure_to_learn_fails_only_the_runs_that_need_it(tmp_path, monkeypatch):
    def fail(_):
        raise ray.exceptions.WorkerCrashedError

    class Task:
        def remote(self, *_):
            return "task"

    monkeypatch.setattr(ray, "remote", lambda **_: lambda _: Task())
    monkeypatch.setattr(ray, "wait", lambda tasks, timeout: (tasks, []))
    monkeypatch.setattr(ray, "get", fail)
    inputs = Inputs(Plan(expand(["workload.jobs=10", "jobsets=1", "algorithms=[priced,lbs]"])))
    [work] = backlog = Backlog(inputs.plan, Stored())
    learned = learning.LearnedPrices(Folder(str(tmp_path)), backlog)
    learned.learn(inputs.key_by_point, RayBackend(None, Interruption()))
    learned.attach(work)
    priced, lbs = rows_of(inputs, work)["results"].to_pylist()
    assert (priced["status"], lbs["status"]) == ("error", "ok")
    assert "prices cannot be learned" in priced["error"]
