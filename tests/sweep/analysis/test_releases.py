"""Profiles that differ in their deadlines release a window's jobs at other times."""

import pytest

from sweep.analysis.runs import load_runs
from sweep.analysis.summary import caveats, planned_summary
from sweep.config.grid import expand
from sweep.plan.announcing import announce
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.report.page.topics.keys import key_items
from tests.support.trials import swept_here

SWEEP = ["common_jobs=true", "algorithms=[lbs]", "jobsets=2", "lp.bound=false"]
WINDOW = ["workload.jobs=8"]
TRAFFIC = ["workload=poisson", "workload.duration_s=0.02"]
PROFILES = {"base": (10, 80), "later": (10, 120), "slower": (20, 80)}


@pytest.mark.parametrize(
    ("overrides", "moved"),
    [
        (["scenario.profile=base.csv,later.csv", *WINDOW], True),
        (["scenario.profile=base.csv,slower.csv", *WINDOW], False),
        (["scenario.profile=base.csv,later.csv", *TRAFFIC], False),
        (["scenario.profile=base.csv", "scenario.deadline_scale=1,1.5", *WINDOW], False),
    ],
)
def test_the_run_and_its_summary_say_when_releases_moved(
    overrides, moved, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for name, (ms, deadline_ms) in PROFILES.items():
        (tmp_path / f"{name}.csv").write_text(
            f"app,hardware,units,processing_ms,deadline_ms\nvgg16,card,1,{ms},{deadline_ms}\n"
        )
    announce(Inputs(Plan(expand([*SWEEP, *overrides]))))
    assert ("scenario.deadline_scale" in capsys.readouterr().err) == moved
    runs = load_runs(swept_here(tmp_path / "out", *SWEEP, *overrides))
    assert ("scenario.deadline_scale" in " ".join(caveats(runs, planned_summary(runs)))) == moved
    captions = " ".join(item.text for item in key_items(runs, ()))
    assert ("met the same jobs" in captions) == ("scenario.profile" not in runs.axes)
