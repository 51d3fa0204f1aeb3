"""Reaches the MLflow store. The tables are the truth, so a failure here is only a warning."""

import logging
import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from sweep.config.schema import Tracking
from sweep.console.messages import first_line, warn
from sweep.store.lock import is_locked
from sweep.store.schema import REPORT
from sweep.store.tables import Sweep
from sweep.tracking.location import ARTIFACTS, SQLITE, tracking_uri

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
            artifacts = (database.parent / ARTIFACTS).as_uri()
        yield Mirror(MlflowClient(uri), sweep, settings, artifacts)


class Tracker:
    """Tracks a running sweep, and never stops it."""

    def __init__(self, sweep: Sweep, settings: Tracking) -> None:
        self.sweep, self.settings = sweep, settings

    @classmethod
    def of(cls, sweep: Sweep, **changes: Any) -> "Tracker":
        """Return the tracker that the sweep's last command had."""
        return cls(sweep, Tracking(**sweep.manifest["config"]["tracking"] | changes))

    def begin(self) -> None:
        """Show the sweep as running."""
        self._attempt(lambda mirror: mirror.set_status("RUNNING"))

    def finish(self, status: str, report: bytes | None = None) -> bool:
        """Log the results and the report, if there is one, and give the parent run `status`."""

        def log(mirror: "Mirror") -> None:
            mirror.log_results()
            if report:
                mirror.log_artifact(REPORT, report)
            mirror.set_status(status)

        return self._attempt(log)

    def catch_up(self, report: bytes | None = None) -> bool:
        """Like `finish`, with the status that the folder shows. Return whether it worked."""
        done = self.sweep.query("SELECT count(*) AS runs FROM results")["runs"][0].as_py()
        complete = done >= self.sweep.manifest["planned"]["results"]
        running = is_locked(self.sweep.folder)
        status = "RUNNING" if running else "FINISHED" if complete else "KILLED"
        return self.finish(status, report or self.sweep.folder.read(REPORT))

    def _attempt(self, action: Callable[["Mirror"], None]) -> bool:
        try:
            if self.settings.enabled:
                with mirror_of(self.sweep, self.settings) as mirror:
                    action(mirror)
        except Exception as error:
            warn(
                f"MLflow was not updated ({first_line(error)}). No result depends on it. Later, "
                f"run: emjs track {shlex.quote(self.sweep.folder.name)}"
            )
            return False
        return True
