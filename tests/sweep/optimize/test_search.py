"""Whole searches. One process runs them all, on one Ray."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from emjs_core import InputError
from sweep import open_sweep, optimize
from sweep.report.page.document import build_report
from tests.support.command import assert_same_tables
from tests.support.jobsets import ROOT

SEARCHES = """
import contextlib, io, json, os, signal, sys
from sweep.cli.main import app
from sweep.config.schema import Cluster
from sweep.run import driver

def interrupt_at_third_round(self, *arguments, run=driver.Driver.run, rounds=[]):
    rounds += [self] * ("output=resumed" in self._entry["command"])
    if len(rounds) == 3 and rounds[-1] is self:
        os.kill(os.getpid(), signal.SIGTERM)
    return run(self, *arguments)

driver.Driver.run = interrupt_at_third_round
ends = {}
with driver.connected(Cluster(address=None, workers=2)):
    driver.connected = contextlib.nullcontext
    for name, arguments in json.loads(sys.argv[1]).items():
        with contextlib.redirect_stdout(io.StringIO()) as output:
            ends[name] = app(arguments, standalone_mode=False), output.getvalue()
open("ends.json", "w").write(json.dumps(ends))
"""
PICKY = """
from emjs_core import OnlineAlgorithm

print("imported")


class Picky(OnlineAlgorithm):
    '''Offloads the jobs whose input lies between two sizes.'''

    least: float = 0.0
    most: float = 9.0
    fragile: bool = False

    def release(self, now, jobs):
        if self.fragile and jobs and len(jobs) > 1 and now % 8 == 0:
            raise ValueError("too many")
        for job in jobs:
            if self.least <= job.input_mb <= self.most and (found := self.timetable.cheapest(job)):
                yield self.timetable.book(found)
"""
SMALL = ["optimize", "workload.jobs=20", "jobsets=4", "lp.bound=false", "tracking=none"]
PICKED = [*SMALL, "algorithms=[picky.py]", "--maximize", "saved_energy_mj", "--json"]
TUNING = [*PICKED, "params.picky.least=interval(0,0.6)", "--budget", "16"]
TUNING += ["params.picky.most=tag(log,interval(0.2,2))"]
SIZING = [*SMALL, "algorithms=[lbs]", "--minimize", "scenario.servers", "--require"]


def documented(page):
    text = (ROOT / page).read_text().replace("\\\n", "")
    return shlex.split(re.search("^emjs (optimize .*)", text, re.MULTILINE)[1])


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("searches")
    (folder / "picky.py").write_text(PICKY)
    for path in (ROOT / "examples/plan").glob("*.csv"):
        shutil.copy(path, folder)
    shrunk = ["jobsets=2", "workload.duration_s=0.4", "execution.draws=2", "--json"]
    shrunk += ["scenario.fleet.small=0,4,12", "scenario.fleet.large=0,4"]
    noise = ["execution=noisy", "execution.processing_cv=0,0.5", "execution.transfer_cv=0"]
    commands = {
        "manual": [*documented("docs/guides/plan-a-network.md"), *shrunk],
        "tuned": [*TUNING, "output=tuned"],
        "interrupted": [*TUNING, "output=resumed", "cluster.workers=1"],
        "resumed": [*TUNING, "output=resumed", "cluster.workers=1"],
        "again": [*TUNING, "output=resumed"],
        "fragile": [*PICKED, "params.picky.fragile=true,false", "jobsets=12", "output=fragile"],
        "unmet": [*SIZING, "offloaded_share>0.99", "scenario.servers=1,2", "output=unmet"],
        "noise": [*SMALL, "algorithms=[lbs]", *noise, "--minimize", "miss_share", "--json"],
    }
    done = subprocess.run(
        [sys.executable, "-c", SEARCHES, json.dumps(commands)],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return folder, json.loads((folder / "ends.json").read_text())


def facts_of(ran, name, status=0):
    assert ran[1][name][0] == status
    return json.loads(ran[1][name][1])


def test_the_manual_plans_a_network_and_confirms_it_on_other_jobsets(ran):
    facts = facts_of(ran, "manual")
    small, large = (facts["best"][f"scenario.fleet.{kind}"] for kind in ("small", "large"))
    cost = facts["network"]["cost"]
    assert facts["confirmed"]
    assert 0 < facts["least_possible"] <= cost == 1500 * small + 4000 * large
    assert all(p["verdict"] != "meets" for p in facts["points"] if (p["cost"] or 0) < cost)
    assert len(facts["requirements"]) == 3 * 2 * 2
    assert all(each["fresh"] and each["mean"] >= 0.95 for each in facts["requirements"])
    sql = "SELECT count(DISTINCT sweep_seed) AS uses FROM trials GROUP BY seed"
    assert set(open_sweep(ran[0] / "results/plan").query(sql)["uses"].to_pylist()) == {1}


def test_a_search_is_one_command_with_mlflow_runs_and_a_report(ran):
    from mlflow import MlflowClient

    sweep = open_sweep(ran[0] / "results/plan")
    [command] = sweep.manifest["commands"]
    assert command["optimize"] == facts_of(ran, "manual")
    assert command["trials"] == len(sweep.table("trials"))
    client = MlflowClient(sweep.manifest["config"]["tracking"]["uri"])
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    assert len(runs) > len(command["optimize"]["points"])
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert (
        f"for {command['optimize']['network']['cost']:,.0f} in all".encode()
        in build_report(sweep)["report.html"]
    )


def test_a_users_algorithm_is_tuned_over_two_parameters(ran):
    facts, sweep = facts_of(ran, "tuned"), open_sweep(ran[0] / "tuned")
    sql = """SELECT params, avg(saved_energy_mj) AS saved FROM results JOIN trials USING (trial_id)
        WHERE sweep_seed = 0 GROUP BY ALL"""
    saved = {row["params"]: row["saved"] for row in sweep.query(sql).to_pylist()}
    best = {key.removeprefix("params.picky."): value for key, value in facts["best"].items()}
    [won] = [mean for key, mean in saved.items() if best.items() <= json.loads(key).items()]
    assert (len(saved), facts["method"]) == (16, "tpe")
    assert won == pytest.approx(max(saved.values()))
    assert won > 2 * min(saved.values())


def test_an_interrupted_search_resumes_on_other_workers_and_computes_nothing_twice(ran):
    assert ran[1]["interrupted"] == [143, ""]
    assert facts_of(ran, "resumed")["best"] == facts_of(ran, "tuned")["best"]
    assert facts_of(ran, "again") == facts_of(ran, "resumed")
    resumed = open_sweep(ran[0] / "resumed")
    assert_same_tables(resumed, open_sweep(ran[0] / "tuned"))
    # Two rounds and the fresh jobsets remained, of four trials each.
    assert [each["trials"] for each in resumed.manifest["commands"]][1:] == [12, 0]


def test_a_point_whose_runs_partly_fail_has_no_mean(ran):
    facts = facts_of(ran, "fragile", status=1)
    assert facts["best"] == {"params.picky.fragile": False}
    assert 0 < facts["points"][0]["failed"] < 12
    assert facts["points"][0]["measures"] == {}


def test_an_unmet_requirement_gives_the_closest_point(ran):
    status, output = ran[1]["unmet"]
    assert status == 1
    assert "None of 2 points meets offloaded_share>0.99. The closest: scenario.servers=2" in output


def test_each_point_is_measured_under_its_own_noise(ran):
    calm, noisy = (p["measures"]["miss_share"]["mean"] for p in facts_of(ran, "noise")["points"])
    assert calm == 0 < noisy


def test_python_gets_what_the_command_prints(ran, monkeypatch):
    monkeypatch.chdir(ran[0])
    noise = ["execution=noisy", "execution.processing_cv=0,0.5", "execution.transfer_cv=0"]
    overrides = [*SMALL[1:], "algorithms=[lbs]", *noise]
    assert optimize(*overrides, minimize="miss_share") == facts_of(ran, "noise")
    with pytest.raises(InputError, match="is a fraction"):
        optimize(*overrides, minimize="miss_share", require="served_share>=80")
