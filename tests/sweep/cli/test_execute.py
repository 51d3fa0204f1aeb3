import json

import pytest

from tests.support.command import emjs_here
from tests.support.jobsets import job, street

EXECUTE = ["execute", "jobset.json", "plan.json"]


@pytest.fixture(autouse=True)
def planned(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    street(job("a")).save("jobset.json")
    solve = ["solve", "jobset.json", "-a", "lbs", "--stretch", 0.1, "--slack-ms", 1]
    assert emjs_here(*solve, "-o", "plan.json", capsys=capsys)[0] == 0


def test_an_actual_jobset_gives_each_jobs_outcome(capsys):
    street(job("a", processing_ms={"gpu": {2: 60, 4: 30}})).save("actual.json")
    facts = json.loads(emjs_here(*EXECUTE, "--actual", "actual.json", "--json", capsys=capsys)[1])
    assert facts.pop("measures")["on_time_share"] == 0
    assert facts == {"saved_energy_mj": -4, "planned_energy_mj": 35, "outcomes": {"a": "missed"}}


def test_draws_from_a_table_give_means_and_intervals(tmp_path, capsys):
    (tmp_path / "f.csv").write_text("run;Factor\n1;0,5\n2;50\n")
    out = emjs_here(*EXECUTE, "--draws", 2000, "--factors", "f.csv", "--json", capsys=capsys)[1]
    low, high = json.loads(out)["intervals"]["on_time"]
    assert 0.09 < low < 1 / 8 < high < 0.16


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "either --actual"),
        (["--draws", 2, "--position-error-m", 5], "devices' positions"),
        (["--draws", 2, "--processing-cv", -1], "processing_cv"),
        (["--draws", 2, "--factors", "empty.csv"], "lists no factor"),
    ],
)
def test_bad_input_is_named(tmp_path, capsys, options, cause):
    (tmp_path / "empty.csv").write_text("factor\n")
    status, _, error = emjs_here(*EXECUTE, *options, capsys=capsys)
    assert status == 2
    assert cause in error
