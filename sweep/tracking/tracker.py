"""Has a helper process update MLflow. The tables are the truth, so a failure is only a warning."""

import os
import shlex
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from sweep.config.schema import Tracking
from sweep.console.messages import first_line, note, warn
from sweep.processes import environment, launch_connected
from sweep.store.folder.folder import Folder
from sweep.store.folder.lock import is_locked
from sweep.store.reader import SweepReader, is_complete
from sweep.tracking.relocation import store_of
from sweep.tracking.report_copy import Files, report_copy
from sweep.tracking.updater import Updater

SILENCE_S = 60.0
"""The last update is given up after this long without progress."""
AFTER_SIGNAL_S = 15.0
NOTE_AFTER_S = 10.0
_QUICK_UNLESS_SET = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "OMP_NUM_THREADS": "1",
}


class Tracker:
    """Runs a helper while it is entered. `interrupted` says whether a signal asked for a stop.

    If it is `in_process`, there is no helper, and MLflow is updated only once, by `finish`.
    """

    def __init__(
        self,
        folder: Folder,
        settings: Tracking,
        interrupted: Callable[[], bool] = lambda: False,
        in_process: bool = False,
    ) -> None:
        self._updater = Updater(folder, settings) if in_process else None
        self.folder = folder
        self.settings = settings
        self.interrupted = interrupted
        self._helper: subprocess.Popen[bytes] | None = None
        self._sending = threading.Lock()
        self._done = threading.Event()
        self._heard = time.monotonic()
        self._finishing = False
        self._problem: str | None = "its helper process ended early"

    def __enter__(self) -> Self:
        if self.settings.enabled and not self._updater:
            try:
                self._start()
            except OSError as error:
                self._problem = f"its helper process did not start: {error}"
                self._done.set()
        return self

    def __exit__(self, *_: object) -> None:
        if self._helper:
            if not self._done.is_set():
                self._send("halt")
                self._done.wait(1)
            self._helper.kill()
            self._helper.wait()
            self._done.set()
            self._listener.join()
            self._connection.close()

    def follow(self) -> None:
        """Show the sweep as running, and its results as they are stored."""
        if self._updater:
            self._updater.computed = True
        self._send("follow")

    def begin_finishing(self, status: str, report: Files | None = None) -> None:
        """Start what `finish` waits for. The first status holds."""
        if not self._finishing:
            self._finishing = True
            self._send("finish", status, report)

    def finish(self, status: str, report: Files | None = None) -> bool:
        """Log the results and the report, and give the parent `status`. Return if that worked."""
        if not self.settings.enabled:
            return True
        self.begin_finishing(status, report)
        problem = _update_here(self._updater, status, report) if self._updater else self._outcome()
        if problem:
            self._warn(problem)
        return not problem

    def _start(self) -> None:
        # A process group of its own leaves Ctrl-C to the driver.
        self._helper, self._connection = launch_connected(
            "sweep.tracking.helper", variables=_mlflow_variables(), silent=True, process_group=0
        )
        self._send(self.folder, self.settings)  # Not on the command line: they may hold secrets.
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _send(self, *message: Any) -> None:
        if self._helper:
            with self._sending, suppress(OSError):
                self._connection.send(message)

    def _listen(self) -> None:
        """Hear the helper out. Pass a signal on at once, since Ray may take seconds to stop."""
        halted = warned = False
        with suppress(EOFError, OSError):
            while not self._done.is_set():
                if self.interrupted() and not halted:
                    self._send("halt")
                    halted = True
                if self._connection.poll(0.1):
                    kind, problem = self._connection.recv()
                    self._heard = time.monotonic()
                    if kind == "done":
                        self._problem = problem
                        break
                    if problem and not warned:
                        self._warn(problem)
                        warned = True
        self._done.set()

    def _outcome(self) -> str | None:
        """Wait for the last update. Return what went wrong, if anything."""
        began = calm = time.monotonic()
        noted = False
        while not self._done.wait(0.1):
            now = time.monotonic()
            calm = calm if self.interrupted() else now
            if now - calm > AFTER_SIGNAL_S:
                return f"it was not done {AFTER_SIGNAL_S:g} s after the signal"
            if now - max(began, self._heard) > SILENCE_S:
                return f"no progress for {SILENCE_S:g} s; the store may be locked"
            if now - began > NOTE_AFTER_S and not noted:
                note(f"Waiting for MLflow. If you stop this, finish it with: {self._remedy()}")
                noted = True
        return self._problem

    def _warn(self, problem: str) -> None:
        warn(
            f"MLflow is not up to date ({problem}). No result depends on it. Later, run: "
            f"{self._remedy()}"
        )

    def _remedy(self) -> str:
        return f"emjs track {shlex.quote(self.folder.name)}"


def _mlflow_variables() -> dict[str, str]:
    """Return the environment variables under which MLflow is imported and used."""
    unset = {name: value for name, value in _QUICK_UNLESS_SET.items() if name not in os.environ}
    return unset | {"MLFLOW_DISABLE_TELEMETRY": "true"}


def _update_here(updater: Updater, status: str, report: Files | None) -> str | None:
    """Make the last update in this process. Return what went wrong, if anything."""
    updater.status = status
    updater.report = report
    try:
        with environment(**_mlflow_variables()):
            for _ in updater.steps(last=True):
                pass
    except Exception as error:
        return first_line(error)
    return None


def settings_of(sweep: SweepReader, **changes: Any) -> Tracking:
    """Return the settings of the sweep's last command, with `changes`."""
    return Tracking(**sweep.manifest["config"]["tracking"] | {"uri": store_of(sweep)} | changes)


def catch_up(sweep: SweepReader, settings: Tracking, report: Files | None = None) -> bool:
    """Update MLflow once, with the status that the folder shows. Return whether it worked.

    It gets the files of `report`, or else the report in the sweep's folder.
    """
    complete = is_complete(sweep)
    status = "RUNNING" if is_locked(sweep.folder) else "FINISHED" if complete else "KILLED"
    with Tracker(sweep.folder, settings) as tracker:
        return tracker.finish(status, report_copy(report.get if report else sweep.folder.read))
