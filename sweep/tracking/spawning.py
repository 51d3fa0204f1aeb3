"""The helper's process. This imports little, so that it can precede the driver's imports."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from sweep.processes import Child, HeadStart, asks_for_one_process, launch_connected

_QUICK_UNLESS_SET = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "OMP_NUM_THREADS": "1",
}


def mlflow_variables() -> dict[str, str]:
    """Return the environment variables under which MLflow is imported and used."""
    unset = {name: value for name, value in _QUICK_UNLESS_SET.items() if name not in os.environ}
    return unset | {"MLFLOW_DISABLE_TELEMETRY": "true"}


def _launch_helper() -> Child:
    # A group of its own leaves Ctrl-C to the driver.
    return launch_connected(
        "sweep.tracking.helper", variables=mlflow_variables(), silent=True, process_group=0
    )


helpers = HeadStart(_launch_helper)


@contextmanager
def early_helper(overrides: Sequence[str]) -> Iterator[None]:
    """Let a helper import MLflow before the config is known. Until taken, it touches no store."""
    is_tracked = {"tracking=none", "tracking.enabled=false"}.isdisjoint(overrides)
    if is_tracked and not asks_for_one_process(overrides):
        with suppress(OSError):  # The tracker tries again, and says what is wrong.
            helpers.begin()
    try:
        yield
    finally:
        dismiss_early_helper()


def dismiss_early_helper() -> None:
    """End the early helper, unless it was taken."""
    for process, connection in helpers.take_unused():
        process.kill()
        process.wait()
        connection.close()
