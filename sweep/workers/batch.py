"""What a Ray task does: some trials in, their rows out."""

import pickle
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from sweep.plan.work import SavedLps, Work, WorkSettings
from sweep.store.tables.packing import Packed, pack
from sweep.workers.sandbox import Sandbox
from sweep.workers.trial import Stage

_sandbox = Sandbox()


class BatchRows(NamedTuple):
    """The rows of a batch's first `trials` trials."""

    rows: Packed
    trials: int
    seconds: float
    node: str
    lps: dict[str, SavedLps]
    execution_errors: list[str]
    """There is a message for each trial whose schedules could not be executed."""


def run_task(request: bytes, shared: dict[str, Any]) -> BatchRows:
    """Run trials until all are done or their time has passed. `shared` refers to their files.

    The request has the trials, their settings and that time in seconds. It comes pickled, since
    Ray's own pickler costs the driver several times more.
    """
    import ray

    batch, settings, seconds = pickle.loads(request)
    started = time.monotonic()
    ran = []
    for work in batch:
        ran.append((work, list(_sandbox.run(work, settings, lambda key: ray.get(shared[key])))))
        if time.monotonic() - started > seconds:
            break
    return batch_rows_of(ran, settings, time.monotonic() - started, ray.util.get_node_ip_address())


def batch_rows_of(
    ran: Sequence[tuple[Work, Sequence[Stage]]], settings: WorkSettings, seconds: float, node: str
) -> BatchRows:
    """Return what the driver gets of some trials, given the stages of each."""
    rows = []
    lps = {}
    errors = []
    for work, stages in ran:
        for stage in stages:
            rows.append(stage.rows)
            if stage.execution_error:
                errors.append(stage.execution_error)
            if stage.lps and settings.return_lps:
                lps[work.trial.id] = stage.lps
    return BatchRows(pack(rows), len(ran), seconds, node, lps, errors)
