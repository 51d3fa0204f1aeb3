import os
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy
from alembic import command
from mlflow.store.db.utils import _get_alembic_config
from mlflow.store.tracking.dbmodels.initial_models import Base

from tests.support.command import FINISHED, emjs_here
from tests.support.sweeps import copied_project

MLFLOW_1_2 = "7ac759974ad8"


@pytest.fixture
def older(finished, tmp_path, monkeypatch):
    """The store of the project in the working folder, as an early MLflow makes it."""
    copied_project(finished, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execve", lambda *_: pytest.fail("MLflow's server would migrate it"))
    (database := tmp_path / "results/mlflow.db").unlink()
    engine = sqlalchemy.create_engine(f"sqlite:///{database}")
    Base.metadata.create_all(engine)
    config = _get_alembic_config(str(engine.url))
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, MLFLOW_1_2)
    engine.dispose()
    return database


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["run", *FINISHED, "output=out"], 0),
        (["report", "out"], 0),
        (["track", "out", "--uri", "sqlite+pysqlite:///results/mlflow.db"], 1),  # As any SQL URI.
        (["ui", "out"], 2),
    ],
)
def test_an_older_store_is_left_as_it_is(older, capsys, arguments, expected):
    before = older.read_bytes()
    status, _, error = emjs_here(*arguments, capsys=capsys)
    assert older.read_bytes() == before
    assert status == expected
    assert "mlflow db upgrade sqlite" in error


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE alembic_version SET version_num = 'future'", "a newer MLflow"),
        ("DROP TABLE alembic_version", "mlflow db upgrade"),
    ],
)
def test_a_store_of_no_known_revision_is_refused(older, capsys, change, named):
    with closing(sqlite3.connect(older)) as store, store:
        store.execute(change)
    status, _, error = emjs_here("ui", capsys=capsys)
    assert status == 2
    assert named in error
