"""The tests are timed as `make` runs them. The release's use this tree's environment."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.release import CURRENT, Tree, release
from benchmarks.startup import default_sweep
from benchmarks.table import Row, seconds


def _made(target: str, tree: Tree, **variables: str) -> tuple[float, str]:
    """Return how long a target takes, and pytest's closing count. Failed tests are named."""
    # Unless it is cleared, the `ARGS` of `make bench` would reach pytest.
    settings = f"BIN={Path(sys.executable).parent}", "ARGS="
    command = ["make", "-s", "-o", ".venv/.has-test", target, *settings]
    environment = tree.environment | variables
    started = time.perf_counter()
    done = subprocess.run(command, cwd=tree.folder, env=environment, stdout=subprocess.PIPE)
    elapsed_s = time.perf_counter() - started
    *lines, last_line = done.stdout.decode().strip().split("\n")
    for line in lines:
        if line.startswith(("FAILED ", "ERROR ")):
            print(f"In {tree.folder}: {line}", file=sys.stderr)
    if " passed" not in last_line:
        sys.exit(f"`make {target}` ran no test in {tree.folder}: {last_line}")
    return elapsed_s, last_line.strip("= ").partition(" in ")[0]


def quick_tests() -> Iterator[Row]:
    """Time `make quick` after a run that compiles its kernels."""
    _made("quick", CURRENT)
    elapsed_s, count = _made("quick", CURRENT)
    yield Row("`make quick`", f"{seconds(elapsed_s)}; {count}")


def all_tests() -> Iterator[Row]:
    """Time `make test` here and on the release, each with only the default sweep's kernels."""
    with release() as released:
        (ours_s, ours), (theirs_s, theirs) = (_after_a_sweep(each) for each in (CURRENT, released))
    times = f"{seconds(ours_s)}; {ours}", f"the release, {seconds(theirs_s)}; {theirs}"
    yield Row("`make test`", *times, f"{ours_s / theirs_s:.2f}")


def _after_a_sweep(tree: Tree) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as cache:
        default_sweep(tree, cache)
        return _made("test", tree, EMJS_CACHE_DIR=cache)
