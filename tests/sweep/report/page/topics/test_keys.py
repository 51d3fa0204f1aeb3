import pandas as pd
import pyarrow as pa
import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.analysis.statistics.estimates import ANY
from sweep.report.figures.distributions import looks_of
from sweep.report.page.quantities import Quantity
from sweep.report.page.sections import items
from sweep.report.page.topics.keys import along, key_items
from sweep.report.titles import Title
from tests.support.command import emjs_here
from tests.support.sweeps import rewritten
from tests.support.trials import swept_here

JOBS = "workload.jobs"
BACKHAUL = "scenario.backhaul_mb_s"


def altered(finished, folder, faster=lambda trials: [], lost=lambda row, jobs: False):
    """Make the ratio 0.9 at 20 jobs and 0.5 at 40; move trials to 1251 MB/s; drop runs."""
    trials = open_sweep(finished / "out").table("trials").to_pandas().set_index("trial_id")
    moved = set(faster(trials))

    def change(name, table):
        rows = table.to_pylist() if name in ("trials", "results") else []
        for row in rows:
            if name == "results":
                row["ratio"] = 0.9 if trials[JOBS][row["trial_id"]] == 20 else 0.5
            elif row["trial_id"] in moved:
                row |= {BACKHAUL: 1251.0, "point_id": f"faster {row[JOBS]}"}
        if name == "results":
            rows = [row for row in rows if not lost(row, trials[JOBS][row["trial_id"]])]
        return pa.Table.from_pylist(rows, table.schema)

    sweep = open_sweep(rewritten(finished, folder, change))
    sweep.manifest["axes"][BACKHAUL] = "1250,1251"
    return sweep


def tables(found):
    return {item.name: item for item in found if isinstance(item.content, pd.DataFrame)}


def test_a_backhaul_tried_only_on_small_jobsets_shows_no_effect(finished, tmp_path):
    sweep = altered(finished, tmp_path / "out", lambda trials: trials.index[trials[JOBS] == 20][:2])
    found = tables(key_items(load_runs(sweep)))
    assert list(found[f"ratio_by_{BACKHAUL}"].content["mean"]) == pytest.approx([90] * 6)
    assert "workload.jobs=40" in found[f"ratio_by_{BACKHAUL}"].text
    assert list(found["ratio_by_params.kappa_differences"].content["runs"]) == [8]


def test_paired_keys_are_shown_as_one_axis(finished, tmp_path):
    sweep = altered(finished, tmp_path / "out", lambda trials: trials.index[trials[JOBS] == 40])
    found = tables(key_items(load_runs(sweep)))
    assert not found[f"ratio_by_{JOBS}"].in_page
    levels = found[f"ratio_by_{BACKHAUL}"].content[f"{BACKHAUL}, {JOBS} "]
    assert list(levels.unique()) == ["1250, 20", "1251, 40"]


def test_the_summary_is_over_the_points_that_all_algorithms_have(finished, tmp_path, capsys):
    def lost(row, jobs):
        return row["algorithm"] == "lbs" and jobs == 40

    sweep = altered(finished, tmp_path / "out", lost=lost)
    summary = sweep.summary().to_pydict()
    assert summary["ratio"] == pytest.approx([0.9] * 3)
    assert summary["left_out"] == [4, 4, 0]
    printed = emjs_here("status", tmp_path / "out", capsys=capsys)[1]
    assert printed.count("90.0 ± 0.0") == 3
    assert "workload.jobs=40 (8 runs)" in printed


def test_algorithms_that_share_no_point_are_not_compared(finished, tmp_path):
    def lost(row, jobs):
        return (row["algorithm"] == "lbs") == (jobs == 40)

    sweep = altered(finished, tmp_path / "out", lost=lost)
    assert sweep.summary()["comparable"].to_pylist() == [False] * 3
    found = tables(items(sweep, load_runs(sweep)))
    assert "cannot be compared" in found["summary"].text
    assert "paired_differences" not in found


def test_levels_that_share_no_setting_are_shown_apart(finished):
    runs = load_runs(open_sweep(finished / "out"))
    turn = runs.frame.groupby([JOBS, "label"]).cumcount() % 2
    frame = runs.frame.assign(**{BACKHAUL: turn + (runs.frame[JOBS] == 40)}, value=1.0)
    axes = [BACKHAUL, JOBS]
    looks = looks_of(frame)
    figure, table = along(
        "", Quantity("", Title("Saved", "mJ"), ANY, frame), [BACKHAUL], axes, looks
    )
    assert "share no setting" in figure.text
    assert list(table.content.iloc[:, 0].unique()) == ["0, 20", "1, 20", "1, 40", "2, 40"]


@pytest.mark.parametrize("objective", ["energy", "jobs"])
def test_without_a_bound_the_page_shows_what_the_algorithms_aimed_for(tmp_path, objective):
    words = f"{JOBS}=10,20", "jobsets=2", "algorithms=[lbs,lc_late]", "lp.bound=false"
    swept_here(tmp_path / "out", *words, f"objective={objective}")
    sweep = open_sweep(tmp_path / "out")
    shown = {item.name for item in items(sweep, load_runs(sweep)) if item.in_page}
    of_service = {f"served_by_{JOBS}", "paired_differences_served"}
    assert of_service & shown == (of_service if objective == "jobs" else set())
