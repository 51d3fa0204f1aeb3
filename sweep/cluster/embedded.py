"""Starts a private Ray that stays on loopback."""

import logging
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil
from tenacity import RetryCallState, Retrying, stop_after_attempt

from emjs_core.support.errors import InputError
from sweep.console.messages import first_line, warn
from sweep.processes import USERS_HOME, environment, usable_cores

LONGEST_TEMP_FOLDER = 24
"""Ray's socket paths add about 83 bytes to its folder's, and may have at most 107."""
OBJECT_STORE_BYTES = 2**30
START_ATTEMPTS = 3
"""Ray gives its agents a fixed 15 s to start, which a busy machine can miss."""
UNUSED_SERVICES = ("start_monitor", "start_api_server")
"""These methods of Ray's `Node` start the autoscaler and the dashboard's process.

Leaving them out shortens every start by 2 s on two cores, and `ray.init` has no switch for either.
"""


@contextmanager
def embedded(workers: int | None) -> Iterator[None]:
    """Run a private Ray for the block, with `workers` CPUs or all that it may use."""
    # Despite its name, this is what keeps Ray's listeners on loopback on every system.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    import ray

    usual = tempfile.gettempdir()
    base = usual if usual.isascii() and len(usual) <= LONGEST_TEMP_FOLDER - 14 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="emjs-", dir=base, ignore_cleanup_errors=True) as home:
        # With this file in its home, Ray asks no cloud's metadata address where it runs.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        Path(home, ".ray").mkdir(mode=0o700)
        Path(home, ".ray/auth_token").touch(mode=0o600)
        Path(home, ".ray/auth_token").write_text(secrets.token_hex(32))
        try:
            variables = {USERS_HOME: os.path.expanduser("~"), "HOME": home, "TMPDIR": home}
            with environment(**variables), _without_unused_services():
                _start(workers or _usable_cpus(), home)
            yield
        finally:
            ray.shutdown()


def _start(cpus: int, folder: str) -> None:
    import ray

    def clean_up(attempt: RetryCallState) -> None:
        ray.shutdown()
        _end_leftovers(folder)
        if attempt.attempt_number < START_ATTEMPTS:
            warn("Ray did not start. Trying again.")

    retrying = Retrying(stop=stop_after_attempt(START_ATTEMPTS), after=clean_up, reraise=True)
    try:
        retrying(
            ray.init,
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            object_store_memory=OBJECT_STORE_BYTES,
            include_dashboard=False,
            logging_level=logging.ERROR,
            _temp_dir=folder,
        )
    except Exception as error:  # Ray raises a plain Exception when its start times out.
        raise InputError(
            "Ray did not start on this machine, which may be overloaded or short of memory. "
            "Nothing is lost: the same command resumes. With cluster=none it runs without Ray. "
            f"Ray said: {first_line(error)}"
        ) from None


@contextmanager
def _without_unused_services() -> Iterator[None]:
    with ExitStack() as stack:
        for method in UNUSED_SERVICES:
            with suppress(AttributeError, ImportError):  # Another Ray only starts more slowly.
                stack.enter_context(patch(f"ray._private.node.Node.{method}"))
        yield


def _end_leftovers(folder: str) -> None:
    """End the children that were started on `folder`. Ray forgets those of a failed start."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder in word for word in child.cmdline()):
                for process in (*child.children(recursive=True), child):
                    with suppress(psutil.Error):
                        process.kill()


def _usable_cpus() -> int:
    """Count the CPUs. Ray's own count heeds a container's quota, but not `taskset`."""
    from ray._private.utils import get_num_cpus

    cpus = max(1, int(get_num_cpus(override_docker_cpu_warning=True)))
    return min(cpus, len(usable_cores()))
