"""The run that stands for a whole sweep."""

import json
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sweep.analysis.runs import Runs
from sweep.plan.identity import digest
from sweep.report.figures.distributions import score_by_algorithm
from sweep.report.figures.labels import wrapped
from sweep.report.figures.style import LEGEND_POINTS, render, styled
from sweep.report.page.topics.algorithms import scaling_of, sweeps_sizes
from sweep.store.manifest.manifest import MANIFEST
from sweep.store.reader import SweepReader
from sweep.tracking.client import Store
from sweep.tracking.entries import as_params, flatten
from sweep.tracking.overview import EXECUTED, WINNER, WINNER_TAG, key_of, overview_of
from sweep.tracking.ownership import SWEEP_TAG, claim, lineage, new_family, own_parent
from sweep.tracking.report_copy import Files

KEY_TAG, PARENT_KEY = "emjs.key", "parent"
DESCRIPTION_TAG = "mlflow.note.content"
DESCRIBED_TAG = "emjs.described"
"""This holds the digest of the last description that was logged, to tell it from a user's."""
LONGEST_TAG = 5000


class Parent:
    """Finds, restores or creates a folder's parent run. Its runs have `family` as `SWEEP_TAG`."""

    def __init__(self, store: Store, sweep: SweepReader) -> None:
        self.store, self.client, self.sweep = store, store.client, sweep
        folder, manifest = sweep.folder, sweep.manifest
        kin = f"tags.`{SWEEP_TAG}` LIKE '{lineage(manifest)}%'"
        parents = store.search(f"{kin} AND tags.`{KEY_TAG}` = '{PARENT_KEY}'", deleted=True)
        run = own_parent(parents, folder, manifest, shared=not store.database)
        if run is None:
            tags = {SWEEP_TAG: new_family(parents, manifest), KEY_TAG: PARENT_KEY}
            tags |= claim(folder, manifest) | {"mlflow.source.name": "emjs run"}
            name = Path(folder.root).name[:250]
            run = self.client.create_run(store.experiment_id, None, tags, name)
        elif run.info.lifecycle_stage != "active":
            self.client.restore_run(run.info.run_id)
        self.id, self.family = str(run.info.run_id), run.data.tags[SWEEP_TAG]
        self._logged = run.data.params

    def set_status(self, status: str, computed: bool) -> None:
        """Set the run's status. One that has ended keeps its end time, unless more was computed."""
        if status == "RUNNING":
            self.client.update_run(self.id, status)
        else:
            before = self.client.get_run(self.id).info
            stays = before.status != "RUNNING" and not computed
            self.client.set_terminated(self.id, status, before.end_time if stays else None)

    def log_config(self) -> None:
        """Log the config as parameters. Those cannot change, so what grows goes into tags."""
        manifest = self.sweep.manifest
        config = as_params(flatten(manifest["config"]) | manifest["axes"])
        params = {k: v for k, v in config.items() if k not in self._logged}
        changed = {k: v for k, v in config.items() if self._logged.get(k, v) != v}
        facts = {key: manifest[key] for key in ("git", "packages")}
        facts["command"] = manifest["commands"][-1]["command"]
        tags = as_params(flatten(facts, "emjs.")) | claim(self.sweep.folder, manifest)
        tags["emjs.changed_since"] = json.dumps(changed)[:LONGEST_TAG]
        if commit := manifest["git"]["commit"]:
            tags["mlflow.source.git.commit"] = commit
        self.store.log(self.id, params, {}, tags)

    def log_overview(self, runs: Runs) -> None:
        """Log the progress, the means and the answer. A description that a user edited stays."""
        overview = overview_of(self.sweep, runs)
        before = self.client.get_run(self.id).data
        # MLflow cannot take a metric back, so what has ceased to hold becomes NaN.
        gone = {key: math.nan for key in before.metrics if key.startswith((EXECUTED, WINNER))}
        tags = {key: text[:LONGEST_TAG] for key, text in overview.tags.items()}
        description = before.tags.get(DESCRIPTION_TAG)
        if not description or digest(description) == before.tags.get(DESCRIBED_TAG):
            tags[DESCRIPTION_TAG] = overview.markdown[:LONGEST_TAG]
            tags[DESCRIBED_TAG] = digest(tags[DESCRIPTION_TAG])
        self.store.log(self.id, {}, gone | overview.metrics, tags)
        if WINNER_TAG in before.tags and WINNER_TAG not in tags:
            self.client.delete_tag(self.id, WINNER_TAG)

    def log_artifacts(self, runs: Runs, report: Files) -> Iterator[None]:
        """Attach the manifest, the ratios' distribution, the runtime's scaling, and any report."""
        self._attach(MANIFEST, json.dumps(self.sweep.manifest, indent=1).encode())
        if len(runs.ok):
            with styled(runs.frame["algorithm"].unique()):
                axes = score_by_algorithm(runs)
                axes.set_title("As planned, before noise and faults")
                self._attach("ratio_distribution.png", render(axes.figure))
                self._log_scaling(runs)
        for path, data in report.items():
            yield
            self._attach(path, data)

    def _log_scaling(self, runs: Runs) -> None:
        """For a sweep over sizes, log each algorithm's fitted exponent and attach its figure."""
        if sweeps_sizes(runs) and (scaling := scaling_of(self.sweep, runs)):
            fits = zip(scaling.fits["algorithm"], scaling.fits["exponent"], strict=True)
            exponents = {key_of("runtime_exponent", label): exponent for label, exponent in fits}
            self.store.log(self.id, {}, exponents, {})
            scaling.axes.set_title(wrapped(scaling.note, LEGEND_POINTS))
            self._attach("runtime_scaling.png", render(scaling.axes.figure))

    def _attach(self, path: str, data: bytes) -> None:
        folder, _, name = path.rpartition("/")
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, name).write_bytes(data)
            try:
                self.client.log_artifact(self.id, str(Path(scratch, name)), folder or None)
            except ModuleNotFoundError as error:
                s3 = error.name in ("boto3", "botocore")
                needed = "boto3: pip install 'emjs-sweep[s3]'" if s3 else error.name
                message = f"the metrics are logged, but the artifact store needs {needed}"
                raise ModuleNotFoundError(message) from None
