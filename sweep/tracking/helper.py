"""The process that talks to MLflow, so that no wait or import of MLflow's is the driver's.

Its main thread takes the orders of a `Tracker`, and never waits for the store. Another does the
updates, and a third sends the status when time is short.
"""

import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from sweep.console.messages import first_line
from sweep.processes import parent_connection
from sweep.tracking.report_copy import Files
from sweep.tracking.updater import Updater

UPDATE_EVERY_S = 5.0
REST_PER_WORK = 19
NICENESS = 10
ORPHAN_S = 5.0
"""Once the driver is gone, sending the status may take this long."""
KILL_EXPECTED_S = (2.0, 4.0)
"""`ray job stop` kills 3 s after SIGTERM. No run is begun around then."""


class Helper:
    """Serves one `Tracker`."""

    def __init__(self, driver: Connection) -> None:
        self.driver = driver
        self.driver_id = os.getppid()
        self.updater = Updater(*driver.recv())
        self.halted_at: float | None = None
        self.ordered, self.ending, self.status_sent = (threading.Event() for _ in range(3))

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

    def _obey(self, order: str, status: str = "", report: Files | None = None) -> None:
        if order == "halt":
            return self._halt()
        if order == "follow":
            self.updater.computed = True
        if order == "finish":
            self.updater.status = status
            self.updater.report = report
            self.ending.set()
        self.ordered.set()

    def _halt(self) -> None:
        if self.halted_at is None:
            self.halted_at = time.monotonic()
            if not self.ending.is_set():
                self.updater.status = "KILLED"
            threading.Thread(target=self._send_status, daemon=True).start()

    def _send_status(self) -> None:
        with suppress(Exception):  # The last update tries again, and says what is wrong.
            self.updater.show_status()
        self.status_sent.set()

    def _work(self) -> None:
        self.ordered.wait()
        while not self.ending.is_set():
            started = time.process_time() if self.updater.parent else None
            problem = self._attempt(last=False) if self.halted_at is None else None
            if problem:
                self.driver.send(("trouble", problem))
            if self.updater.parent:
                os.nice(max(0, NICENESS - os.nice(0)))
            worked = time.process_time() - started if started else 0
            self.ending.wait(max(UPDATE_EVERY_S, REST_PER_WORK * worked))
        self.driver.send(("done", self._attempt(last=True)))

    def _attempt(self, last: bool) -> str | None:
        """Update MLflow. Return what went wrong, if anything."""
        told = 0.0
        try:
            for _ in self.updater.steps(last, hurried=self.halted_at is not None):
                if not last and (self.ending.is_set() or self.halted_at):
                    break
                now = time.monotonic()
                if now - told > 1:
                    self.driver.send(("progress", None))
                    told = now
                early, late = KILL_EXPECTED_S
                if self.halted_at and early < now - self.halted_at < late:
                    time.sleep(self.halted_at + late - now)
        except Exception as error:
            return first_line(error)
        return None


if __name__ == "__main__":
    try:
        Helper(parent_connection()).serve()
    finally:
        os._exit(0)  # A thread may be waiting for the store.
