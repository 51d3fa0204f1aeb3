import pytest

import sweep
from emjs_core import InputError, create

SMALL = ["workload.jobs=6,12", "jobsets=3", "lp.bound=false", "cluster=none", "tracking=none"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    noise = ["execution=noisy", "execution.draws=2", "execution.processing_cv=0.1,0.3"]
    output = f"output={tmp_path_factory.mktemp('opened')}/<b>"
    varied = "params.priced.training=0", "margin.slack_ms=0,4"
    return sweep.run(*SMALL, *noise, *varied, output, algorithms=["lbs", create("priced")])


def series(figure):
    return {each.get_label(): each[0].get_xydata().tolist() for each in figure.axes[0].containers}


def test_a_plot_has_the_means_of_the_measure(swept):
    drawn = series(swept.plot("saved_energy_mj", by="workload.jobs"))
    rows = swept.measure("saved_energy_mj", by="workload.jobs").to_pylist()
    assert sum(map(len, drawn.values())) == len(rows) == 8
    assert all([row["workload.jobs"], row["mean"]] in drawn[row["label"]] for row in rows)
    assert len(series(swept.plot("saved_energy_mj"))) == 4


def test_a_plot_runs_along_a_margin_or_an_execution_setting(swept):
    by_margin = series(swept.plot("saved_energy_mj", by=["margin.slack_ms", "workload.jobs"]))
    assert [x for x, _ in by_margin["lbs workload.jobs=6"]] == [0, 4]
    by_noise = series(swept.plot("miss_share", by="execution.processing_cv"))
    rows = [row for row in swept.measure("miss_share").to_pylist() if row["label"] == "lbs"]
    assert by_noise["lbs"] == [[row["processing_cv"], 100 * row["mean"]] for row in rows]
    with pytest.raises(InputError, match="unknown swept parameter"):
        swept.plot("miss_share", by="params.lbs.kappa")


def test_a_notebook_gets_users_text_as_text(swept):
    html = swept._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert "lbs slack_ms=4" in html


def test_the_report_is_written(tmp_path):
    small = sweep.run(*SMALL, "workload.jobs=6", f"output={tmp_path}/out", algorithms="lbs")
    page = small.report(labels={"lbs": "Baseline"})
    assert page == tmp_path / "out/report.html"
    assert "Baseline" in page.read_text()
