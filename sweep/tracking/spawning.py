"""Starts the helper's process. This imports little, so that it can precede the driver's imports."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe

Spawned = tuple[subprocess.Popen[bytes], Connection]

_QUIET_AND_QUICK = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "OMP_NUM_THREADS": "1",
}

_early: list[Spawned] = []


@contextmanager
def early_helper(overrides: Sequence[str]) -> Iterator[None]:
    """Let a helper import MLflow before the config is known. Until taken, it touches no store."""
    if not {"tracking=none", "tracking.enabled=false"} & set(overrides):
        with suppress(OSError):  # The tracker tries again, and says what is wrong.
            _early.append(spawn_helper())
    try:
        yield
    finally:
        dismiss_early_helper()


def dismiss_early_helper() -> None:
    """End the early helper, unless it was taken."""
    while _early:
        process, line = _early.pop()
        process.kill()
        process.wait()
        line.close()


def spawn_helper() -> Spawned:
    """Return the early helper or a new one, and the line to it."""
    if _early:
        return _early.pop()
    line, theirs = Pipe()
    fixed = {"MLFLOW_DISABLE_TELEMETRY": "true", "PYTHONPATH": os.pathsep.join(sys.path)}
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sweep.tracking.helper", str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=_QUIET_AND_QUICK | dict(os.environ) | fixed,
            pass_fds=[theirs.fileno()],
            process_group=0,  # Ctrl-C is for the driver.
        )
    return process, line
