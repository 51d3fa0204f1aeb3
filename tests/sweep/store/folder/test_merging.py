import json
import shutil

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from sweep import open_sweep
from tests.support.command import FINISHED, assert_same_tables, emjs_here
from tests.support.sweeps import contents, rewritten


def share(finished, folder, trials, change=lambda name, rows: rows):
    ids = open_sweep(finished / "out").table("trials")["trial_id"][trials]
    chosen = pc.field("trial_id").isin(ids)
    return rewritten(finished, folder, lambda name, rows: change(name, rows.filter(chosen)))


def test_overlapping_sweeps_join_into_one_that_resumes(finished, tmp_path, capsys):
    a = share(finished, tmp_path / "a", slice(0, 5))
    b = share(finished, tmp_path / "b", slice(3, 8))
    before, out = (contents(a), contents(b)), tmp_path / "out"
    assert "8 trials, 24 runs" in emjs_here("merge", a, b, "-o", out, capsys=capsys)[1]
    assert_same_tables(open_sweep(out), open_sweep(finished / "out"))
    assert (contents(a), contents(b)) == before
    resume = ["run", *FINISHED, f"output={out}", "tracking=none"]
    assert "8 done, 0 to run" in emjs_here(*resume, capsys=capsys)[2]
    assert "holds a sweep already" in emjs_here("merge", a, b, "-o", out, capsys=capsys)[2]


def test_a_source_that_lists_jobs_goes_before_one_of_format_1(finished, tmp_path, capsys):
    def as_released(name, rows):
        added = {"saving_mj", "process_end", "lp_engine", "server_units"} & set(rows.column_names)
        return rows[:0] if name == "jobs" else rows.drop_columns(list(added))

    old = share(finished, tmp_path / "old", slice(0, 5), as_released)
    assert emjs_here("merge", old, finished / "out", "-o", tmp_path / "o", capsys=capsys)[0] == 0
    assert_same_tables(open_sweep(tmp_path / "o"), open_sweep(finished / "out"))


@pytest.mark.parametrize(
    ("column", "value", "named"),
    [
        ("version", "9", "the version of l"),
        ("saved_energy_mj", 1.0, "the saved energy of l"),
        ("jobset_hash", "other", "the jobset of trial"),
        ("bound_mj", 1e9, "the bound of trial"),
    ],
)
def test_unequal_rows_are_refused_by_name(finished, tmp_path, capsys, column, value, named):
    def change(name, rows):
        if name not in ("trials", "results") or column not in rows.column_names:
            return rows
        return rows.set_column(rows.column_names.index(column), column, pa.repeat(value, len(rows)))

    other = share(finished, tmp_path / "other", slice(0, 2), change)
    status, _, error = emjs_here(
        "merge", finished / "out", other, "-o", tmp_path / "o", capsys=capsys
    )
    assert status == 2
    assert named in error
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("entry", "key"), [("fixed", "lp.gap"), ("inputs", "built-in profile.csv")]
)
def test_other_settings_and_inputs_are_refused_by_name(finished, tmp_path, capsys, entry, key):
    other = shutil.copytree(finished / "out", tmp_path / "other")
    manifest = json.loads((other / "manifest.json").read_text())
    manifest[entry][key] = "0.5"
    (other / "manifest.json").write_text(json.dumps(manifest))
    status, _, error = emjs_here(
        "merge", finished / "out", other, "-o", tmp_path / "o", capsys=capsys
    )
    assert status == 2
    assert f"{key} is " in error
