import pytest

from emjs_core.lp.relaxation import LpSettings
from sweep.config.grid import expand
from sweep.plan.backlog import Backlog, Stored
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.plan.work import WorkSettings
from sweep.store.tables.packing import pack, unpack
from sweep.workers.trial import run_trial
from tests.support.jobsets import job, street


@pytest.mark.parametrize(("store_jobs", "listed"), [(True, ["a"]), (False, [])])
def test_jobs_are_listed_unless_that_is_turned_off(tmp_path, monkeypatch, store_jobs, listed):
    monkeypatch.chdir(tmp_path)
    street(job("a")).save("one.json")
    plan = Plan(expand(["inputs=one.json", "algorithms=[lbs]"]))
    [work] = Backlog(plan, Stored())
    Inputs(plan).attach(work)
    settings = WorkSettings(LpSettings(), False, False, None, None, 0, store_jobs)
    rows = unpack([pack([stage.rows for stage in run_trial(work, settings, {})])])
    assert rows["jobs"]["job"].to_pylist() == listed
    assert rows["assignments"]["saving_mj"][0] == rows["results"]["saved_energy_mj"][0]
