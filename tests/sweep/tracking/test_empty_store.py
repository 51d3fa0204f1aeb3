from mlflow import MlflowClient

from sweep.tracking import empty_store
from sweep.tracking.location import sqlite_uri


def test_a_copied_store_names_no_other_folder_and_a_damaged_copy_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(empty_store, "cache_folder", lambda: tmp_path)
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "first")
    empty_store.write_empty_store(tmp_path / "first/made.db")
    [kept] = tmp_path.glob("empty-mlflow-*.db")
    assert b"/first" not in kept.read_bytes()

    monkeypatch.chdir(tmp_path / "second")
    empty_store.write_empty_store(tmp_path / "second/copied.db")
    kept.write_bytes(kept.read_bytes()[:5000])
    empty_store.write_empty_store(tmp_path / "second/mended.db")
    for name in ("copied", "mended"):
        client = MlflowClient(sqlite_uri(tmp_path / f"second/{name}.db"))
        assert client.get_experiment(client.create_experiment(name)).name == name
    assert kept.stat().st_size > 5000
