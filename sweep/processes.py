"""Launches the platform's child processes."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

CAN_PIN = hasattr(os, "sched_setaffinity")
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
SINGLE_THREADED = dict.fromkeys(THREAD_LIMITS, "1")
"""These variables keep a process's numerical libraries on one core."""
USERS_HOME = "EMJS_USERS_HOME"
"""A private Ray has a home folder of its own. This variable tells trials the user's."""


class Child(NamedTuple):
    """A child process, and the parent's end of the connection to it."""

    process: subprocess.Popen[bytes]
    connection: Connection

    def kill_session(self) -> None:
        """End a child that was launched with `start_new_session`, and whatever it started."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.connection.close()


def usable_cores() -> tuple[int, ...]:
    """Return the cores that this process may run on."""
    return tuple(sorted(os.sched_getaffinity(0)) if CAN_PIN else range(os.cpu_count() or 1))


def launch(
    module: str,
    *arguments: str,
    variables: Mapping[str, str] | None = None,
    silent: bool = False,
    **options: Any,
) -> subprocess.Popen[bytes]:
    """Run a module in a new process, which imports from where this one does and nowhere else.

    `variables` are added to its environment, and `options` go to `subprocess.Popen`. It gets no
    input unless they say so. If it is `silent`, its output is discarded.
    """
    import_path = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = {**os.environ, **(variables or {}), "PYTHONPATH": import_path}
    closed = ("stdin", "stdout", "stderr") if silent else ("stdin",)
    options = dict.fromkeys(closed, subprocess.DEVNULL) | options
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, env=environment, **options)


def launch_connected(module: str, *arguments: str, **options: Any) -> Child:
    """Launch a module that calls `parent_connection`. Its `arguments` begin at `sys.argv[2]`."""
    ours, theirs = Pipe()
    with theirs:
        descriptor = theirs.fileno()
        process = launch(module, str(descriptor), *arguments, pass_fds=[descriptor], **options)
    return Child(process, ours)


def parent_connection() -> Connection:
    """Return the child's end of the connection. Programs that the child runs do not inherit it."""
    descriptor = int(sys.argv[1])
    os.set_inheritable(descriptor, False)
    return Connection(descriptor)


@contextmanager
def environment(**values: str) -> Iterator[None]:
    """Set environment variables for the block, and for the processes that it starts."""
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                del os.environ[key]
            else:
                os.environ[key] = value
