from dataclasses import replace

import pandas as pd
import pytest
from scipy import stats

from emjs_core.support.errors import InputError
from sweep.analysis.measures.catalogue import measures_named
from sweep.analysis.runs import load_runs
from sweep.report.page.answer import answer_of
from sweep.report.page.choice import Choice, chosen
from sweep.report.page.document import algorithms_by_label
from sweep.report.page.fixed import fixed_views
from sweep.report.page.sections import difference_items, items
from sweep.report.page.topics.executions import execution_items
from sweep.report.tables.files import latex_of
from sweep.report.tables.layout import layout_of
from sweep.store.tables.schema import RUN_KEY
from tests.support.command import emjs_here
from tests.support.trials import swept_here

NOISE = ["execution.processing_cv", "execution.transfer_cv"]
MARGIN = "lbs slack_ms=12"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return swept_here(
        tmp_path_factory.mktemp("answer") / "out",
        *("workload.jobs=15,30", "scenario.servers=2,4", "algorithms=[lbs,lc_late]", "jobsets=2"),
        *("execution=noisy", "execution.draws=2", "margin.slack_ms=0,12", "lp.bound=false"),
        *(f"{key}=0,0.2" for key in NOISE),
        f"paired=[[{','.join(NOISE)}]]",
    )


@pytest.fixture(scope="module")
def runs(sweep):
    return chosen(load_runs(sweep), Choice())[0]


def realized(runs, cv):
    rows = runs.executed[runs.executed["processing_cv"] == cv]
    return rows.pivot(index="trial_id", columns="label", values="realized_energy_mj")


def under(runs, cv):
    rows = runs.observations
    return replace(runs, observations=rows[rows["processing_cv"].fillna(cv) == cv])


def test_the_ranking_is_by_what_is_realized(runs):
    values = realized(runs, 0.2)
    order = list(values.mean().sort_values(ascending=False).index)
    sentences, [table] = answer_of(under(runs, 0.2))
    lead = (values[order[0]] - values[order[1]]).mean()
    assert list(table.content["algorithm"]) == order
    assert table.content["the best's lead"][1] == pytest.approx(lead)
    assert sentences[0].startswith(f"{order[0]} ")
    assert f"leads {order[1]} by {lead:.2f} mJ" in sentences[1]
    assert "plans most" in sentences[2]


@pytest.mark.parametrize(("gain", "clear"), [(0.5, False), (50, True)])
def test_a_lead_within_its_interval_is_called_so(runs, gain, clear):
    rows = runs.ok[runs.ok["label"].isin(["lbs", "lc_late"]) & (runs.ok["stratum"] == 0)]
    rows = rows.assign(saved_energy_mj=[101 + gain, 199 + gain, 100, 200])
    sentences, [table] = answer_of(replace(runs, observations=rows))
    interval = stats.ttest_1samp([gain + 1, gain - 1], 0).confidence_interval()
    assert list(table.content.loc[1, ["lead from", "lead to"]]) == pytest.approx(interval)
    assert sentences[0].startswith("lbs is best: it plans") == clear
    assert ("cannot be told apart" in sentences[1]) != clear


def test_each_setting_has_its_own_winner(runs):
    winners = [realized(runs, cv).mean().idxmax() for cv in (0, 0.2)]
    sentences, [table] = answer_of(runs)
    assert winners[0] != winners[1]
    assert list(table.content["best"]) == winners
    assert "depends on the execution setting" in sentences[0]


def test_a_margin_is_compared_at_the_same_noise_and_paired_keys_are_one_axis(runs):
    shown = {item.name: item.content for item in execution_items(runs) if item.in_page}
    table = shown["realized_differences_by_margin"].query("algorithm == 'lbs'")
    gains = [
        (each[MARGIN] - each["lbs"]).mean() for each in (realized(runs, cv) for cv in (0, 0.2))
    ]
    assert list(table["difference"]) == pytest.approx(gains)
    ticks = shown["realized_by_processing_cv"].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["0, 0", "0.2, 0.2"]
    assert "realized_by_transfer_cv" not in shown


def test_items_come_once_say_what_they_show_and_others_are_asked_for(sweep, runs):
    shown = list(items(sweep, runs, measures_named(["runtime_s"])))
    names = [item.identity for item in shown]
    assert len(set(names)) == len(names)
    shown = [item for item in shown if item.in_page]
    names = [item.identity for item in shown]
    assert ("runtime_scaling", False) in names
    assert not any(name.startswith(("ratio", "served_map", "samples")) for name, _ in names)
    for item in shown:
        assert any(word in item.text.lower() for word in ("plan", "realize")), item.name
        assert not any("ratio" in str(name) for name in getattr(item.content, "columns", ()))


def test_a_fixed_margin_keeps_the_heat_map_and_the_reference(runs):
    [view] = [each for each in fixed_views(runs)[0] if each.title == "margin.slack_ms = 12"]
    shown = list(view.items)
    assert any(item.section == "Two keys" and item.in_page for item in shown)
    [fixed] = [item.content for item in shown if item.name.startswith("paired_differences")]
    [whole] = (item.content for item in difference_items(runs, (), drawn=False))
    kept = whole[whole["algorithm"].str.endswith("=12")].reset_index(drop=True)
    pd.testing.assert_frame_equal(fixed, kept)


def test_every_label_of_a_table_belongs_to_an_algorithm(sweep, runs):
    for item in items(sweep, runs):
        if isinstance(item.content, pd.DataFrame) and "algorithm" in item.shown_table:
            known = {*algorithms_by_label(runs), *item.algorithms}
            assert set(item.shown_table["algorithm"]) <= known, item.name


def test_a_full_stop_in_a_name_does_not_end_a_latex_caption(runs):
    own, _ = chosen(runs, Choice(labels=["lbs=Prev. Work"]))
    [item] = difference_items(own, (), drawn=False)
    latex = latex_of(layout_of(item.content, {}), item.caption, item.notes)
    assert "from Prev. Work, in mJ.}" in latex
    assert "raggedright Intervals are of 95" in latex


def test_a_renamed_variant_stays_its_algorithms(runs):
    own, _ = chosen(runs, Choice(labels=["lbs=A=1", f"{MARGIN}=Safe"]))
    assert own.labels[:2] == ["A=1", "Safe"]
    assert own.reference_among(own.labels[::-1]) == "A=1"
    assert {algorithms_by_label(own)[label] for label in own.labels[:2]} == {"lbs"}


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (Choice(algorithms=["lbs,lhjs"]), "--algorithms: unknown algorithm 'lhjs'"),
        (Choice(reference="lsb"), "--reference: unknown algorithm 'lsb'"),
        (Choice(["lc_late"], "lbs"), "'lbs' is hidden"),
        (Choice(labels=["lsb=A"]), "--label: unknown algorithm 'lsb'"),
        (Choice(labels=["lbs"]), "write OLD=NEW"),
        (Choice(labels=["lbs= "]), "write OLD=NEW"),
        (Choice(labels=["lbs=lc_late"]), "would both be 'lc_late'"),
    ],
)
def test_a_choice_that_cannot_be_is_refused(runs, choice, cause):
    with pytest.raises(InputError, match=cause):
        chosen(runs, choice)


def test_the_command_hides_renames_and_changes_the_reference(sweep, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sweep.report.page.fixed.MOST_VIEWS", 0)
    monkeypatch.setattr("sweep.report.page.document.render", lambda *_: b"")
    options = ["--algorithms", f"lc_late,{MARGIN}", "--reference", "lc_late"]
    options += ["--label", "lc_late=<b>Late"]
    assert emjs_here("report", sweep.folder.root, "-o", tmp_path, *options, capsys=capsys)[0] == 0
    page = (tmp_path / "report.html").read_text()
    assert "Hidden by --algorithms: lbs." in page
    assert "<b>" not in page
    assert "partial" not in page
    [path] = tmp_path.glob("report/tables/paired_differences_realized*.csv")
    assert "less <b>Late" in path.read_text()
    assert list(pd.read_csv(path)["algorithm"]) == [MARGIN, "<b>Late slack_ms=12"]


def test_a_table_of_means_names_its_measure_and_unit(sweep, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sweep.report.page.fixed.MOST_VIEWS", 0)
    monkeypatch.setattr("sweep.report.page.document.render", lambda *_: b"")
    assert emjs_here("report", sweep.folder.root, "-o", tmp_path, capsys=capsys)[0] == 0
    [path] = tmp_path.glob("report/tables/realized*_by_workload_jobs.csv")
    table = pd.read_csv(path)
    assert list(table.columns[2:]) == ["mean", "95 % from", "to", "runs", "measure", "unit"]
    assert set(table["measure"] + ", " + table["unit"]) == {"Saved energy as realized, mJ"}
    assert r"\caption{Saved energy as realized, mJ" in path.with_suffix(".tex").read_text()


def test_a_fixed_axis_counts_only_its_own_failed_draws(runs):
    failed = runs.ok.loc[runs.ok["workload.jobs"] == 30, [*RUN_KEY, "label"]].head(1)
    views, _ = fixed_views(replace(runs, failed_draws=failed))
    own = (view for view in views if view.title.startswith("workload.jobs"))
    last = {view.title: answer_of(view.runs).sentences[-1] for view in own}
    assert "failed draw (1 draws" in last["workload.jobs = 30"]
    assert last["workload.jobs = 15"] == "No run was left out."
