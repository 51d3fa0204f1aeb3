"""Which MLflow store is meant."""

import os
from pathlib import Path
from urllib.parse import unquote

from emjs_core.support.errors import require

SQLITE = "sqlite:///"
DEFAULT_DATABASE = "results/mlflow.db"
ARTIFACTS = "mlartifacts"
"""Beside a SQLite store, this folder holds its runs' files."""


def tracking_uri(configured: str | None) -> str:
    """Return the store's URI. SQLite's path is made absolute, so it holds from any folder."""
    uri = configured or os.environ.get("MLFLOW_TRACKING_URI") or SQLITE + DEFAULT_DATABASE
    if database := database_of(uri):
        return sqlite_uri(database) + "".join(uri.partition("?")[1:])
    is_store = ("://" in uri or uri == "databricks") and not uri.startswith("file:")
    require(is_store, f"tracking.uri={uri}: should be like http://HOST:PORT or {SQLITE}FILE.db.")
    return uri


def database_of(uri: str) -> Path | None:
    """Return the file of a SQLite store, or `None` for another kind of store."""
    if not uri.startswith(SQLITE):
        return None
    return Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])).expanduser().absolute()


def sqlite_uri(database: Path) -> str:
    """Return a file's URI, which MLflow will percent-decode."""
    return SQLITE + str(database).replace("%", "%25").replace("?", "%3F")
