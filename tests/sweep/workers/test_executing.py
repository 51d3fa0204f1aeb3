from dataclasses import replace

from emjs_core.lp.relaxation import LpSettings
from sweep.config.grid import expand
from sweep.plan.backlog import Backlog, Stored
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.plan.work import TrialFacts, WorkSettings
from sweep.store.tables.packing import pack, unpack
from sweep.workers.sandbox import Sandbox
from tests.support.jobsets import job, street

CRASH = """
import os
from emjs_core import OnlineAlgorithm

class Crash(OnlineAlgorithm):
    def release(self, now, jobs):
        os._exit(3)
"""
SLOW = """
import time
from emjs_core import OnlineAlgorithm
from emjs_core.support import progress

progress.LOG_EVERY_S = 0

class Slow(OnlineAlgorithm):
    def release(self, now, jobs):
        time.sleep(1.1)
        return []
"""


def test_a_crash_costs_no_other_runs_executions_and_their_failure_is_told(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    street(job("a")).save("one.json")
    (tmp_path / "crash.py").write_text(CRASH)
    plan = Plan(expand(["inputs=one.json", "algorithms=[lbs,crash.py]", "execution=noisy"]))
    [work], sandbox = Backlog(plan, Stored()), Sandbox()
    Inputs(plan).attach(work)
    settings = WorkSettings(LpSettings(), False, False, None, None, 0)
    other = TrialFacts(None, "another jobset")
    stored = replace(work, variants=(), known=other, schedules={work.variants[0].key: ()})
    try:
        rows = unpack([pack([stage.rows for stage in sandbox.run(work, settings, bytes)])])
        [failed] = sandbox.run(stored, settings, bytes)
    finally:
        sandbox.close()
    assert rows["results"]["status"].to_pylist() == ["ok", "error"]
    assert rows["executions"]["algorithm"].to_pylist() == ["lbs"] * 20
    assert rows["executions"]["realized_ratio"].null_count == 20
    assert "the jobset differs" in failed.execution_error


def test_a_sandbox_that_outlasts_a_plan_takes_the_next_plans_files(tmp_path, monkeypatch):
    """The rounds of a search share their workers."""
    monkeypatch.chdir(tmp_path)
    settings, sandbox, sites = (
        WorkSettings(LpSettings(), False, False, None, None, 0),
        Sandbox(),
        [],
    )
    (tmp_path / "users.csv").write_text("x,y\n410,0\n420,0\n")
    (tmp_path / "one.csv").write_text("x,y,servers\n400,0,1\n")
    (tmp_path / "two.csv").write_text("x,y,servers\n400,0,1\n600,0,1\n")
    try:
        for name in ("one.csv", "two.csv"):
            own = [f"scenario.sites={name}", "scenario.trace=users.csv", "workload.jobs=2"]
            plan = Plan(expand([*own, "jobsets=1", "algorithms=[lbs]"]))
            [work], inputs = Backlog(plan, Stored()), Inputs(plan)
            inputs.attach(work)
            stages = sandbox.run(work, settings, dict(inputs.shared()).__getitem__)
            trials = unpack([pack([stage.rows for stage in stages])])["trials"]
            sites += trials["scenario.access_points"].to_pylist()
    finally:
        sandbox.close()
    assert sites == [1, 2]


def test_a_sandbox_passes_on_its_trials_progress(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    street(job("a")).save("one.json")
    (tmp_path / "slow.py").write_text(SLOW)
    plan = Plan(expand(["inputs=one.json", "algorithms=[slow.py]"]))
    [work], sandbox = Backlog(plan, Stored()), Sandbox()
    Inputs(plan).attach(work)
    settings = WorkSettings(LpSettings(), False, False, None, None, 0)
    try:
        list(sandbox.run(work, settings, bytes))
    finally:
        sandbox.close()
    assert f"Trial {work.trial.id}: deciding 8%" in capfd.readouterr().err
