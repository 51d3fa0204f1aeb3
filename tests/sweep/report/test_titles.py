"""Titles and headings are for people, so rewording them must change no behaviour."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from sweep import open_sweep
from sweep.analysis.measures.catalogue import CATALOGUE
from sweep.analysis.runs import load_runs
from sweep.analysis.statistics.estimates import IntervalHeadings
from sweep.report.figures.distributions import looks_of
from sweep.report.page.answer import answer_of
from sweep.report.page.quantities import quantity
from sweep.report.page.topics.keys import along
from sweep.report.tables.files import csv_of
from sweep.report.tables.layout import layout_of
from sweep.report.titles import title_of

STORED = Path(__file__).parents[2] / "fixtures/sweep-v3"
MISLEADING = "Realized, as planned, to 100 %"


@pytest.fixture(scope="module")
def runs():
    return load_runs(open_sweep(STORED))


@pytest.mark.parametrize("realized", [False, True])
def test_a_noun_decides_neither_the_unit_nor_the_remark(realized):
    for measure in CATALOGUE.values():
        usual = title_of(measure, realized)
        reworded = title_of(replace(measure, noun=MISLEADING), realized)
        assert reworded == replace(usual, noun=MISLEADING)
        assert reworded.on_axis == usual.on_axis.replace(usual.noun, MISLEADING, 1)


def test_a_csv_file_has_the_whole_noun_and_only_the_unit():
    title = title_of(replace(CATALOGUE["runtime_s"], noun=MISLEADING), realized=False)
    text = csv_of(pd.DataFrame({"mean": [1.5]}), title)
    assert text == f'mean,measure,unit\n1.5,"{MISLEADING}, to plan",s\n'


@pytest.mark.parametrize(("name", "unit"), [("runtime_s", "s"), ("ratio", "points")])
def test_only_the_differences_of_shares_are_in_points(runs, name, unit):
    shown = quantity(runs, replace(CATALOGUE[name], noun=MISLEADING))
    rows = pd.concat([shown.rows.assign(level=level) for level in (1, 2)], ignore_index=True)
    *_, differences = along("", shown._replace(rows=rows), ["level"], ["level"], looks_of(rows))
    assert differences.name.endswith("_differences")
    assert differences.title.unit == unit


def test_the_opening_gives_the_same_amounts_under_other_nouns(runs, monkeypatch):
    usual = answer_of(runs).sentences
    for name, measure in CATALOGUE.items():
        monkeypatch.setitem(CATALOGUE, name, replace(measure, noun=MISLEADING))
    assert answer_of(runs).sentences == usual


@pytest.mark.parametrize("ends", [("from", "to"), ("lowest", "highest")])
def test_columns_are_an_interval_only_if_they_are_declared_so(ends):
    frame = pd.DataFrame([(8, "lbs", 2.0, 1.0, 3.0)], columns=["jobs", "algorithm", "mean", *ends])
    [[_, cell]] = layout_of(frame, {}, [IntervalHeadings(*ends)]).rows
    assert cell.lines == ["2.000", "1.000, 3.000"]
    assert len(layout_of(frame, {}).rows) == 3
