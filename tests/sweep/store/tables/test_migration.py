"""A made-up next version is added to the chain, and the released folders are read through it."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pydantic import create_model

from emjs_core import InputError
from sweep import open_sweep
from sweep.store.folder import recovery
from sweep.store.folder.folder import Folder
from sweep.store.manifest import manifest
from sweep.store.tables import migration, parts
from sweep.store.tables.schema import SCHEMAS, SETTING_GROUPS

FIXTURES = Path(__file__).parents[3] / "fixtures"
NEXT = migration.Step(
    version=migration.FORMAT_VERSION + 1,
    tables=("notes",),
    columns={"trials": {"tier": 7, "next_engine": lambda rows: pc.add(rows["lp_engine"], 1)}},
    manifest=lambda old: old | {"kept_algorithms": list(old["algorithm_files"])},
)
NEW_COLUMNS = {"tier": pa.int64(), "next_engine": pa.int64(), "remark": pa.string()}
NEW_COLUMNS |= {"scenario.floors": pa.string(), "workload.burst": pa.float64()}


@pytest.fixture(params=["sweep-v1", "sweep-v2"])
def folder(request, tmp_path):
    return shutil.copytree(FIXTURES / request.param, tmp_path / "out")


def add_next_version(monkeypatch):
    monkeypatch.setattr(migration, "STEPS", [*migration.STEPS, NEXT])
    for module in (manifest, parts, recovery):
        monkeypatch.setattr(module, "FORMAT_VERSION", NEXT.version)
    monkeypatch.setitem(SCHEMAS, "notes", pa.schema({"trial_id": pa.string()}))
    trials = pa.schema([*SCHEMAS["trials"], *NEW_COLUMNS.items()])
    monkeypatch.setitem(SCHEMAS, "trials", trials)
    settings = {"scenario": {"floors": (tuple, (1, 2))}, "workload": {"burst": (float, 1.5)}}
    for group, fields in settings.items():
        model = create_model(group, __base__=SETTING_GROUPS[group], **fields)
        monkeypatch.setitem(SETTING_GROUPS, group, model)


def repair(folder):
    survey = recovery.Survey(Folder(str(folder)), lambda *_: False)
    assert not survey.damaged
    survey.repair()


def test_the_chain_has_one_step_for_each_version():
    versions = [migration.FIRST_VERSION, *(step.version for step in migration.STEPS)]
    assert versions == list(range(1, migration.FORMAT_VERSION + 1))


@pytest.mark.parametrize("stored", [False, True])
def test_old_rows_stay_and_gain_the_new_columns_and_tables(folder, stored, monkeypatch):
    before = {name: open_sweep(folder).table(name) for name in SCHEMAS}
    add_next_version(monkeypatch)
    if stored:
        repair(folder)
    sweep = open_sweep(folder)
    for name, rows in before.items():
        assert sweep.table(name).select(rows.column_names).equals(rows)
    assert len(sweep.table("notes")) == 0
    assert sweep.table("trials").select(list(NEW_COLUMNS)).to_pylist() == [
        {"tier": 7, "next_engine": engine + 1, "remark": None}
        | {"scenario.floors": "[1, 2]", "workload.burst": 1.5}
        for engine in before["trials"]["lp_engine"].to_pylist()
    ]


def test_a_jobset_from_a_file_takes_no_default(monkeypatch):
    add_next_version(monkeypatch)
    rows = pa.table({"scenario": ["city", None], "workload": ["batch", None]})
    migrated = migration.migrated_rows("trials", rows, NEXT.version - 1)
    assert migrated["workload.burst"].to_pylist() == [1.5, None]


def test_a_manifest_takes_only_the_steps_after_its_version(monkeypatch):
    add_next_version(monkeypatch)
    first, second = (
        json.loads((FIXTURES / name / "manifest.json").read_text())
        for name in ("sweep-v1", "sweep-v2")
    )
    second["algorithm_files"] = {"own": {"1": {"own.py": "abc"}}}
    migrated = migration.migrated_manifest(second)
    assert migrated["algorithm_files"] == second["algorithm_files"]
    assert migrated["kept_algorithms"] == ["own"]
    assert migrated["version"] == NEXT.version
    assert migration.migrated_manifest(first)["kept_algorithms"] == []


def test_a_new_table_may_be_absent_only_until_the_segment_is_migrated(folder, monkeypatch):
    add_next_version(monkeypatch)
    repair(folder)
    (folder / "notes/part-00000.parquet").unlink()
    with pytest.raises(InputError, match=r"notes/part-00000\.parquet is missing"):
        open_sweep(folder).table("notes")
