"""Chooses between a private Ray and the user's cluster."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from sweep.cluster.embedded import embedded
from sweep.cluster.joining import joined
from sweep.config.schema import Cluster


@contextmanager
def connected(cluster: Cluster) -> Iterator[None]:
    """Connect Ray for the block. Import Ray only inside it: it reads its settings on import."""
    os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0")
    if not (sys.stdout.isatty() and sys.stderr.isatty()):
        # Ray colours the prefix of what workers print, and its count of repeated lines.
        os.environ.setdefault("RAY_COLOR_PREFIX", "0")
        os.environ.setdefault("RAY_DEDUP_LOGS", "0")
    in_ray_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
    address = cluster.address or ("auto" if in_ray_job else "local")
    with embedded(cluster.workers) if address == "local" else joined(address, in_ray_job):
        yield
