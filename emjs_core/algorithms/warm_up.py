"""A warm-up compiles what the bound or a built-in algorithm needs, on a toy jobset.

As a program, it does so for each of its arguments, and ends early if its input is closed.
"""

import gc
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from emjs_core.algorithms import registry
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.compiled.jit import cache_note
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.model.jobset import Jobset
from emjs_core.plugins import classes

BOUND = "bound"
TIME_LIMIT_S = 0.1


def is_cold(name: str) -> bool:
    """Return whether there is a cache, and `warm_up(name)` has yet to fill it."""
    note = _note(name)
    return note is not None and not note.exists()


def warm_up(name: str) -> None:
    """Fill the cache for `BOUND` or an algorithm. What this misses is compiled when called."""
    lps = SharedLps(_toy_jobset(), LpSettings())
    if name == BOUND:
        lps.bound()
    else:
        algorithm = registry.create(name)
        if "time_limit" in classes.parameters(algorithm):
            algorithm = registry.create(name, {"time_limit": TIME_LIMIT_S})
        run_algorithm(name, algorithm, lps, seed=0)
    if note := _note(name):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()


def _note(name: str) -> Path | None:
    module = SharedLps.__module__ if name == BOUND else registry.BUILT_IN[name].partition(":")[0]
    return cache_note(module, f"warm-{name}")


def _toy_jobset() -> Jobset:
    """Return more jobs than fit, with light and heavy instances, so that every step has work."""
    job = {"input_mb": 0.1, "output_mb": 0.1, "local_w": 5, "upload_w": 1, "download_w": 1}
    job |= {"release": 1, "deadline": 20}
    reach = {
        "windows": [{"ap": "a", "ring": 1, "start": 1, "end": 20}],
        "processing_ms": {"s": {1: 12, 4: 4}},
    }
    return Jobset.model_validate(
        {
            "slot_ms": 1,
            "access_points": [{"id": "a", "uplink_mb_s": [50], "downlink_mb_s": [50]}],
            "servers": [{"id": "s", "at": "a", "units": 4, "options": [1, 4]}],
            "jobs": [{"id": str(n), "local_ms": 20 + n, **job, **reach} for n in range(8)],
        }
    )


def _end_with_input() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_input, daemon=True).start()
    for argument in sys.argv[1:]:
        gc.freeze()  # Or each collection walks all of numba.
        with suppress(Exception):  # A trial meets the same error, and records it.
            warm_up(argument)
    os._exit(0)
