import shutil

from emjs_core.algorithms import registry
from sweep import open_sweep
from tests.support.command import emjs_here
from tests.support.jobsets import ROOT


def test_the_executions_of_stale_runs_are_held_and_would_be_set_aside(
    tmp_path, monkeypatch, capsys
):
    folder = shutil.copytree(ROOT / "tests/fixtures/sweep-v2", tmp_path / "old")
    monkeypatch.setattr(type(registry.create("lbs")), "version", 99)
    old = open_sweep(folder)
    command = old.manifest["commands"][0]["command"][1:]
    plan = emjs_here(*command, f"output={folder}", "--dry-run", capsys=capsys)[1]
    assert "2 stale results of lbs" in plan
    assert f"holds: 2 trials, 6 runs and {len(old.table('executions'))} executions" in plan
    assert "executions of runs that do not stay" in plan
