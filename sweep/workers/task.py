"""The Ray task.

Its request comes pickled: Ray's own pickler costs the driver several times more, and a new worker
can start its child before it imports what the request needs.
"""

import pickle
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from sweep.workers.spawning import children

if TYPE_CHECKING:
    from sweep.workers.batch import BatchRows


def run_task(request: bytes, shared: dict[str, Any]) -> "BatchRows":
    """Run a pickled batch, its settings and its time. `shared` refers to their files."""
    return _batch_runner()(*pickle.loads(request), shared)


@cache
def _batch_runner() -> Callable[..., "BatchRows"]:
    children.begin()
    from sweep.workers.batch import run_batch

    return run_batch
