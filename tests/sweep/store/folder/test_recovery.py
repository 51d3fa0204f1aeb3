import json
import shutil

import pyarrow.compute as pc
import pytest

from emjs_core import InputError
from sweep import open_sweep
from sweep.console.redaction import redact
from sweep.store.folder.folder import Folder
from sweep.store.folder.recovery import Survey
from sweep.store.tables import segments
from sweep.store.tables.parts import part_names
from sweep.store.tables.schema import SCHEMAS
from tests.support.command import FINISHED, assert_same_tables, emjs_here, emjs_without_ray

RUN = ["run", *FINISHED, "output=out", "tracking=none"]


@pytest.fixture
def copy(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(finished / "out", tmp_path / "out")


def test_a_truncated_part_is_named_and_recomputed(copy, finished, capsys):
    part = copy / "steps/part-00000.parquet"
    part.write_bytes(part.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"steps/part-00000\.parquet is cut short"):
        open_sweep(copy).query("SELECT sum(runtime_s) FROM steps")
    plan = emjs_here(*RUN, "--dry-run", capsys=capsys)[1]
    assert "would compute: 24 runs in 8 trials" in plan
    assert "would set aside: the segment in which out/steps/part-00000.parquet" in plan
    assert "steps/part-00000.parquet is cut short" in emjs_without_ray(*RUN, cwd=copy.parent).stderr
    assert_same_tables(open_sweep(copy), open_sweep(finished / "out"))


@pytest.mark.parametrize("tables_written", range(1, len(SCHEMAS)))
def test_a_save_interrupted_between_two_tables_leaves_no_orphan(copy, tables_written):
    sweep, folder = open_sweep(copy), Folder(str(copy))
    rows = {name: sweep.table(name) for name in SCHEMAS}
    early = rows["trials"]["trial_id"][:3]
    before = {name: table.filter(pc.field("trial_id").isin(early)) for name, table in rows.items()}
    segments.write_segment(folder, "part-00000.parquet", before)
    segments.write_segment(folder, "part-00000.parquet", rows, list(SCHEMAS)[:tables_written])
    survey = Survey(folder, lambda *_: False)
    survey.repair()
    assert sum(map(len, survey.stored.runs.values())) == 9
    for name in ("assignments", "samples", "steps", "results"):
        assert len(sweep.table(name)) == len(before[name])
    assert len(sweep.table("jobs")) == sum(sweep.table("trials")["jobs"].to_pylist())


def test_frequent_saves_make_few_parts(copy, tmp_path, monkeypatch):
    rows = {name: open_sweep(copy).table(name) for name in SCHEMAS}
    monkeypatch.setattr(segments, "ROWS_PER_SEGMENT", 5 * sum(map(len, rows.values())))
    writer = segments.SegmentWriter(Folder(str(copy)))
    for _ in range(12):
        writer.add(rows)
        writer.save()
    assert len(part_names(writer.folder, "results")) == 1 + 3
    assert len(open_sweep(copy).table("results")) == 13 * 24


@pytest.mark.parametrize("change", ["lp.gap=0.01", "lp.bound=false", "lp.time_limit=5"])
def test_a_setting_that_rows_do_not_record_cannot_change(copy, capsys, change):
    status, _, error = emjs_here(*RUN, change, capsys=capsys)
    assert status == 2
    assert f"computed with {change.partition('=')[0]}" in error


def test_a_folder_with_someone_elses_report_is_not_taken_over(tmp_path, capsys):
    (tmp_path / "report/figures").mkdir(parents=True)
    status, _, error = emjs_here(*RUN, f"output={tmp_path}", capsys=capsys)
    assert status == 2
    assert "has report, but no manifest.json" in error


@pytest.mark.parametrize("command", [RUN, ["status", "out"], ["query", "out", "SELECT 1"]])
def test_a_newer_format_is_refused(copy, capsys, command):
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps(manifest | {"version": 99}))
    status, _, error = emjs_here(*command, capsys=capsys)
    assert status == 2
    assert "Upgrade emjs-sweep" in error


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("s3://KEY:se/c@ret@lab/x?region=eu", "s3://lab/x?region=eu"),
        ("http://token@host:5000/a", "http://host:5000/a"),
        ("postgresql://db/runs?password=abc&ssl=1", "postgresql://db/runs?password=***&ssl=1"),
    ],
)
def test_secrets_are_taken_out_of_uris(uri, shown):
    assert redact(f"at {uri} now") == f"at {shown} now"
