"""A command's start is timed with no kernel compiled, and with next to no work."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.release import CURRENT, Tree, release
from benchmarks.table import Row, seconds

TINY = ["run", "workload.jobs=10", "jobsets=1", "algorithms=[lbs]", "lp.bound=false"]
BARE_RAY = """
import os
from sweep.cluster.embedded import embedded
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
with embedded(None):
    import ray
    ray.get(ray.remote(lambda: 0).remote())
"""


def _elapsed(command: list[str], tree: Tree = CURRENT, **variables: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        environment = tree.environment | variables
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started


def _row(name: str, pairs: list[list[float]], baseline: str) -> Row:
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    return Row(name, seconds(ours), f"{baseline}, {seconds(theirs)}", f"{ours / theirs:.2f}")


def default_sweep(tree: Tree, cache: str | None = None) -> float:
    """Time `emjs run` in a new folder, with the usual kernel cache or another."""
    return _elapsed([*tree.command, "run"], tree, **({"EMJS_CACHE_DIR": cache} if cache else {}))


def first_run(repeats: int = 3) -> Iterator[Row]:
    """Run the default sweep with an empty cache, then in a new folder with the cache it left."""
    cold = []
    warm = []
    with release() as released:
        for _ in range(repeats):
            with tempfile.TemporaryDirectory() as caches:
                sides = (CURRENT, f"{caches}/ours"), (released, f"{caches}/theirs")
                for pairs in (cold, warm):
                    pairs.append([default_sweep(*side) for side in sides])
    yield _row("`emjs run`, empty kernel cache", cold, "the release")
    yield _row("`emjs run`, full cache", warm, "the release")


def tiny_trial(repeats: int = 5) -> Iterator[Row]:
    """Run one trial of ten jobs into a new folder and a new MLflow store, with a full cache."""
    commands = [*CURRENT.command, *TINY], [sys.executable, "-c", BARE_RAY]
    pairs = [list(map(_elapsed, commands)) for _ in range(repeats + 1)][1:]
    yield _row("One tiny trial, with MLflow", pairs, "a bare Ray with one task")


def without_ray(repeats: int = 3) -> Iterator[Row]:
    """Run the same trial with no MLflow, in the driver's own process and on Ray."""
    on_ray = [*CURRENT.command, *TINY, "tracking=none"]
    commands = [*on_ray, "cluster=none"], on_ray
    pairs = [list(map(_elapsed, commands)) for _ in range(repeats + 1)][1:]
    yield _row("One tiny trial, with `cluster=none`", pairs, "on Ray")


def commands() -> Iterator[Row]:
    """Time the commands that should answer at once."""
    planning = ["run", "workload.jobs=range(60,160)", "jobsets=1000", "--dry-run"]
    for name, words in (("`emjs --help`", ["--help"]), ("Planning 100,000 trials", planning)):
        yield Row(name, seconds(min(_elapsed([*CURRENT.command, *words]) for _ in range(2))))
