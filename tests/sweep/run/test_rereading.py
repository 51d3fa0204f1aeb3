import json
import pickle
import shutil
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest

from emjs_core.lp.relaxation import LpSettings
from emjs_core.reading.traces import trace
from emjs_core.scenario.workloads import replay
from sweep import open_sweep
from sweep.analysis.replay.stored_trial import stored_trial
from sweep.plan.work import WorkSettings
from sweep.run import driver
from sweep.run.launching import Launch
from sweep.store.folder.folder import Folder
from sweep.store.tables.packing import pack, unpack
from sweep.store.tables.segments import SegmentWriter
from sweep.workers.trial import run_trial
from tests.support.command import emjs_here
from tests.support.sweeps import contents

CLEAN = "time,id,x,y\n" + "".join(
    f"{t},{name},{600 + 10 * t},{500 + 90 * row}\n"
    for row, name in enumerate("abc")
    for t in range(9)
)
DIRTY = CLEAN.replace("4,a,640,500", "4,a,-9999,-9999")
SWEEP = ["scenario.trace=t.csv", "workload.jobs=2", "jobsets=2", "tracking=none", "output=out"]


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Store a sweep's trials without Ray, as a version that repairs nothing would have."""
    monkeypatch.chdir(tmp_path)

    def compute(_driver, backlog, inputs, _limits):
        shared = {key: pickle.loads(data) for key, data in inputs.shared()}
        settings, rows = WorkSettings(LpSettings(), False, False, None, None, 0), []
        for work in backlog:
            inputs.attach(work)
            rows += [stage.rows for stage in run_trial(work, settings, shared)]
        writer = SegmentWriter(Folder("out"))
        writer.add(unpack([pack(rows)]))
        writer.save()
        raise KeyboardInterrupt

    def store(text, *overrides):
        Path("t.csv").write_text(text)
        with monkeypatch.context() as patch:
            patch.setattr(trace, "remote_markers", lambda points, _: np.zeros(len(points), bool))
            patch.setattr(trace, "unreachable", lambda log, **_: np.zeros(len(log.device), bool))
            patch.setattr(replay, "_piles_up", lambda *_: False)
            patch.setattr(driver.Driver, "_compute", compute)
            with pytest.raises(KeyboardInterrupt):
                Launch.checked([*(overrides or SWEEP), "algorithms=[lbs]"], None).run()
        manifest = json.loads(Path("out/manifest.json").read_text())
        del manifest["reading_version"]
        Path("out/manifest.json").write_text(json.dumps(manifest))

    return store


@pytest.mark.parametrize("more", ["seed=0", "seed=5"])
def test_a_sweep_that_is_read_differently_opens_but_does_not_grow(store, more, capsys):
    store(DIRTY)
    before = contents(Path("out")) | {Path("out/.lock"): ANY}
    for command in (["run", *SWEEP, more], ["show", "out", "-o", "trial.png"]):
        status, _, errors = emjs_here(*command, capsys=capsys)
        assert status == 2
        assert "reads t.csv differently" in errors
        assert f"{trace.LOST}: 1" in errors.partition("error:")[2]
    assert contents(Path("out")) == before
    assert open_sweep("out").table("results")["status"].to_pylist() == ["ok", "ok"]


def test_a_sweep_that_is_read_alike_goes_on_and_records_its_repairs(store, capsys):
    store(CLEAN + "4,a,640,500\n")
    status, _, errors = emjs_here("run", *SWEEP, "algorithms=[lbs]", capsys=capsys)
    assert status == 0
    assert "Read t.csv: 3 devices over 8 s at 10 m/s" in errors
    assert open_sweep("out").manifest["repairs"] == {"t.csv": {trace.MERGED: 1}}


LOG = ["workload.arrivals=t.csv", "jobsets=2", "tracking=none", "output=out"]


def test_a_sweep_of_piled_up_requests_neither_grows_nor_joins_a_newer_one(store, capsys):
    store("time\n0\n1\n", *LOG, "seed=1")
    assert emjs_here("run", *LOG, "seed=1", "algorithms=[lbs]", capsys=capsys)[0] == 0
    shutil.move("out", "newer")
    store("time\n0\n0\n1\n", *LOG)
    for command in (["run", *LOG, "jobsets=3"], ["merge", "out", "newer", "-o", "both"]):
        status, _, errors = emjs_here(*command, capsys=capsys)
        assert status == 2
        assert "reads t.csv differently" in errors
        assert "spread over the clock's resolution of 1 s" in errors.partition("error:")[2]


def test_the_accounts_and_the_start_are_stored_and_survive_a_merge(store, capsys):
    for name, start in (("a", "1"), ("b", "busiest")):
        part = [f"workload.arrivals_start_s={start}", "workload.duration_s=1"]
        store("time\n0\n1.25\n3.5\n3.75\n", *LOG, *part)
        shutil.move("out", name)
    assert emjs_here("merge", "a", "b", "-o", "both", capsys=capsys)[0] == 0
    both = open_sweep("both")
    accounts = [(a["key"], a["file"], a["kept"], a["rows"]) for a in both.manifest["accounts"]]
    assert accounts == [("workload.arrivals", "t.csv", kept, 4) for kept in (1, 2)]
    rows = both.table("trials").to_pylist()
    starts = {row["workload.arrivals_start_s"]: row["jobs"] for row in rows}
    assert starts == {"1": 1, "busiest": 2}
    assert all(len(stored_trial(both, row["trial_id"]).jobset.jobs) == row["jobs"] for row in rows)
