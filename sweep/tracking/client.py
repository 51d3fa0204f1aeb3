"""Reaches the MLflow store. The tables are the truth, so a failure here is only a warning."""

import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from sweep.config.schema import Tracking
from sweep.messages import first_line, warn
from sweep.store.tables import Sweep
from sweep.tracking.location import SQLITE, tracking_uri

if TYPE_CHECKING:
    from sweep.tracking.mirror import Mirror

_QUIET_AND_QUICK = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}


@contextmanager
def mirror_of(sweep: Sweep, settings: Tracking) -> Iterator["Mirror"]:
    """Yield the sweep's mirror in MLflow. A SQLite store has one writer at a time."""
    os.environ.update(_QUIET_AND_QUICK | dict(os.environ), MLFLOW_DISABLE_TELEMETRY="true")
    from mlflow import MlflowClient

    from sweep.tracking.mirror import Mirror

    for name in ("alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    uri, artifacts = tracking_uri(settings.uri), None
    with ExitStack() as stack:
        if uri.startswith(SQLITE):
            database = Path(uri.removeprefix(SQLITE))
            database.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(database.with_name(f".{database.name}.lock")))
            artifacts = (database.parent / "mlartifacts").as_uri()
        yield Mirror(MlflowClient(uri), sweep, settings, artifacts)


class Tracker:
    """Tracks a running sweep, and never stops it."""

    def __init__(self, sweep: Sweep, settings: Tracking) -> None:
        self.sweep, self.settings = sweep, settings

    def begin(self) -> None:
        """Show the sweep as running."""
        self._attempt("RUNNING", with_results=False)

    def finish(self, status: str) -> None:
        """Log the results, and end the parent run with `status`."""
        self._attempt(status, with_results=True)

    def _attempt(self, status: str, with_results: bool) -> None:
        if not self.settings.enabled:
            return
        try:
            with mirror_of(self.sweep, self.settings) as mirror:
                if with_results:
                    mirror.log_results()
                mirror.set_status(status)
        except Exception as error:
            warn(
                f"MLflow was not updated ({first_line(error)}). No result depends on it. Later, "
                f"run: emjs track {shlex.quote(self.sweep.folder.name)}"
            )
