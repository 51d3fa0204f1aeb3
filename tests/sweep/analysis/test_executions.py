import pandas as pd
import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs, variant_label
from sweep.analysis.statistics.comparison import compare_sweeps
from sweep.analysis.summary import executed_summary
from sweep.report.page.topics.executions import execution_items
from sweep.tracking.entries import entries
from tests.support.command import emjs_here
from tests.support.executions import executed

MARGINS = ({}, {"stretch": 0.05, "slack_ms": 12.0}, {"slack_ms": 6.0})


def test_draws_are_one_observation_and_settings_are_never_pooled(finished, tmp_path):
    folder = executed(finished, tmp_path / "out", (0.1, 0.2), ("planned", "early"), draws=5)
    means = executed_summary(load_runs(open_sweep(folder))).table
    assert len(means) == 12
    for row in means.itertuples():
        loss = row.processing_cv + 0.04
        assert row.realized_ratio[:2] == pytest.approx([end - loss for end in row.ratio[:2]])
        assert row.realized_ratio.size == 8
        assert row.ratio.high <= 1
        assert row.miss_share.mean == pytest.approx(loss)
        assert row.ran == ("planned" if row.algorithm == "lbs" else row.start)


def test_one_setting_gives_plain_columns_and_several_a_table_each(finished, tmp_path, capsys):
    assert "realized" not in emjs_here("status", finished / "out", capsys=capsys)[1]
    one = executed(finished, tmp_path / "one", starts=["early"])
    text = emjs_here("status", one, capsys=capsys)[1].partition("Of all requests")[0]
    assert text.count("realized %") == text.count("algorithm ") == text.count("lbs (planned)") == 1
    assert text.count("11.0 ± 0.0") == 3
    text = emjs_here("status", executed(finished, tmp_path / "two", (0.1, 0.2)), capsys=capsys)[1]
    assert text.partition("processing_cv=0.2")[2].count("21.0 ± 0.0") == 3
    assert "(planned)" not in text


def test_a_margin_shows_in_the_label_unless_it_is_0(finished, tmp_path):
    runs = load_runs(open_sweep(executed(finished, tmp_path / "out", margins=MARGINS)))
    assert runs.labels[-3:] == ["lbs", "lbs slack_ms=6", "lbs stretch=0.05 slack_ms=12"]
    assert variant_label("lbs", {"margin.stretch": 0.1}, []) == "lbs stretch=0.1"
    assert variant_label("own", {"stretch": 1, "margin.stretch": 1}, []) == "own margin.stretch=1"


@pytest.mark.parametrize(("cvs", "children"), [([0.1], 18), ([0.1, 0.2], 36)])
def test_mlflow_gets_a_child_for_each_setting(finished, tmp_path, cvs, children):
    folder = executed(finished, tmp_path / "out", cvs, ["early"], margins=MARGINS)
    logged = list(entries(load_runs(open_sweep(folder)), per_trial=True))
    assert len({entry.key for entry in logged}) == 5 * children
    above = [entry for entry in logged if not entry.above]
    assert {entry.params["margin.slack_ms"] for entry in above} == {"0", "6", "12"}
    for params, metrics in ((entry.params, entry.metrics) for entry in above):
        loss = float(params["execution.processing_cv"]) + 0.01
        assert metrics["miss_share_mean"] == pytest.approx(loss)
        assert metrics["realized_ratio_ci95_low"] == pytest.approx(metrics["ratio_ci95_low"] - loss)
        assert params["execution.start"] == ("planned" if params["algorithm"] == "lbs" else "early")


def test_compare_pairs_equal_settings_on_the_draws_that_both_have(finished, tmp_path, capsys):
    a = open_sweep(executed(finished, tmp_path / "a", (0.1, 0.2, 0.3), ["early"], draws=2))
    b = executed(finished, tmp_path / "b", (0.2, 0.3), ["planned", "early"], draws=6, gain=0.03)
    _, *executed_tables = compare_sweeps(a, open_sweep(b)).values()
    table = pd.concat(executed_tables)
    assert len(table) == 6
    assert set(table["realized B-A, points"]) == {"+3.0 ± 0.0"}
    assert set(table["missed B-A, points"]) == {"+0.0 ± 0.0"}
    assert set(table["executed"]) == {8}
    assert emjs_here("compare", a.folder, b, capsys=capsys)[1].count("+3.0 ± 0.0") == 6
    assert "share no execution" in emjs_here("compare", finished / "out", b, capsys=capsys)[2]


def test_the_report_plots_against_noise_and_margin(finished, tmp_path):
    sweep = open_sweep(executed(finished, tmp_path / "out", (0.1, 0.2), ["early"], margins=MARGINS))
    shown = {item.name: item.content for item in execution_items(load_runs(sweep))}
    for key in ("planned", "missed", "processing_cv", "margin"):
        assert f"realized_by_{key}" in shown
    table = shown["realized"]
    assert len(table) == 18
    assert list(table["planned %"] - table["realized %"]) == pytest.approx(list(table["missed %"]))
    assert "lbs slack_ms=6 (planned)" in set(table["algorithm"])
