"""The process that talks to MLflow, so that no wait or import of MLflow's is the driver's.

Its main thread takes the orders of a `Tracker`, and never waits for the store. Another does the
updates, and a third sends the status when time is short.
"""

import importlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from emjs_core.support.collector import exempt_from_collection
from sweep.console.messages import first_line
from sweep.processes import parent_connection

if TYPE_CHECKING:
    from sweep.tracking.parent import Parent

UPDATE_EVERY_S = 5.0
REST_PER_WORK = 19
NICENESS = 10
ORPHAN_S = 5.0
"""Once the driver is gone, sending the status may take this long."""
KILL_EXPECTED_S = (2.0, 4.0)
"""`ray job stop` kills 3 s after SIGTERM. No run is begun around then."""
SLOW_IMPORTS = ("mlflow", "mlflow.store.tracking.sqlalchemy_store", "sweep.tracking.mirror")


class Helper:
    """Serves one `Tracker`."""

    def __init__(self, driver: Connection) -> None:
        self.driver = driver
        self.driver_id = os.getppid()
        with exempt_from_collection():
            for module in SLOW_IMPORTS:  # For as long as the driver is busy with its own.
                if not driver.poll():
                    with suppress(Exception):  # An update says what is wrong.
                        importlib.import_module(module)
            self.folder, self.settings = driver.recv()
        self.parent: Parent | None = None
        self.status = "RUNNING"
        self.attempted = False
        self.computed = False
        self.report: bytes | None = None
        self.halted_at: float | None = None
        self.ordered, self.ending, self.status_sent = (threading.Event() for _ in range(3))
        self.status_lock = threading.Lock()

    def serve(self) -> None:
        """Take orders until the driver is gone."""
        signal.signal(signal.SIGTERM, lambda *_: self._halt())
        threading.Thread(target=self._work, daemon=True).start()
        with suppress(EOFError, OSError):
            while os.getppid() == self.driver_id:
                if self.driver.poll(0.2):
                    self._obey(*self.driver.recv())
        self._halt()
        self.status_sent.wait(ORPHAN_S)

    def _obey(self, order: str, status: str = "", report: bytes | None = None) -> None:
        if order == "halt":
            return self._halt()
        if order == "follow":
            self.computed = True
        if order == "finish":
            self.status = status
            self.report = report
            self.ending.set()
        self.ordered.set()

    def _halt(self) -> None:
        if self.halted_at is None:
            self.halted_at = time.monotonic()
            if not self.ending.is_set():
                self.status = "KILLED"
            threading.Thread(target=self._send_status, daemon=True).start()

    def _send_status(self) -> None:
        with suppress(Exception):  # The last update tries again, and says what is wrong.
            self._show_status()
        self.status_sent.set()

    def _show_status(self) -> None:
        with self.status_lock:
            if self.parent:
                self.parent.set_status(self.status, self.computed)

    def _work(self) -> None:
        self.ordered.wait()
        while not self.ending.is_set():
            started = time.process_time() if self.parent else None
            if self.halted_at is None and (problem := self._attempt(last=False)):
                self.driver.send(("trouble", problem))
            if self.parent:
                os.nice(max(0, NICENESS - os.nice(0)))
            worked = time.process_time() - started if started else 0
            self.ending.wait(max(UPDATE_EVERY_S, REST_PER_WORK * worked))
        self.driver.send(("done", self._attempt(last=True)))

    def _attempt(self, last: bool) -> str | None:
        """Update MLflow. Return what went wrong, if anything."""
        told = 0.0
        try:
            for _ in self._update(last):
                if not last and (self.ending.is_set() or self.halted_at):
                    break
                if (now := time.monotonic()) - told > 1:
                    self.driver.send(("progress", None))
                    told = now
                early, late = KILL_EXPECTED_S
                if self.halted_at and early < now - self.halted_at < late:
                    time.sleep(self.halted_at + late - now)
        except Exception as error:
            return first_line(error)
        return None

    def _update(self, last: bool) -> Iterator[None]:
        with nullcontext() if self.attempted else exempt_from_collection():
            self.attempted = True
            from sweep.analysis.runs import load_runs
            from sweep.store.reader import SweepReader
            from sweep.tracking.client import opening
            from sweep.tracking.mirror import Mirror
            from sweep.tracking.parent import Parent

        yield
        sweep = SweepReader(self.folder)
        with opening(self.settings) as store, self.status_lock:
            parent = self.parent = Parent(store, sweep)
        if self.status != "FINISHED" or self.halted_at:  # Otherwise it vouches for the children.
            self._show_status()
        parent.log_config()
        yield
        runs = load_runs(sweep)
        mirror = Mirror(parent)
        parent.log_metrics(runs)
        yield from mirror.update(runs, last and self.settings.per_trial)
        if last:
            yield from mirror.prune()
            self._show_status()
            parent.log_artifacts(runs, self.report)


if __name__ == "__main__":
    try:
        Helper(parent_connection()).serve()
    finally:
        os._exit(0)  # A thread may be waiting for the store.
