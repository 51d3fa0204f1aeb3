import json

import pandas as pd
import pyarrow.compute as pc
import pytest
from scipy import stats

from emjs_core import InputError
from sweep import open_sweep
from sweep.analysis.measures.catalogue import CATALOGUE
from sweep.analysis.measures.measure import Measure
from sweep.analysis.runs import load_runs
from sweep.config.grid import expand
from sweep.optimize.goal import parse_goal
from sweep.optimize.measuring import measure
from sweep.tracking.entries import entries
from tests.support.command import emjs_here
from tests.support.executions import executed
from tests.support.jobsets import ROOT
from tests.support.sweeps import rewritten

JOBS = "workload.jobs"


def only_trials(source, folder, jobs, tables=None):
    """Copy a sweep, with only the trials of one size in some tables, or in all."""
    trials = open_sweep(source / "out").table("trials").filter(pc.field("jobs") == jobs)
    wanted = pc.field("trial_id").isin(trials["trial_id"].to_pylist())
    return rewritten(
        source,
        folder,
        lambda name, rows: rows.filter(wanted) if name in (tables or [name]) else rows,
    )


def test_a_measure_added_in_one_place_is_the_same_in_all_five_views(
    finished, tmp_path, monkeypatch, capsys
):
    name = "saving_per_job_mj"
    added = Measure(name, "", lambda rows: rows["saved_energy_mj"] / rows["jobs"], unit="mJ")
    monkeypatch.setitem(CATALOGUE, name, added)
    folder = only_trials(finished, tmp_path / "out", 20)
    sweep = open_sweep(folder)
    option = ["--measure", name]
    values = sweep.query("SELECT saved_energy_mj / 20 AS v FROM results WHERE algorithm = 'lbs'")
    values = values["v"].to_numpy()
    mean = values.mean()
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    expected = pytest.approx([mean, low, high])
    decimals = 4 - len(str(int(mean)))
    text = f"{mean:.{decimals}f} ± {high - mean:.{decimals}f}"

    assert list(sweep.measure(name).to_pylist()[-1].values())[1:] == expected
    printed = emjs_here("status", folder, *option, capsys=capsys)[1]
    assert text in printed
    assert f"Paired differences of {name}" in printed
    assert emjs_here("compare", folder, folder, *option, capsys=capsys)[1].count(text) == 2
    assert emjs_here("report", folder, *option, capsys=capsys)[0] == 0
    row = pd.read_csv(folder / "report/tables/summary.csv").iloc[-1]
    assert [row[f"{name} {end}"] for end in ("mJ", "from", "to")] == expected
    assert (folder / f"report/tables/paired_differences_{name}.csv").exists()
    *_, logged = entries(load_runs(sweep), per_trial=False)
    assert [
        logged.metrics[f"{name}_{end}"] for end in ("mean", "ci95_low", "ci95_high")
    ] == expected
    [point] = measure(sweep, expand([f"{JOBS}=20", "jobsets=4", "algorithms=[lbs]"]), [{}])
    assert point.measures[name][:3] == expected
    assert parse_goal([name], [], [f"{name}>={low}"], {}).met_by(point)


def test_a_measure_is_given_by_key_and_execution_setting(finished, tmp_path):
    sweep = open_sweep(executed(finished, tmp_path / "out", (0.1, 0.2), ["early"]))
    sql = f"""SELECT "{JOBS}", processing_cv, start, avg(realized_ratio) AS mean
        FROM executions JOIN trials USING (trial_id) WHERE algorithm = 'lbs' GROUP BY ALL"""
    table = sweep.measure("realized_ratio", by=[JOBS]).to_pandas()
    assert len(table) == 12
    assert [*table.columns[:2], *table.columns[-3:]] == ["label", JOBS, "mean", "low", "high"]
    own = table[table["label"] == "lbs"]
    both = own.merge(sweep.query(sql).to_pandas(), on=[JOBS, "processing_cv", "start"])
    assert len(both) == 4
    assert list(both["mean_x"]) == pytest.approx(list(both["mean_y"]))
    assert sweep.measure("ratio").column_names == ["label", "mean", "low", "high"]


def test_a_row_has_its_planned_and_realized_means_over_the_same_runs(finished, tmp_path, capsys):
    executed(finished, tmp_path / "whole/out", draws=1)
    folder = only_trials(tmp_path / "whole", tmp_path / "out", 20, ["executions"])
    for row in open_sweep(folder).summary().to_pylist():
        assert row["realized_ratio"] == pytest.approx(row["ratio"] - 0.1)
        assert (row["ok"], row["left_out"], row["comparable"]) == (8, 4, True)
        printed = emjs_here("status", folder, capsys=capsys)[1].partition("Executed with")[2]
        assert f"{100 * row['ratio']:.1f}" in printed


def test_a_realized_ratio_may_be_negative_in_every_view(finished, tmp_path):
    ratio = open_sweep(finished / "out").measure("ratio")["mean"][-1].as_py()
    sweep = open_sweep(executed(finished, tmp_path / "out", draws=1, gain=0.101 - ratio))
    row = sweep.summary().to_pylist()[-1]
    assert row["realized_ratio_low"] < 0 < row["realized_ratio"]
    assert sweep.measure("realized_ratio")["low"][-1].as_py() == row["realized_ratio_low"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["ratios"], "Did you mean 'ratio'"),
        (["miss_share"], "Add execution=noisy"),
        (["ratio", "workload.job"], "Did you mean 'workload.jobs'"),
    ],
)
def test_what_a_sweep_cannot_give_is_refused_by_name(finished, arguments, cause):
    with pytest.raises(InputError, match=cause):
        open_sweep(finished / "out").measure(*arguments)


def test_the_catalogue_is_listed(capsys):
    listed = json.loads(emjs_here("measures", "--json", capsys=capsys)[1])
    assert [each["name"] for each in listed] == list(CATALOGUE)
    assert "the LP bound" in emjs_here("measures", capsys=capsys)[1]


def test_only_the_catalogue_and_the_store_name_measures():
    names = ("miss_share", "realized_ratio", "offloaded_share")
    naming = [p for p in (ROOT / "sweep").rglob("*.py") if any(n in p.read_text() for n in names)]
    others = [path.relative_to(ROOT / "sweep") for path in naming if path.name != "catalogue.py"]
    assert {path.parts[0] for path in others} == {"store"}
    assert len(naming) <= 4
