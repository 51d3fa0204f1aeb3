"""`refine` runs under a time limit at the same time as the release's, on a core each."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.release import CURRENT, ROOT, release
from benchmarks.table import SIZES, Row
from emjs_core import bound, load_jobset
from sweep import generate

REFERENCES = ROOT.parent / "shared/jobsets"
LARGER = ("small-080", "small-120-compute", "small-160", "medium-140", "large-200")
SOLVE = """
import json, sys
from emjs_core import load_jobset, solve
jobsets, limit = [load_jobset(path) for path in sys.argv[2:]], float(sys.argv[1])
solve(jobsets[0], "refine", {"iterations": 1})
print(json.dumps([solve(j, "refine", {"time_limit": limit}).saved_energy_mj for j in jobsets]))
"""


def _row(work: str, limit_s: float, paths: list[Path]) -> Row:
    bounds = np.array([bound(load_jobset(path)).upper_mj for path in paths])
    command = [sys.executable, "-P", "-c", SOLVE, str(limit_s), *map(str, paths)]
    with release() as released:
        runs = [
            subprocess.Popen(command, env=tree.environment, stdout=subprocess.PIPE)
            for tree in (CURRENT, released)
        ]
        ours, theirs = (np.mean(json.loads(run.communicate()[0]) / bounds) for run in runs)
    shares = f"{ours:.1%} of the bound", f"the release, {theirs:.1%}"
    return Row(f"`refine` in {limit_s} s, {work}", *shares, f"{ours / theirs:.3f}")


def anytime() -> Iterator[Row]:
    """Give it 2 s on the large MEC, and 20 s on the reference jobsets or others of their sizes."""
    with tempfile.TemporaryDirectory() as scratch:

        def saved(scenario: str, jobs: int, seed: int) -> Path:
            path = Path(scratch, f"{scenario}-{jobs}-{seed}.json")
            generate(f"scenario={scenario}", f"workload.jobs={jobs}", f"seed={seed}").save(path)
            return path

        yield _row("8 jobsets of 200, large", 2, [saved("large", 200, seed) for seed in range(8)])
        if REFERENCES.is_dir():
            yield _row("5 reference jobsets", 20, [REFERENCES / f"{n}.json" for n in LARGER])
        else:
            yield _row("5 jobsets of 80 to 200", 20, [saved(*size, 0) for size in SIZES])
