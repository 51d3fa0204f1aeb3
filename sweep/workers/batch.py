"""What a Ray task does: some trials in, their rows out."""

import time
from typing import Any, NamedTuple

from sweep.plan.work import SavedLps, Work, WorkSettings
from sweep.store.tables.packing import Block, Packed, pack
from sweep.workers.progress_posts import ProgressPost
from sweep.workers.sandbox import Sandbox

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


def run_batch(
    batch: list[Work], settings: WorkSettings, seconds: float, shared: dict[str, Any]
) -> BatchRows:
    """Run trials until all are done or `seconds` have passed. `shared` refers to their files."""
    import ray

    started = time.monotonic()
    rows = list[list[Block]]()
    lps = {}
    done = 0
    errors = []
    for work in batch:
        post = ProgressPost()
        for stage in _sandbox.run(work, settings, lambda key: ray.get(shared[key]), post.post):
            rows.append(stage.rows)
            if stage.execution_error:
                errors.append(stage.execution_error)
            if stage.lps and settings.return_lps:
                lps[work.trial.id] = stage.lps
        post.clear()
        done += 1
        if time.monotonic() - started > seconds:
            break
    node = ray.util.get_node_ip_address()
    return BatchRows(pack(rows), done, time.monotonic() - started, node, lps, errors)
