"""One update of MLflow from a sweep's tables, in steps between which it can be given up."""

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep.config.schema import Tracking
    from sweep.store.folder.folder import Folder
    from sweep.tracking.parent import Parent
    from sweep.tracking.report_copy import Files


class Updater:
    """Brings a sweep's runs in MLflow up to date. MLflow is imported by the first update.

    Attributes
    ----------
    status
        The status to give the parent run.
    computed
        Whether this command ran any trial.
    report
        The report's files, to log with the last update.
    """

    def __init__(self, folder: "Folder", settings: "Tracking") -> None:
        self.folder = folder
        self.settings = settings
        self.parent: Parent | None = None
        self.status = "RUNNING"
        self.computed = False
        self.report: Files | None = None
        self._status_lock = threading.Lock()

    def show_status(self) -> None:
        """Give the parent run its status, once there is a parent."""
        with self._status_lock:
            if self.parent:
                self.parent.set_status(self.status, self.computed)

    def steps(self, last: bool, hurried: bool = False) -> Iterator[None]:
        """Update MLflow, and yield now and then.

        The status `FINISHED` vouches for the children, so it comes after them unless `hurried`.
        """
        from sweep.analysis.runs import load_runs
        from sweep.store.reader import SweepReader
        from sweep.tracking.client import opening
        from sweep.tracking.mirror import Mirror
        from sweep.tracking.parent import Parent

        yield
        sweep = SweepReader(self.folder)
        with opening(self.settings) as store, self._status_lock:
            parent = self.parent = Parent(store, sweep)
        if self.status != "FINISHED" or hurried:
            self.show_status()
        parent.log_config()
        yield
        runs = load_runs(sweep)
        mirror = Mirror(parent)
        parent.log_overview(runs)
        yield from mirror.update(runs, last and self.settings.per_trial)
        if last:
            yield from mirror.prune()
            self.show_status()
            yield from parent.log_artifacts(runs, self.report or {})
