"""The Ray task: some trials in, their rows out."""

import time
from typing import Any, NamedTuple

import ray

from sweep.plan.work import Rules, SavedLps, Work
from sweep.store.rows import Tuples, to_arrow
from sweep.store.schema import Rows
from sweep.workers.sandbox import Sandbox

BATCH_S = 1.5
"""A task returns after this long, so that little finished work is ever at risk."""

_sandbox = Sandbox()


class Outcome(NamedTuple):
    """The rows of a batch's first `trials` trials."""

    rows: Rows
    trials: int
    seconds: float
    node: str
    lps: dict[str, SavedLps]


def run_batch(batch: list[Work], rules: Rules, sources: dict[int, Any]) -> Outcome:
    """Run trials until they are done or time is up. `sources` holds references to shared files."""
    started, rows, lps, done = time.monotonic(), list[Tuples](), {}, 0
    for work in batch:
        for finished in _sandbox.run(work, rules, lambda key: ray.get(sources[key])):
            rows.append(finished.rows)
            if finished.lps and rules.return_lps:
                lps[work.trial.id] = finished.lps
        done += 1
        if time.monotonic() - started > BATCH_S:
            break
    node = ray.util.get_node_ip_address()
    return Outcome(to_arrow(rows), done, time.monotonic() - started, node, lps)
