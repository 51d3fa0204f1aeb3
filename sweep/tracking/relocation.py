"""Follows a SQLite store that was moved with its project.

The manifest and the store both hold absolute paths, and MLflow has no call that changes its own.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit

from emjs_core.support.errors import InputError
from sweep.store.reader import SweepReader
from sweep.tracking.location import ARTIFACTS, database_of, sqlite_uri, tracking_uri
from sweep.tracking.ownership import OUTPUT_TAG, SWEEP_TAG, lineage


def store_of(sweep: SweepReader) -> str:
    """Return the URI of the store that the sweep's last command had, wherever it is now."""
    uri = tracking_uri(sweep.manifest["config"]["tracking"]["uri"])
    database = database_of(uri)
    if database is None or database.exists():
        return uri
    near = Path.cwd() if sweep.folder.remote else Path(sweep.folder.root)
    for folder in (near, *near.parents, Path.cwd()):
        for start in range(1, len(database.parts)):
            candidate = folder.joinpath(*database.parts[start:])
            if _tracks(candidate, sweep):
                return sqlite_uri(candidate)
    return uri if database.parent.exists() else tracking_uri(None)


def settle(database: Path) -> None:
    """Make the paths in a store point to where its artifacts and sweeps are now."""
    here = database.parent / ARTIFACTS
    ours = "SELECT DISTINCT artifact_location FROM experiments JOIN runs USING (experiment_id) "
    ours += "JOIN tags USING (run_uuid) WHERE key = ? AND artifact_location LIKE ?"
    try:
        with closing(sqlite3.connect(database, timeout=20)) as store, store:
            for (old,) in store.execute(ours, [SWEEP_TAG, f"file:///%/{ARTIFACTS}"]).fetchall():
                there = Path(unquote(urlsplit(old).path))
                if there.resolve() != here.resolve() and (here.exists() or not there.exists()):
                    _move_artifacts(store, old, here.as_uri())
                    _move_outputs(store, there, here)
    except sqlite3.Error as error:
        raise InputError(f"the MLflow store {database} cannot be used: {error}") from None


def _tracks(database: Path, sweep: SweepReader) -> bool:
    try:
        with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as store:
            sql = "SELECT 1 FROM tags WHERE key = ? AND value LIKE ?"
            return bool(store.execute(sql, [SWEEP_TAG, f"{lineage(sweep.manifest)}%"]).fetchone())
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY


def _move_artifacts(store: sqlite3.Connection, old: str, new: str) -> None:
    for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
        store.execute(
            f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
            f"WHERE instr({column} || '/', :old || '/') = 1",
            {"old": old, "new": new},
        )


def _move_outputs(store: sqlite3.Connection, old: Path, new: Path) -> None:
    """Point each parent run at its sweep's folder, if that came along with the store."""
    while old.name and old.name == new.name:
        old, new = old.parent, new.parent
    outputs = store.execute("SELECT DISTINCT value FROM tags WHERE key = ?", [OUTPUT_TAG])
    for (output,) in outputs.fetchall():
        was = Path(output)
        if was.is_relative_to(old) and (now := new / was.relative_to(old)).exists():
            sql = "UPDATE tags SET value = ? WHERE key = ? AND value = ?"
            store.execute(sql, [str(now), OUTPUT_TAG, output])
