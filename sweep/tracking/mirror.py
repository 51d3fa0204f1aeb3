"""Makes MLflow's runs agree with a sweep's tables. Doing it twice adds nothing."""

import json
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from sweep.analysis.runs import load_runs
from sweep.config.schema import Tracking
from sweep.plan.identity import digest
from sweep.report.distributions import ratio_by_algorithm
from sweep.report.style import render, styled
from sweep.store.manifest import MANIFEST, read_manifest
from sweep.store.tables import Sweep
from sweep.tracking.entries import Entry, as_params, entries, flatten, safe_key, statistics

SWEEP_TAG, KEY_TAG, STATE_TAG = "emjs.sweep", "emjs.key", "emjs.state"
PARENT_KEY = "parent"
RUNS_VIEW = {"mlflow.experimentKind": "custom_model_development"}
"""Without it, MLflow opens on its pages for language models."""


class Mirror:
    """A sweep's parent run, and the runs below it."""

    def __init__(
        self, client: MlflowClient, sweep: Sweep, settings: Tracking, artifacts: str | None
    ) -> None:
        self.client, self.sweep, self.settings = client, sweep, settings
        self.manifest = read_manifest(sweep.folder)
        self.experiment_id = self._experiment(settings.experiment, artifacts)
        self._existing = {run.data.tags.get(KEY_TAG, ""): run for run in self._search()}
        name, tags = Path(sweep.folder.root).name, {"mlflow.source.name": "emjs run"}
        parent = self._run(PARENT_KEY, name, tags)
        self.parent_id = str(parent.info.run_id)
        self._log_parent(parent)

    def set_status(self, status: str) -> None:
        """Set the parent run's status."""
        if status == "RUNNING":
            self.client.update_run(self.parent_id, status)
        else:
            self.client.set_terminated(self.parent_id, status)

    def log_artifact(self, name: str, data: bytes) -> None:
        """Attach a file to the parent run."""
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, name).write_bytes(data)
            self.client.log_artifact(self.parent_id, str(Path(scratch, name)))

    def log_results(self) -> None:
        """Create or update the child runs, and remove those whose results are gone."""
        runs, ids = load_runs(self.sweep), {None: self.parent_id, PARENT_KEY: self.parent_id}
        for entry in entries(runs, self.settings.per_trial):
            ids[entry.key] = self._log_child(entry, ids[entry.above])
        for key, run in self._existing.items():
            if key not in ids and key.partition("/")[0] not in ids:
                self.client.delete_run(run.info.run_id)
        overall = {"trials": float(runs.frame["trial_id"].nunique())}
        overall["runs_failed"] = float(len(runs.frame) - len(runs.ok))
        for label, group in runs.frame.groupby("label", sort=False):
            if (mean := statistics(group).get("ratio_mean")) is not None:
                overall[safe_key(f"ratio_mean.{label}".replace("=", " "))] = mean
        self._log(self.parent_id, {}, overall)
        if len(runs.ok):
            with styled():
                self.log_artifact("ratio_distribution.png", render(ratio_by_algorithm(runs).figure))

    def _experiment(self, name: str, artifacts: str | None) -> str:
        if (experiment := self.client.get_experiment_by_name(name)) is None:
            try:
                return str(self.client.create_experiment(name, artifacts, RUNS_VIEW))
            except MlflowException:  # Another driver may have been quicker.
                if (experiment := self.client.get_experiment_by_name(name)) is None:
                    raise
        if experiment.lifecycle_stage != "active":
            self.client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _search(self) -> Iterator[Run]:
        ours, token = f"tags.`{SWEEP_TAG}` = '{digest(self.manifest['id'])}'", None
        while True:
            page = self.client.search_runs([self.experiment_id], ours, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _run(self, key: str, name: str, tags: Mapping[str, str]) -> Run:
        if key not in self._existing:
            tags = {SWEEP_TAG: digest(self.manifest["id"]), KEY_TAG: key, **tags}
            self._existing[key] = self.client.create_run(self.experiment_id, None, tags, name[:250])
        return self._existing[key]

    def _log_parent(self, run: Run) -> None:
        """Log the config as parameters. Those cannot change, so what grows goes into tags."""
        manifest, folder = self.manifest, self.sweep.folder
        config = flatten(manifest["config"]) | manifest["axes"]
        params = {k: v for k, v in as_params(config).items() if k not in run.data.params}
        changed = {k: v for k, v in as_params(config).items() if run.data.params.get(k, v) != v}
        facts = {"output": folder.name if folder.remote else folder.root, "git": manifest["git"]}
        facts |= {"packages": manifest["packages"], "command": manifest["commands"][-1]["command"]}
        tags = as_params(flatten(facts, "emjs."))
        tags["emjs.changed_since"] = json.dumps(changed)[:5000]
        if commit := manifest["git"]["commit"]:
            tags["mlflow.source.git.commit"] = commit
        self._log(self.parent_id, params, {}, tags)
        self.log_artifact(MANIFEST, json.dumps(manifest, indent=1).encode())

    def _log_child(self, entry: Entry, above: str) -> str:
        run = self._run(entry.key, entry.name, {"mlflow.parentRunId": above})
        run_id, state = str(run.info.run_id), digest([entry.name, entry.metrics])
        if run.data.metrics.keys() - entry.metrics.keys() or any(
            entry.params.get(key, value) != value for key, value in run.data.params.items()
        ):  # MLflow cannot take a value back.
            self.client.delete_run(self._existing.pop(entry.key).info.run_id)
            return self._log_child(entry, above)
        if run.data.tags.get(STATE_TAG) != state or run.info.status != "FINISHED":
            tags = {STATE_TAG: state, "mlflow.runName": entry.name[:250]}
            self._log(run_id, entry.params, entry.metrics, tags)
            self.client.set_terminated(run_id)
        return run_id

    def _log(
        self,
        run_id: str,
        params: Mapping[str, str],
        metrics: Mapping[str, float],
        tags: Mapping[str, str] | None = None,
    ) -> None:
        now = int(time.time() * 1000)
        self.client.log_batch(
            run_id,
            [Metric(key, value, now, 0) for key, value in metrics.items()],
            [Param(key, value) for key, value in params.items()],
            [RunTag(key, value) for key, value in (tags or {}).items()],
        )
