"""One sweep of format 1 is replayed and grown; most tests then work on copies of it."""

import json
import shutil

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from emjs_core import check
from emjs_core.algorithms.margins import Margin, cautious
from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise
from sweep import open_sweep
from sweep.analysis.replay.stored_trial import stored_trial
from sweep.store.folder.recovery import Survey
from sweep.store.tables import segments
from sweep.store.tables.rows import schedule_of
from sweep.store.tables.schema import SCHEMAS
from tests.support.command import assert_same_tables, emjs_here, emjs_without_ray
from tests.support.jobsets import ROOT
from tests.support.sweeps import rewritten

STORED = ROOT / "tests/fixtures/sweep-v1"
RUN = ["workload.jobs=8", "jobsets=2", "algorithms=[lhjs,lbs,priced]", "params.priced.training=2"]
RUN += ["tracking=none", "execution=noisy"]
GROWN = [*RUN, "execution.draws=5", "execution.start=planned,early"]
GROWN += ["execution.factors=null,factors.csv"]
MARGINS = [*RUN, "algorithms=[own.py,lhjs,priced]", "margin.slack_ms=0,20", "lp.cache=margins-lps"]
OWN = """
from emjs_core import OfflineAlgorithm

class Own(OfflineAlgorithm):
    def solve(self, context):
        return []
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("executions")
    (folder / "factors.csv").write_text("factor\n1\n")
    (folder / "own.py").write_text(OWN)
    for name in ("released", "current"):
        shutil.copytree(STORED, folder / name)
    emjs_without_ray(
        "run", *RUN, "execution=none", "output=current", cwd=folder
    )  # LHJS's is stale.
    for name in ("out", "at-once", "margins"):
        shutil.copytree(folder / "current", folder / name)
    for name in ("released", "out"):
        shutil.rmtree(folder / name / "prices")
    commands = [
        [*RUN, "algorithms=[lbs,priced]", "output=released", "lp.cache=lps"],
        [*RUN, "execution.draws=2", "output=out", "lp.cache=lps"],
        [*GROWN, "output=out", "lp.cache=lps"],
        [*GROWN, "output=at-once"],
        [*MARGINS, "output=margins"],
    ]
    for overrides in commands:
        emjs_without_ray("run", *overrides, cwd=folder)
    return folder


@pytest.fixture
def copy(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(folder / "factors.csv", tmp_path)
    return open_sweep(shutil.copytree(folder / "out", tmp_path / "out"))


def dry_run(capsys, *overrides):
    return emjs_here("run", *GROWN, "output=out", *overrides, "--dry-run", capsys=capsys)[1]


def schedule_in(sweep, run):
    sql = "SELECT * FROM assignments WHERE trial_id = ? AND algorithm = ? AND params = ?"
    return schedule_of(sweep.query(sql, [run["trial_id"], run["algorithm"], run["params"]]))


@pytest.mark.parametrize("name", ["released", "out"])
def test_a_replay_runs_no_algorithm_solves_no_lp_and_learns_no_prices(folder, name):
    sweep, before = open_sweep(folder / name), STORED if name == "released" else folder / "current"
    for table in ("results", "trials"):
        assert sweep.table(table) == open_sweep(before).table(table)
    assert not (folder / "lps").exists()
    assert not (folder / name / "prices").exists()
    assert len(sweep.table("executions")) == sweep.manifest["planned"]["executions"] == 80


def test_rows_are_what_the_executor_gives(folder):
    sweep = open_sweep(folder / "out")
    sql = "SELECT * FROM executions JOIN results USING (trial_id, algorithm, params) WHERE draw = 3"
    rows = sweep.query(sql).to_pylist()
    assert len(rows) == 16
    for row in rows:
        assert row["on_time"] + row["local"] + row["missed"] == row["offloaded_jobs"]
        if row["factors"]:
            assert row["processing_cv"] is None
            assert row["realized_ratio"] == pytest.approx(row["ratio"])
        else:
            trial, noise = (
                stored_trial(sweep, row["trial_id"]),
                Noise(processing_cv=0.1, transfer_cv=0.1),
            )
            again = Executor(trial.jobset).run(
                schedule_in(sweep, row), noise, row["start"], trial.seed, range(4)
            )
            assert row["realized_energy_mj"] == again.realized_energy_mj[3]


def test_growth_computes_only_what_is_missing(folder, copy, capsys):
    assert_same_tables(copy, open_sweep(folder / "at-once"))
    assert "would compute: 0 runs in 0 trials" in dry_run(capsys)
    assert "would compute: 0 runs and 32 executions in 2" in dry_run(capsys, "execution.draws=7")


def test_factors_are_kept_and_may_not_change(copy, tmp_path, capsys):
    assert [path.read_text() for path in tmp_path.glob("out/kept/*")] == ["factor\n1\n"]
    (tmp_path / "factors.csv").write_text("factor\n2\n")
    assert "factors.csv has changed" in emjs_here("run", *GROWN, "output=out", capsys=capsys)[2]


def test_stale_and_damaged_runs_lose_their_executions_in_every_segment(copy, tmp_path):
    Survey(copy.folder, lambda name, *_: name == "lhjs").repair()
    assert set(copy.table("executions")["algorithm"].to_pylist()) == {"lbs", "priced"}
    assert len(copy.table("executions")) == 40
    (tmp_path / "out/assignments/part-00000.parquet").write_bytes(b"")
    Survey(copy.folder, lambda *_: False).repair()
    assert len(copy.table("executions")) == 0


def test_a_gap_in_the_draws_is_found(copy, tmp_path, capsys):
    sorted(tmp_path.glob("out/executions/part-*"))[-2].write_bytes(b"")
    assert "would compute: 0 runs and 12 executions" in dry_run(capsys)


@pytest.mark.parametrize("tables_written", range(1, len(SCHEMAS)))
def test_a_cut_save_leaves_neither_orphans_nor_doubles(copy, tmp_path, tables_written):
    rows = {name: copy.table(name) for name in SCHEMAS}
    first = pc.field("trial_id") == rows["trials"]["trial_id"][0]
    shutil.rmtree(tmp_path / "out")
    segments.write_segment(
        copy.folder, "part-00000.parquet", {n: t.filter(first) for n, t in rows.items()}
    )
    segments.write_segment(copy.folder, "part-00000.parquet", rows, list(SCHEMAS)[:tables_written])
    survey = Survey(copy.folder, lambda *_: False)
    survey.repair()
    assert survey.stored.executions == len(copy.table("executions")) == 40


def test_margins_are_variants_with_their_own_lps_and_prices(folder):
    sweep = open_sweep(folder / "margins")
    runs = sweep.query("SELECT * FROM results WHERE params LIKE '%margin%'").to_pylist()
    assert sorted(run["algorithm"] for run in runs) == sorted(["own", "lhjs", "priced"] * 2)
    for run in runs:
        assert json.loads(run["params"])["margin.slack_ms"] == 20
        jobset, schedule = stored_trial(sweep, run["trial_id"]).jobset, schedule_in(sweep, run)
        assert check(cautious(jobset, Margin(slack_ms=20)), schedule).feasible
        assert check(jobset, schedule).saved_energy_mj == run["saved_energy_mj"]
    assert any(run["offloaded_jobs"] for run in runs)
    assert not (folder / "margins-lps").exists()
    prices = {path.name: path.read_bytes() for path in folder.glob("margins/prices/*")}
    assert set(prices) == {"da22e291faa7126f-2.json", "da22e291faa7126f-2-slack_ms-20.0.json"}
    assert len(sweep.table("executions")) == 2 * 6 * 20


def test_merging_joins_executions_and_refuses_unequal_ones(folder, tmp_path, capsys):
    def part(name, change):
        return rewritten(
            folder, tmp_path / name, lambda t, rows: change(rows) if t == "executions" else rows
        )

    def more_missed(rows):
        return rows.set_column(
            rows.column_names.index("missed"), "missed", pa.repeat(99, len(rows))
        )

    low = part("low", lambda rows: rows.filter(pc.field("draw") < 3))
    high = part("high", lambda rows: rows.filter(pc.field("draw") > 1))
    assert emjs_here("merge", low, high, "-o", tmp_path / "all", capsys=capsys)[0] == 0
    assert_same_tables(open_sweep(tmp_path / "all"), open_sweep(folder / "out"))
    other = part("other", more_missed)
    error = emjs_here("merge", low, other, "-o", tmp_path / "none", capsys=capsys)[2]
    assert "cannot merge: missed of draw 0 of l" in error
