import html
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sweep.analysis.measures.available import headlines_in
from sweep.analysis.measures.catalogue import CATALOGUE, causes
from sweep.analysis.runs import load_runs
from sweep.report.figures.looks import tag_of
from sweep.report.figures.style import styled
from sweep.report.page.choice import Choice, chosen
from sweep.report.page.inline import inline
from sweep.report.page.topics.service import cause_items, service_item
from sweep.report.tables.means import ALL_APPS, OTHER_APPS, cause_shares
from tests.support.command import emjs_here

FIXTURES = Path(__file__).parents[4] / "fixtures"
SHARES = [CATALOGUE["served_share"], *causes()]


def test_the_table_has_every_headline_with_its_interval(two_networks):
    runs = load_runs(two_networks)
    table = service_item(runs).content
    assert list(table["as"]) == ["planned"] * 2 + ["executed"] * 2
    for measure in headlines_in(runs.observations):
        means = measure.scale * two_networks.measure(measure.name).to_pandas()["mean"]
        assert list(table[measure.heading]) == pytest.approx(list(means) * (1 + measure.of_plan))
        assert (table[f"{measure.word} from"] <= table[measure.heading]).all()
    assert list(table[CATALOGUE["cost"].heading]) == [1500] * 4
    assert table["served from"][0] < table["served %"][0] < table["served to"][0]


def test_the_causes_are_the_catalogues_means_and_add_up(two_networks, apps):
    figure, table = (item.content for item in cause_items(load_runs(two_networks)))
    assert set(table["app"]) == {ALL_APPS, *apps}
    assert list(table[[m.heading for m in SHARES]].sum(axis=1)) == pytest.approx([100] * 20)
    for name, app in (("no_coverage_share", ALL_APPS), ("turned_away_share", apps[0])):
        measure = name if app == ALL_APPS else f"{name}.app.{app}"
        means = two_networks.measure(measure)["mean"].to_numpy()
        assert means.any()
        shown = table.loc[table["app"] == app, CATALOGUE[name].heading]
        assert list(shown) == pytest.approx(100 * means)
    bars = [path.get_extents().width for each in figure.collections for path in each.get_paths()]
    assert sum(bars) == pytest.approx((100 - table.query("algorithm == 'lbs'")["served %"]).sum())


def test_an_application_is_not_hidden_with_an_algorithm_of_its_name(two_networks):
    runs, _ = chosen(load_runs(two_networks), Choice(labels=["lbs=Net"]))
    with styled():
        axes = next(cause_items(runs)).content
        inline(axes.figure, "causes")
    assert axes.title.get_gid() == tag_of("lbs")
    assert {label.get_text(): label.get_gid() for label in axes.get_yticklabels()}["Net"] is None


def test_rare_applications_are_added_up(two_networks, monkeypatch):
    runs = load_runs(two_networks)
    each = cause_shares(runs)[0]
    monkeypatch.setattr("sweep.report.tables.means.MOST_APPS", 3)
    some = cause_shares(runs)[0]
    [rarest] = set(each["app"]) - set(some["app"])
    assert list(some.loc[some["app"] == OTHER_APPS, "served %"]) == pytest.approx(
        list(each.loc[each["app"] == rarest, "served %"])
    )


def test_odd_names_can_be_measures(two_networks, apps, tmp_path, capsys, monkeypatch):
    # For speed, only the page's copy of a figure is rendered, and no axis is fixed.
    monkeypatch.setattr("sweep.report.page.fixed.MOST_VIEWS", 0)
    monkeypatch.setattr("sweep.report.page.document.render", lambda *_: b"")
    names = ["served_share.each_app", f"latency_p95_ms.app.{apps[1]}", "details.<i>/$Seen$"]
    names.append(names[-1].lower())
    options = [word for name in names for word in ("--measure", name)]
    folder = two_networks.folder.root
    assert emjs_here("report", folder, "-o", tmp_path, *options, capsys=capsys)[0] == 0
    page = (tmp_path / "report.html").read_text()
    assert not any(markup in page for markup in ("<b>", "<i>"))
    assert f">Served, % of requests: {html.escape(apps[0])}</text>" in page
    summary = pd.read_csv(tmp_path / "report/tables/summary.csv")
    assert {f"served %: {app}" for app in apps} < set(summary.columns)
    assert list(summary[names[2]].dropna()) == [40]
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent.name for path in files} == {tmp_path.name, "figures", "tables"}
    assert len({path.name.lower() for path in files}) == len(files)
    assert len(list(tmp_path.glob("report/figures/served_*_by_scenario*.png"))) >= 2 * len(apps)


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_sweep_says_what_is_unknown(version, tmp_path, capsys):
    folder = shutil.copytree(FIXTURES / f"sweep-v{version}", tmp_path / "old")
    assert emjs_here("report", folder, "-o", tmp_path / "new", capsys=capsys)[0] == 0
    assert "load are unknown. An older version" in (tmp_path / "new/report.html").read_text()
    assert not (tmp_path / "new/report/tables/service.csv").exists()
