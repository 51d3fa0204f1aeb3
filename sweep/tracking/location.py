"""Which MLflow store is meant."""

import os
from pathlib import Path

from emjs_core.support.errors import require

SQLITE = "sqlite:///"
DEFAULT_DATABASE = "results/mlflow.db"
ARTIFACTS = "mlartifacts"
"""The folder beside a SQLite store that holds its runs' files."""


def tracking_uri(configured: str | None) -> str:
    """Return the store's URI. SQLite's path is made absolute, so it holds from any folder."""
    uri = configured or os.environ.get("MLFLOW_TRACKING_URI") or SQLITE + DEFAULT_DATABASE
    if uri.startswith(SQLITE):
        return SQLITE + str(Path(uri.removeprefix(SQLITE)).expanduser().absolute())
    is_store = ("://" in uri or uri == "databricks") and not uri.startswith("file:")
    require(is_store, f"tracking.uri={uri}: should be like http://HOST:PORT or {SQLITE}FILE.db.")
    return uri
