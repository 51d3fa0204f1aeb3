"""The sandbox's process: runs the trials that it is sent, and reports each stage."""

import ctypes
import gc
import os
import pickle
import signal
import sys
from itertools import count
from multiprocessing.connection import Connection

from emjs_core.scenario.files import Sources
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
    sources: dict[int | None, Sources] = {}
    for request in count():
        try:
            work, rules, pickled_sources = connection.recv()
        except (EOFError, ConnectionError):
            return
        if pickled_sources:
            sources[work.sources_key] = pickle.loads(pickled_sources)
        for finished in run_trial(work, rules, sources.get(work.sources_key)):
            connection.send(finished)
        if request == 0:
            gc.freeze()  # Or each collection walks all of numba, inside some algorithm's runtime.


if __name__ == "__main__":
    serve(int(sys.argv[1]), int(sys.argv[2]))
