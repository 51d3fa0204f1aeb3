"""The run that stands for a whole sweep."""

import json
import math
import tempfile
from pathlib import Path

from sweep.analysis.measures.own import own_in
from sweep.analysis.runs import Runs
from sweep.analysis.summary import caveats, planned_measures, planned_summary
from sweep.report.figures.distributions import score_by_algorithm
from sweep.report.figures.labels import wrapped
from sweep.report.figures.style import LEGEND_POINTS, render, styled
from sweep.report.page.topics.algorithms import scaling_of, sweeps_sizes
from sweep.store.manifest.manifest import MANIFEST
from sweep.store.reader import SweepReader
from sweep.store.tables.schema import REPORT
from sweep.tracking.client import Store
from sweep.tracking.entries import as_params, flatten, safe_key
from sweep.tracking.ownership import SWEEP_TAG, claim, lineage, new_family, own_parent

CAVEATS_TAG = "emjs.caveats"
KEY_TAG, PARENT_KEY = "emjs.key", "parent"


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
        tags["emjs.changed_since"] = json.dumps(changed)[:5000]
        if commit := manifest["git"]["commit"]:
            tags["mlflow.source.git.commit"] = commit
        self.store.log(self.id, params, {}, tags)

    def log_metrics(self, runs: Runs) -> None:
        """Log the progress, and each algorithm's means in the summary, with its caveats."""
        done, planned = len(runs.frame), self.sweep.manifest["planned"]["results"]
        overall = {"progress": done / planned if done < planned else 1.0}
        overall["trials"] = float(runs.frame["trial_id"].nunique())
        overall["runs_failed"] = float(done - len(runs.ok))
        own = list(own_in(runs.observations).values())
        means = planned_summary(runs, own)
        for measure in planned_measures(own):
            for label, found in zip(means.table["label"], means.table[measure.name], strict=True):
                if math.isfinite(found.mean):
                    overall[_key_of(f"{measure.name}_mean", label)] = found.mean
        remarks = " ".join(caveats(runs, means))
        self.store.log(self.id, {}, overall, {CAVEATS_TAG: remarks[:5000]})

    def log_artifacts(self, runs: Runs, report: bytes | None) -> None:
        """Attach the manifest, the ratios' distribution, the runtime's scaling, and any report."""
        self._attach(MANIFEST, json.dumps(self.sweep.manifest, indent=1).encode())
        if len(runs.ok):
            with styled(runs.frame["algorithm"].unique()):
                self._attach("ratio_distribution.png", render(score_by_algorithm(runs).figure))
                self._log_scaling(runs)
        if report:
            self._attach(REPORT, report)

    def _log_scaling(self, runs: Runs) -> None:
        """For a sweep over sizes, log each algorithm's fitted exponent and attach its figure."""
        if sweeps_sizes(runs) and (scaling := scaling_of(self.sweep, runs)):
            fits = zip(scaling.fits["algorithm"], scaling.fits["exponent"], strict=True)
            exponents = {_key_of("runtime_exponent", label): exponent for label, exponent in fits}
            self.store.log(self.id, {}, exponents, {})
            scaling.axes.set_title(wrapped(scaling.note, LEGEND_POINTS))
            self._attach("runtime_scaling.png", render(scaling.axes.figure))

    def _attach(self, name: str, data: bytes) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, name).write_bytes(data)
            try:
                self.client.log_artifact(self.id, str(Path(scratch, name)))
            except ModuleNotFoundError as error:
                s3 = error.name in ("boto3", "botocore")
                needed = "boto3: pip install 'emjs-sweep[s3]'" if s3 else error.name
                message = f"the metrics are logged, but the artifact store needs {needed}"
                raise ModuleNotFoundError(message) from None


def _key_of(metric: str, label: str) -> str:
    """Return the key under which the parent has one variant's metric."""
    return safe_key(f"{metric}.{label}".replace("=", " "))
