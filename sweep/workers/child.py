"""The sandbox's process: runs the trials that it is sent, and reports each stage."""

import ctypes
import gc
import os
import pickle
import signal
import sys
from itertools import count
from multiprocessing.connection import Connection

from emjs_core.scenario.files import ScenarioFiles
from emjs_core.support import clock
from sweep.workers.trial import run_trial

PR_SET_PDEATHSIG = 1


def serve(descriptor: int, parent: int) -> None:
    """Answer requests until the supervisor goes away."""
    if sys.platform == "linux":  # Die with the supervisor, even while stuck in native code.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return
    os.set_inheritable(descriptor, False)
    connection = Connection(descriptor)
    clock.observe(connection.send)
    files: dict[int | None, ScenarioFiles] = {}
    for request in count():
        try:
            work, settings, pickled_files = connection.recv()
        except (EOFError, ConnectionError):
            return
        if pickled_files:
            files[work.files_key] = pickle.loads(pickled_files)
        for stage in run_trial(work, settings, files.get(work.files_key)):
            connection.send(stage)
        if request == 0:
            gc.freeze()  # Or each collection walks all of numba, inside some algorithm's runtime.


if __name__ == "__main__":
    serve(int(sys.argv[1]), int(sys.argv[2]))
