import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.cluster.upload import pack
from sweep.config.composition import PACKAGED
from sweep.config.grid import expand
from sweep.plan.backlog import Backlog, Stored
from sweep.plan.executions import draw_ranges
from sweep.plan.trials import Plan
from tests.support.command import emjs_here
from tests.support.jobsets import job, street

SMALL = ["workload.jobs=5", "jobsets=2", "algorithms=[lhjs,lbs]"]
NOISY = "execution=noisy"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "factors.csv").write_text("factor\n0.9\n1.2\n")
    (tmp_path / "empty.csv").write_text("factor\n")
    street(job("a")).save(tmp_path / "one.json")


@given(st.integers(0, 70), st.sets(st.integers(0, 80)))
def test_exactly_the_missing_draws_are_listed(wanted, stored):
    listed = draw_ranges(sum(1 << draw for draw in range(wanted) if draw not in stored))
    assert [d for draws in listed for d in draws] == sorted(set(range(wanted)) - stored)


@pytest.mark.parametrize(
    ("overrides", "runs", "executed"),
    [
        ([], 2, 0),
        (["execution=none,noisy", "execution.processing_cv=0.1,0.2"], 2, 4),
        ([NOISY, "execution.start=planned,early"], 2, 3),
        (
            [
                NOISY,
                "execution.factors=null,factors.csv,./factors.csv",
                "execution.transfer_cv=0,1",
            ],
            2,
            6,
        ),
        ([NOISY, "margin.stretch=0,0.0,0.1"], 4, 4),
    ],
)
def test_axes_change_no_trial_and_repeat_nothing(overrides, runs, executed):
    backlog = Backlog(Plan(expand([*SMALL, *overrides])), Stored())
    assert (backlog.runs, backlog.executions) == (2 * runs, 2 * executed * 20)
    plain = Plan(expand(SMALL))
    assert [work.trial for work in backlog] == [trial for trial, _ in plain.trials()]
    assert set(plain.variants) <= set(backlog.plan.variants)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["execution.draws=5"], "Add execution=noisy"),
        ([NOISY, "execution.draws=5,10"], "cannot be an axis"),
        ([NOISY, "execution.transfer_cv=-0.1"], "execution.transfer_cv: should be greater"),
        ([NOISY, "execution.factors=empty.csv"], "empty.csv"),
        ([NOISY, "execution.factors=factors.csv", "execution.processing_cv=0.2"], "replaces both"),
        ([NOISY, "inputs=one.json", "execution.position_error_m=5"], "positions"),
        (["margin.stretch=-1"], "margin.stretch"),
        (["margin.slack_ms=0,5000"], "no job"),
        (["inputs=one.json", "margin.slack_ms=5000"], "one.json: "),
    ],
)
def test_bad_input_is_named_before_anything_is_written(overrides, message, tmp_path, capsys):
    status, _, error = emjs_here("run", *overrides, capsys=capsys)
    assert status == 2
    assert message in error
    assert not (tmp_path / "results").exists()


def test_factors_go_along_with_a_submitted_job(tmp_path):
    pack(Plan(expand([NOISY, "execution.factors=factors.csv"])), None, tmp_path / "job.zip")
    with zipfile.ZipFile(tmp_path / "job.zip") as archive:
        assert "factors.csv" in archive.namelist()


def test_a_users_config_needs_neither_execution_nor_margin(tmp_path):
    lines = (PACKAGED / "config.yaml").read_text().splitlines(keepends=True)
    new = ("execution", "margin", "stretch", "slack_ms")
    (tmp_path / "config.yaml").write_text("".join(x for x in lines if not any(k in x for k in new)))
    for overrides in ([], [NOISY, "margin.stretch=0.1"], ["experiment=robustness"]):
        assert expand(overrides, tmp_path).configs == expand(overrides).configs
