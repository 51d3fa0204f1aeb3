"""A new SQLite store. MLflow takes 2.5 s to make one, so an empty one is kept in the cache."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import mlflow

from emjs_core.compiled.jit import cache_folder
from emjs_core.support.files import write_atomically
from sweep.tracking.location import sqlite_uri


def write_empty_store(database: Path) -> None:
    """Make a store where no file is."""
    folder = cache_folder()
    kept = folder and folder / f"empty-mlflow-{mlflow.__version__}.db"
    if kept and _copied(kept, database):
        return
    mlflow.MlflowClient(sqlite_uri(database)).search_experiments()
    with closing(sqlite3.connect(database)) as store, store:
        # The default experiment names this folder. MLflow adds it again on opening the store.
        store.execute("PRAGMA secure_delete = ON")
        store.execute("DELETE FROM experiments")
    if kept:
        with suppress(OSError):
            write_atomically(kept, database.read_bytes())


def _copied(kept: Path, database: Path) -> bool:
    with suppress(OSError, sqlite3.Error):
        database.write_bytes(kept.read_bytes())
        with closing(sqlite3.connect(database)) as store:
            sound = store.execute("PRAGMA quick_check").fetchall() == [("ok",)]
            if sound and store.execute("SELECT * FROM alembic_version").fetchone():
                return True
    database.unlink(missing_ok=True)
    return False
