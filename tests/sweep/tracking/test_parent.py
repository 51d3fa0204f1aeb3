import html
import json
import math
import re
from pathlib import Path

import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.tracking.tracker import Tracker, settings_of
from tests.support.command import emjs_here, emjs_without_ray
from tests.support.sweeps import copied_project
from tests.support.tracking import runs_in


def test_only_computing_moves_the_end_time(finished, tmp_path, capsys):
    def end_time():
        _, [parent], _ = runs_in(f"sqlite:///{tmp_path}/results/mlflow.db")
        return parent.info.end_time

    copied_project(finished, tmp_path)
    ended = end_time()
    assert emjs_here("track", tmp_path / "out", capsys=capsys)[0] == 0
    assert end_time() == ended
    sweep = open_sweep(tmp_path / "out")
    with Tracker(sweep.folder, settings_of(sweep)) as tracker:
        tracker.follow()
        assert tracker.finish("FINISHED")
    assert end_time() > ended


def parent_in(folder):
    """Return a client, the only parent run, and the text of its description."""
    client, [parent], _ = runs_in(f"sqlite:///{folder}/results/mlflow.db")
    return client, parent, html.unescape(parent.data.tags.get("mlflow.note.content", ""))


def test_it_says_what_is_planned_and_leads_with_what_is_realized(tmp_path):
    command = ["run", "workload.jobs=30", "jobsets=2", "algorithms=[lbs,edf]", "output=out"]
    emjs_without_ray(*command, cwd=tmp_path)
    _, parent, description = parent_in(tmp_path)
    assert "as planned: no run was executed" in description
    planned = parent.data.metrics["ratio_mean.lbs"]

    emjs_without_ray(*command, "execution=noisy", "execution.draws=2", cwd=tmp_path)
    client, parent, description = parent_in(tmp_path)
    executed = load_runs(open_sweep(tmp_path / "out")).executed
    ratios = executed["realized_energy_mj"] / executed["bound_mj"]
    realized = ratios.groupby(executed["algorithm"]).mean().to_dict()
    for name, mean in realized.items():
        assert parent.data.metrics[f"executed.realized_ratio_mean.{name}"] == pytest.approx(mean)
    assert parent.data.metrics["ratio_mean.lbs"] == planned > realized["lbs"]
    assert description.startswith(max(realized, key=realized.get))
    assert "ratio_mean.ALGORITHM are as planned" in description

    client.set_tag(parent.info.run_id, "mlflow.note.content", "Mine.")
    emjs_without_ray("track", "out", cwd=tmp_path)
    assert parent_in(tmp_path)[2] == "Mine."


def test_a_search_shows_its_winner_and_cost_until_one_finds_none(tmp_path):
    (tmp_path / "kinds.csv").write_text("hardware,price\nrtx3090,1500\n")
    command = ["optimize", "workload.jobs=10", "jobsets=2", "algorithms=[edf]", "lp.bound=false"]
    command += ["scenario.fleet.rtx3090=1,2", "scenario.hardware=kinds.csv", "output=out"]
    command += ["--minimize", "cost", "--json", "--require"]
    facts = json.loads(emjs_without_ray(*command, "saved_energy_mj>=0", cwd=tmp_path).stdout)
    _, parent, description = parent_in(tmp_path)
    assert description.startswith("Buy 1 rtx3090 server, for 1,500")
    assert json.loads(parent.data.tags["emjs.winner"]) == {"scenario.fleet.rtx3090": 1}
    assert parent.data.metrics["winner.cost"] == 1500
    saved = facts["fresh"]["measures"]["saved_energy_mj"]["mean"]
    assert parent.data.metrics["winner.saved_energy_mj_mean"] == saved

    emjs_without_ray(*command, "saved_energy_mj>=1e12", cwd=tmp_path, status=1)
    _, parent, description = parent_in(tmp_path)
    assert description.startswith("There is no winner")
    assert "emjs.winner" not in parent.data.tags
    assert math.isnan(parent.data.metrics["winner.cost"])


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A project with a report, and the folder of its parent run's artifacts."""
    folder = tmp_path_factory.mktemp("reported")
    settings = ["workload.jobs=10", "jobsets=2", "algorithms=[lbs,edf]", "output=out"]
    emjs_without_ray("run", *settings, cwd=folder)
    emjs_without_ray("report", "out", cwd=folder)
    return folder, Path(parent_in(folder)[1].info.artifact_uri.removeprefix("file://"))


def test_its_report_names_files_that_it_has_and_links_to_none(reported):
    folder, artifacts = reported
    linked = re.findall('href="(report/[^"]*)"', (folder / "out/report.html").read_text())
    page = (artifacts / "report.html").read_text()
    assert linked
    assert not re.search('<a href="[^#]', page)
    for path in linked:
        assert f"<code>{path}</code>" in page
        assert (artifacts / path).read_bytes() == (folder / "out" / path).read_bytes()


def test_a_trimmed_report_elsewhere_leaves_its_report_whole(reported):
    folder, artifacts = reported
    whole = (artifacts / "report.html").read_bytes()
    emjs_without_ray("report", "out", "--algorithms", "lbs", "-o", "paper", cwd=folder)
    assert (artifacts / "report.html").read_bytes() == whole
