"""The sandbox's process: runs the trials that it is sent, and reports each stage."""

import ctypes
import gc
import os
import pickle
import signal
import sys
from itertools import count
from multiprocessing.connection import Connection
from typing import Any

from sweep.processes import parent_connection

PR_SET_PDEATHSIG = 1
YOUNG_OBJECTS = 50_000
"""Garbage is collected after this many new objects. A long trial's rows outlive Python's 700."""


def serve(connection: Connection, parent: int) -> None:
    """Answer requests until the supervisor goes away."""
    if sys.platform == "linux":  # Die with the supervisor, even while stuck in native code.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return
    from emjs_core.support import clock, progress
    from sweep.workers.trial import run_trial

    gc.set_threshold(YOUNG_OBJECTS)
    clock.observe(connection.send)
    shared: dict[str, Any] = {}
    for request in count():
        try:
            work, settings, pickled_files = connection.recv()
        except (EOFError, ConnectionError):
            return
        shared |= {key: pickle.loads(data) for key, data in pickled_files.items()}
        with progress.logged(f"Trial {work.trial.id}"):  # Ray relays the lines to the driver.
            for stage in run_trial(work, settings, shared):
                connection.send(stage)
        if request == 0:
            gc.freeze()  # Or each collection walks all of numba, inside some algorithm's runtime.


if __name__ == "__main__":
    serve(parent_connection(), int(sys.argv[2]))
