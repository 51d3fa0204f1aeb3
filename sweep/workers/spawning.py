"""Starts a sandbox's process. This imports little, so that it can precede the worker's imports."""

import os
import socket
import subprocess
import sys
from multiprocessing.connection import Connection

from sweep.workers.scratch import Scratch

USERS_HOME = "EMJS_USERS_HOME"
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

Spawned = tuple[subprocess.Popen[bytes], Connection, Scratch]

_early: list[Spawned] = []


def spawn_early() -> None:
    """Start the process that `spawn_child` returns next."""
    _early.append(spawn_child())


def spawn_child() -> Spawned:
    """Return a process that runs trials, the line to it, and its temporary folder."""
    if _early:
        return _early.pop()
    ours, theirs = socket.socketpair()
    environment, scratch = single_threaded_environment(), Scratch()
    environment["TMPDIR"] = str(scratch.path)
    if USERS_HOME in environment:
        environment["HOME"] = environment[USERS_HOME]
    arguments = ["-P", "-m", "sweep.workers.child", str(theirs.fileno()), str(os.getpid())]
    with theirs:
        process = subprocess.Popen(
            [sys.executable, *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    return process, Connection(ours.detach()), scratch


def single_threaded_environment() -> dict[str, str]:
    """Return the variables for a process that imports what this one does, and uses one core."""
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return os.environ | dict.fromkeys(THREAD_LIMITS, "1") | path
