"""Makes the runs below a parent agree with a sweep's tables. Doing it twice adds nothing."""

from collections.abc import Iterator

from mlflow.entities import Run

from sweep.analysis.runs import Runs
from sweep.plan.identity import digest
from sweep.tracking.entries import Entry, entries
from sweep.tracking.overview import CAVEATS_TAG
from sweep.tracking.ownership import SWEEP_TAG
from sweep.tracking.parent import KEY_TAG, LONGEST_TAG, PARENT_KEY, Parent

STATE_TAG, ABOVE_TAG, NAME_TAG = "emjs.state", "mlflow.parentRunId", "mlflow.runName"


class Mirror:
    """The runs below a parent. Its methods yield after each run, where it is safe to stop."""

    def __init__(self, parent: Parent) -> None:
        self.parent, self.store, self.client = parent, parent.store, parent.store.client
        self._existing: dict[str, Run] = {}
        self._ids: dict[str | None, str] = {None: parent.id}

    def update(self, runs: Runs, per_trial: bool) -> Iterator[None]:
        """Create or update the runs. Of two for one thing, the newer stays."""
        for run in self.store.search(f"tags.`{SWEEP_TAG}` = '{self.parent.family}'"):
            key = run.data.tags.get(KEY_TAG, "")
            if key != PARENT_KEY and key not in self._existing:
                self._existing[key] = run
            elif run.info.run_id != self.parent.id:  # A restored experiment revives deleted runs.
                self._discard(run)
            yield
        for entry in entries(runs, per_trial):
            self._ids[entry.key] = self._log(entry, self._ids[entry.above])
            yield

    def prune(self) -> Iterator[None]:
        """After `update`, remove the runs whose results are gone."""
        for key in self._existing.keys() - self._ids.keys():
            if above := self._ids.get(key.partition("/")[0]):
                self._nest(self._existing[key], above)
            else:
                self._discard(self._existing[key])
            yield

    def _log(self, entry: Entry, above: str) -> str:
        run, name = self._existing.get(entry.key), entry.name[:250]
        if run is None or _contradicts(run, entry):
            if run:
                self._discard(run)
            tags = {SWEEP_TAG: self.parent.family, KEY_TAG: entry.key, ABOVE_TAG: above}
            run = self.client.create_run(self.store.experiment_id, None, tags, name)
        run_id = str(run.info.run_id)
        state = digest([entry.name, entry.params, entry.metrics, entry.caveats])
        if run.info.status != "FINISHED":
            self.client.set_terminated(run_id)
        if run.data.tags.get(STATE_TAG) != state:
            tags = {STATE_TAG: state, NAME_TAG: name}
            if entry.caveats or CAVEATS_TAG in run.data.tags:
                tags[CAVEATS_TAG] = entry.caveats[:LONGEST_TAG]
            self.store.log(run_id, entry.params, entry.metrics, tags)
        self._nest(run, above)
        return run_id

    def _nest(self, run: Run, above: str) -> None:
        if run.data.tags.get(ABOVE_TAG) != above:
            self.client.set_tag(run.info.run_id, ABOVE_TAG, above)

    def _discard(self, run: Run) -> None:
        self.client.delete_run(run.info.run_id)


def _contradicts(run: Run, entry: Entry) -> bool:
    """Return whether the run holds a value that would have to go. MLflow cannot take one back."""
    return bool(run.data.metrics.keys() - entry.metrics.keys()) or any(
        entry.params.get(key, value) != value for key, value in run.data.params.items()
    )
