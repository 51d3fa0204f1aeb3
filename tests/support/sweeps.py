"""Stored sweeps with altered rows."""

import shutil

from sweep import open_sweep
from sweep.store.tables.schema import SCHEMAS
from sweep.store.tables.segments import write_segment


def rewritten(finished, folder, change):
    """Copy the finished sweep, with `change` applied to each table."""
    sweep = open_sweep(shutil.copytree(finished / "out", folder))
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"enabled": true', '"enabled": false'))
    rows = {name: change(name, sweep.table(name)) for name in SCHEMAS}
    for part in folder.glob("*/part-*"):
        part.unlink()
    write_segment(sweep.folder, "part-00000.parquet", rows)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def copied_project(finished, folder):
    """Copy the finished sweep with its MLflow store, and let its manifest name the copy."""
    shutil.copytree(finished, folder, dirs_exist_ok=True)
    manifest = folder / "out/manifest.json"
    manifest.write_text(manifest.read_text().replace(str(finished), str(folder)))
