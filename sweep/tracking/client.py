"""An experiment in an MLflow store."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag, ViewType
from mlflow.exceptions import MlflowException

from sweep.config.schema import Tracking
from sweep.tracking.empty_store import write_empty_store
from sweep.tracking.location import ARTIFACTS, database_of, tracking_uri
from sweep.tracking.relocation import settle
from sweep.tracking.revision import require_current_revision

LOCK_WAIT_S = 30.0
RUNS_VIEW = {"mlflow.experimentKind": "custom_model_development"}
"""Without this tag, MLflow opens on its pages for language models."""


class Store:
    """A client, and an experiment that exists."""

    def __init__(self, uri: str, experiment: str) -> None:
        self.client = MlflowClient(uri)
        self.database = database_of(uri)
        self.experiment_id = self._experiment(experiment)

    def search(self, condition: str, deleted: bool = False) -> list[Run]:
        """Return the runs that meet a condition, the newest first."""
        view = ViewType.ALL if deleted else ViewType.ACTIVE_ONLY
        runs: list[Run] = []
        token = None
        while True:
            page = self.client.search_runs([self.experiment_id], condition, view, page_token=token)
            runs += page
            token = page.token
            if not token:
                return runs

    def log(
        self,
        run_id: str,
        params: Mapping[str, str],
        metrics: Mapping[str, float],
        tags: Mapping[str, str],
    ) -> None:
        """Log to a run in one request."""
        now = int(time.time() * 1000)
        self.client.log_batch(
            run_id,
            [Metric(key, value, now, 0) for key, value in metrics.items()],
            [Param(key, value) for key, value in params.items()],
            [RunTag(key, value) for key, value in tags.items()],
        )

    def _experiment(self, name: str) -> str:
        artifacts = (self.database.parent / ARTIFACTS).as_uri() if self.database else None
        experiment = self.client.get_experiment_by_name(name)
        if experiment is None:
            try:
                return str(self.client.create_experiment(name, artifacts, RUNS_VIEW))
            except MlflowException:  # Another driver may have been quicker.
                experiment = self.client.get_experiment_by_name(name)
                if experiment is None:
                    raise
        if experiment.lifecycle_stage != "active":
            self.client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)


@contextmanager
def opening(settings: Tracking) -> Iterator[Store]:
    """Yield the store, which stays usable. One process at a time is in this block for SQLite."""
    uri = tracking_uri(settings.uri)
    require_current_revision(uri)
    database = database_of(uri)
    if database is None:
        yield Store(uri, settings.experiment)
        return
    database.parent.mkdir(parents=True, exist_ok=True)
    lock = database.with_name(f".{database.name}.lock")
    try:
        with FileLock(lock, timeout=LOCK_WAIT_S):
            if not database.exists() or not database.stat().st_size:
                _create(database)
            settle(database)
            yield Store(uri, settings.experiment)
    except Timeout:
        raise TimeoutError(f"another process holds {lock}") from None


def _create(database: Path) -> None:
    """Make a store under another name first: MLflow cannot use one that a kill left half made."""
    draft = database.with_name(f".{database.name}.new")
    for left_over in (draft, Path(f"{draft}-journal")):
        left_over.unlink(missing_ok=True)
    write_empty_store(draft)
    draft.replace(database)
