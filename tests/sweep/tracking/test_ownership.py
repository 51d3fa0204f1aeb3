import json
import os
import shutil

import pytest

from sweep import open_sweep
from sweep.tracking.location import sqlite_uri
from sweep.tracking.relocation import store_of
from tests.support.command import emjs_here
from tests.support.servers import free_port
from tests.support.tracking import runs_in


def runs_of(project):
    return runs_in(sqlite_uri(project / "results/mlflow.db"))


def facts(runs):
    return {run.info.run_id: run.to_dictionary() for run in runs}


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """The finished project, as if it was moved from a folder that is gone."""
    project = shutil.copytree(finished, tmp_path / "moved")
    manifest = project / "out/manifest.json"
    manifest.write_text(manifest.read_text().replace(str(finished), str(tmp_path / "gone")))
    monkeypatch.chdir(tmp_path)
    return project


def track(*arguments, capsys):
    status, _, error = emjs_here("track", *arguments, capsys=capsys)
    assert not status, error


def test_a_copy_gets_runs_of_its_own_and_a_moved_folder_keeps_them(project, capsys):
    track(project / "out", capsys=capsys)
    _, [parent], children = runs_of(project)
    original = facts([parent, *children])
    track(shutil.copytree(project / "out", project / "copy"), capsys=capsys)
    _, parents, children = runs_of(project)
    both = facts(parents + children)
    assert (len(parents), len(children)) == (2, 12)
    assert {run_id: both[run_id] for run_id in original} == original

    track((project / "copy").rename(project / "renamed"), capsys=capsys)
    _, parents, children = runs_of(project)
    assert facts(parents + children).keys() == both.keys()
    outputs = {run.data.tags["emjs.output"] for run in parents}
    assert outputs == {str(project / "out"), str(project / "renamed")}


def test_a_moved_project_keeps_its_store_even_with_a_percent_sign(tmp_path, finished, capsys):
    first = tmp_path / "my%20runs"
    shutil.copytree(finished / "out", first / "out")
    manifest = json.loads((first / "out/manifest.json").read_text())
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(first)
        manifest["config"]["tracking"]["uri"] = None
        (first / "out/manifest.json").write_text(json.dumps(manifest))
        track("out", capsys=capsys)
        manifest["config"]["tracking"]["uri"] = store_of(open_sweep("out"))
        (first / "out/manifest.json").write_text(json.dumps(manifest))
    assert os.listdir(tmp_path) == ["my%20runs"]

    moved, served = first.rename(tmp_path / "moved"), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "execve", lambda _, command, environment: served.update(environment))
        emjs_here("ui", moved / "out", "--port", free_port(), capsys=capsys)
    client, [parent], children = runs_in(served["MLFLOW_BACKEND_STORE_URI"])
    assert "manifest.json" in {each.path for each in client.list_artifacts(parent.info.run_id)}
    track(moved / "out", capsys=capsys)
    assert os.listdir(tmp_path) == ["moved"]
    assert facts(runs_of(moved)[2]) == facts(children)


def test_deleted_parents_and_experiments_come_back_without_doubles(project, capsys):
    client, [parent], children = runs_of(project)
    client.log_metric(children[0].info.run_id, "outdated", 1)  # Its run will be replaced.
    client.delete_run(parent.info.run_id)
    for _ in range(2):
        track(project / "out", capsys=capsys)
        _, [restored], children = runs_of(project)
        assert restored.info.run_id == parent.info.run_id
        assert [run.data.tags["mlflow.parentRunId"] for run in children] == [parent.info.run_id] * 6
        assert not any("outdated" in run.data.metrics for run in children)
        client.delete_experiment(parent.info.experiment_id)
